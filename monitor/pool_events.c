// SPDX-License-Identifier: MIT
/* The events behind <hvsan.h>. Their arguments are a driver's, so a bad one is only warned of. */
#include <errno.h>
#include <inttypes.h>

#include "monitor/state.h"

/* Bring the guest's page tables into line with the shadow. The agent flushes the TLBs. */
static void sync_pages(struct monitor *m, const struct cpu_state *cpu, struct hvsan_range range)
{
	gva_t page = ALIGN_DOWN(range.start, GUEST_PAGE_SIZE);

	for (; page < range.start + range.size; page += GUEST_PAGE_SIZE) {
		bool closed = shadow_wants_closed(m->shadow, page);

		if (gva_set_closed(m->ram, cpu, page, closed) && closed)
			warn_once(m, WARN_POOL_UNMAPPED,
				  "pool memory at %#" PRIx64
				  " is not mapped by small pages, so it is not checked",
				  page);
	}
}

/* Objects that share a granule cannot be told apart, so their pool is left alone. */
static void give_up_on_pool(struct monitor *m, const struct cpu_state *cpu, gva_t address)
{
	const struct object *region = pools_region_at(&m->shadow->pools, address);

	warn_once(m, WARN_POOL_UNALIGNED,
		  "a hook was given %#" PRIx64
		  ", which is not a multiple of 8; that memory is not checked",
		  address);
	if (region) {
		struct hvsan_range range = { region->start, region->size };

		pools_remove(&m->shadow->pools, range.start, range.size);
		sync_pages(m, cpu, range);
	}
}

static int on_pool_alloc(struct monitor *m, const struct hvsan_event *event)
{
	struct track track = track_event(m, event);
	int error = pools_alloc(&m->shadow->pools, event->object.start, event->object.size, &track);

	if (!error)
		m->summary.exact++;
	if (error != -ENOENT)
		return error;
	m->summary.skipped++;
	warn_once(
		m, WARN_POOL_UNKNOWN,
		"hvsan_pool_alloc() was given memory outside every registered pool; it is not checked");
	return 0;
}

static int on_pool_free(struct monitor *m, struct vcpu *vcpu, const struct cpu_state *cpu,
			const struct hvsan_event *event)
{
	struct track track = track_event(m, event);
	int error;

	if (!pools_region_at(&m->shadow->pools, event->object.start))
		return HVSAN_FINE;
	error = pools_free(&m->shadow->pools, event->object.start, &track);
	return error == -EINVAL ? (int)judge_free(m, vcpu, cpu, event) : error;
}

int pool_event_apply(struct monitor *m, struct vcpu *vcpu, const struct cpu_state *cpu,
		     const struct hvsan_event *event)
{
	struct pools *pools = &m->shadow->pools;
	struct hvsan_range range = event->object;
	int error = 0;

	if (event->kind == HVSAN_EV_POOL_FREE)
		return on_pool_free(m, vcpu, cpu, event);
	if (!range.size || range.size > ram_size(m->ram) || gva_is_user(cpu, range.start) ||
	    range.start + range.size + GUEST_PAGE_SIZE < range.start)
		return HVSAN_FINE;
	if (range.start % SHADOW_GRANULE) {
		give_up_on_pool(m, cpu, range.start);
		return HVSAN_FINE;
	}

	switch (event->kind) {
	case HVSAN_EV_POOL_ALLOC:
		return on_pool_alloc(m, event);
	case HVSAN_EV_POOL_ADD:
		error = pools_add_region(pools, range.start, range.size,
					 save_name(m, event->cache));
		break;
	case HVSAN_EV_POOL_REMOVE:
		pools_remove(pools, range.start, range.size);
		break;
	case HVSAN_EV_POISON:
		error = pools_poison(pools, range.start, range.size);
		break;
	default:
		error = pools_unpoison(pools, range.start, range.size);
		break;
	}
	sync_pages(m, cpu, range);
	return error;
}
