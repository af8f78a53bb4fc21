// SPDX-License-Identifier: MIT
#include "patch/kernel/plans.h"

#include "util/file.h"

#define NR_PARTS 5
#define PART_ALIGNMENT 8

static void size_parts(const struct stored_plan *plan, uint64_t sizes[NR_PARTS])
{
	sizes[0] = (uint32_t)plan->nr_code_bytes;
	sizes[1] = (uint32_t)plan->nr_places * sizeof(struct twin_place);
	sizes[2] = (uint32_t)plan->nr_interiors * sizeof(struct hvsan_range);
	sizes[3] = (uint32_t)plan->nr_edits * sizeof(struct code_edit);
	sizes[4] = (uint32_t)plan->nr_calls * sizeof(struct static_call);
}

static uint64_t size_of(const struct stored_plan *plan)
{
	uint64_t sizes[NR_PARTS], size = sizeof(*plan);

	size_parts(plan, sizes);
	for (size_t i = 0; i < NR_PARTS; i++)
		size += ALIGN_UP(sizes[i], PART_ALIGNMENT);
	return size;
}

static const struct stored_plan *record_at(struct span records, uint64_t offset)
{
	const struct stored_plan *plan = span_at(records, offset, sizeof(*plan));

	if (!plan ||
	    (plan->nr_code_bytes | plan->nr_places | plan->nr_interiors | plan->nr_edits |
	     plan->nr_calls) > UINT32_MAX ||
	    plan->nr_usual_places > plan->nr_places)
		return NULL;
	return plan->size == size_of(plan) && span_at(records, offset, plan->size) ? plan : NULL;
}

const struct stored_plan *plans_find(struct span known, uint64_t digest,
				     const struct stored_plan *previous)
{
	uint64_t offset = previous ? (const uint8_t *)previous - known.data + previous->size : 0;
	const struct stored_plan *plan;

	while ((plan = record_at(known, offset)) && plan->digest != digest)
		offset += plan->size;
	return plan;
}

struct plan_parts plan_parts(const struct stored_plan *plan)
{
	const uint8_t *at = (const uint8_t *)(plan + 1);
	const void *parts[NR_PARTS];
	uint64_t sizes[NR_PARTS];

	size_parts(plan, sizes);
	for (size_t i = 0; i < NR_PARTS; at += ALIGN_UP(sizes[i], PART_ALIGNMENT), i++)
		parts[i] = at;
	return (struct plan_parts){ parts[0], parts[1], parts[2], parts[3], parts[4] };
}

void plans_write(struct plan_store *store, struct stored_plan *plan, const struct plan_parts *parts)
{
	static const uint8_t padding[PART_ALIGNMENT];
	const void *starts[NR_PARTS] = { parts->code, parts->places, parts->interiors, parts->edits,
					 parts->calls };
	uint64_t sizes[NR_PARTS];
	int ret;

	size_parts(plan, sizes);
	plan->size = size_of(plan);
	ret = write_all(store->fd, plan, sizeof(*plan));
	for (size_t i = 0; !ret && i < NR_PARTS; i++)
		ret = write_all(store->fd, starts[i], sizes[i])
			      ?: write_all(store->fd, padding, -sizes[i] % PART_ALIGNMENT);
	if (ret)
		store->fd = 0;
}

size_t plans_whole_size(struct span records)
{
	const struct stored_plan *plan;
	size_t size = 0;

	while ((plan = record_at(records, size)))
		size += plan->size;
	return size;
}
