// SPDX-License-Identifier: MIT
/* Putting a finished plan into the guest: first the twin, and then the doors. */
#include <errno.h>
#include <stdlib.h>

#include "patch/kernel/doors.h"
#include "patch/state.h"

/* Returns the first of the edits that is not in @section. */
static const struct code_edit *apply_edits(const struct code_section *section,
					   const struct code_edit *edit,
					   const struct code_edit *end)
{
	for (; edit < end && edit->size <= sizeof(edit->bytes) &&
	       edit->offset >= section->image_address &&
	       (uint64_t)edit->offset + edit->size <= section->image_address + section->size;
	     edit++)
		memcpy((uint8_t *)section->marks + (edit->offset - section->image_address),
		       edit->bytes, edit->size);
	return edit;
}

static void list_edits(const struct code_section *section, struct text *edits)
{
	const uint8_t *opened = (const uint8_t *)section->marks;

	for (uint32_t at = 0; at < section->size; at++) {
		struct code_edit edit;

		if (opened[at] == section->bytes[at])
			continue;
		edit = (struct code_edit){ .offset = section->image_address + at };
		do
			edit.bytes[edit.size++] = opened[at++];
		while (edit.size < sizeof(edit.bytes) && at < section->size &&
		       opened[at] != section->bytes[at]);
		text_append(edits, &edit, sizeof(edit));
		at--;
	}
}

/*
 * The sections' bytes become the twin's, and their marks, which have served, hold the doors. Those
 * are added to @edits too, if it is given.
 */
static bool hand_over_code(struct patch *patch, struct twin *twin, struct text *edits)
{
	const struct code_edit *edit = patch->stored ? plan_parts(patch->stored).edits : NULL;
	const struct code_edit *end = edit ? edit + patch->stored->nr_edits : NULL;
	struct module_code *code = &patch->code;
	bool in_reach = true;

	for (uint32_t i = 0; i < code->nr_sections; i++) {
		struct code_section *section = &code->sections[i];

		if (section->role != SECTION_PATCHED)
			continue;
		memcpy(section->marks, section->bytes, section->size);
		if (patch->stored)
			edit = apply_edits(section, edit, end);
		else
			in_reach &= emit_doors(code, section, twin->address + TWIN_CODE_OFFSET,
					       (uint8_t *)section->marks);
		if (edits)
			list_edits(section, edits);
		twin->shipped[twin->nr_shipped++] = (struct shipped_code){
			.address = section->address,
			.size = section->size,
			.bytes = section->bytes,
		};
		section->bytes = NULL;
	}
	return in_reach;
}

/* A section that fails is put back. The others may keep their doors, since the twin is whole. */
int patch_write_doors(struct patch *patch, const struct patch_memory *memory, struct twin *twin,
		      struct error *err)
{
	struct shipped_code *shipped = twin->shipped;

	for (uint32_t i = 0; i < patch->code.nr_sections; i++) {
		struct code_section *section = &patch->code.sections[i];
		int ret;

		if (section->role != SECTION_PATCHED)
			continue;
		if (patch->of_kernel) {
			shipped->opened = (uint8_t *)section->marks;
			section->marks = NULL;
			ret = doors_put_in(memory, shipped);
		} else {
			ret = memory->write(memory->context, shipped->address, section->marks,
					    shipped->size);
		}
		if (ret) {
			memory->write(memory->context, shipped->address, shipped->bytes,
				      shipped->size);
			return fail(err, -EFAULT, "its code is not in memory");
		}
		shipped++;
	}
	twin->map = patch->map;
	patch->map = NULL;
	return 0;
}

static void list_interiors(const struct module_code *code, struct twin *twin)
{
	for (uint32_t i = 0; i < code->nr_functions; i++) {
		const struct code_function *function = &code->functions[i];
		const struct code_insn *last = &code->insns[function->end - 1];
		uint64_t start;

		if (function->entry == NO_INSN)
			continue;
		start = code->insns[function->entry].offset + !!code->insns[function->entry].door;
		twin->interiors[twin->nr_interiors++] =
			(struct hvsan_range){ start, last->offset + last->facts.length - start };
	}
}

static int write_tallies(const struct patch *patch, const struct patch_memory *memory,
			 gva_t address)
{
	uint8_t page[GUEST_PAGE_SIZE];
	int ret = 0;

	memset(page, TALLY_UNTOUCHED, sizeof(page));
	for (uint64_t at = 0; !ret && at < patch_tallies_size(patch); at += sizeof(page))
		ret = memory->write(memory->context, address + at, page, sizeof(page));
	return ret;
}

static int write_code(const struct patch *patch, const struct patch_memory *memory,
		      const struct code_writer *out, struct error *err)
{
	const struct stored_plan *stored = patch->stored;

	if (write_tallies(patch, memory, out->tallies) ||
	    (stored && memory->write(memory->context, out->address, plan_parts(stored).code,
				     stored->nr_code_bytes)) ||
	    memory->write(memory->context, out->address, out->bytes, out->size))
		return fail(err, -EFAULT, "the room for its checks is not in memory");
	return 0;
}

static int out_of_reach(struct error *err)
{
	return fail(err, -ERANGE, "the room for its checks is too far from its code");
}

static gva_t gate_of(const struct patch *patch, const struct hvsan_entries *agent)
{
	return patch->probes & KCOV_PROBES ? agent->gate - patch->code.base : 0;
}

static void keep_plan(const struct patch *patch, const struct twin *twin,
		      const struct code_writer *out, const struct text *edits)
{
	struct stored_plan plan = {
		.digest = patch->digest,
		.twin = twin->address - twin->base,
		.gate = gate_of(patch, &out->agent),
		.bounds = out->bounds,
		.counts = patch->counts,
		.nr_usual_places = twin->nr_usual_places,
		.nr_code_bytes = out->size,
		.nr_places = twin->nr_places,
		.nr_interiors = twin->nr_interiors,
		.nr_edits = edits->len / sizeof(struct code_edit),
		.nr_calls = patch->static_calls.len / sizeof(struct static_call),
	};

	plans_write(patch->store, &plan,
		    &(struct plan_parts){ out->bytes, twin->places, twin->interiors,
					  (void *)edits->data, (void *)patch->static_calls.data });
}

static int write_own_plan(struct patch *patch, const struct patch_memory *memory, struct twin *twin,
			  struct code_writer *out, struct error *err)
{
	bool is_kept = patch->store && patch->store->fd;
	struct text edits = { 0 };
	int ret;

	out->bytes = malloc(patch->layout.size + 1);
	out->places = twin->own_places = calloc(patch->layout.nr_places + 1, sizeof(*twin->places));
	twin->interiors = calloc(patch->code.nr_functions + 1, sizeof(*twin->interiors));
	if (!out->bytes || !out->places || !twin->interiors)
		return fail(err, -ENOMEM, "out of memory");
	emit_twin(&patch->code, out);
	twin->places = out->places;
	twin->nr_places = out->nr_places;
	twin->nr_usual_places = out->nr_usual_places;
	list_interiors(&patch->code, twin);
	if (hand_over_code(patch, twin, is_kept ? &edits : NULL) && !out->out_of_reach)
		ret = write_code(patch, memory, out, err);
	else
		ret = out_of_reach(err);
	if (!ret && is_kept && !edits.failed)
		keep_plan(patch, twin, out, &edits);
	text_free(&edits);
	return ret;
}

/* Only its prologue and veneers are written anew. */
static int write_stored_plan(struct patch *patch, const struct patch_memory *memory,
			     struct twin *twin, struct code_writer *out, struct error *err)
{
	const struct stored_plan *plan = patch->stored;
	const struct plan_parts parts = plan_parts(plan);

	out->bytes = malloc(GUEST_PAGE_SIZE);
	twin->interiors = calloc(plan->nr_interiors + 1, sizeof(*twin->interiors));
	if (!out->bytes || !twin->interiors)
		return fail(err, -ENOMEM, "out of memory");
	twin->places = parts.places;
	twin->nr_places = plan->nr_places;
	twin->nr_usual_places = plan->nr_usual_places;
	twin->nr_interiors = plan->nr_interiors;
	memcpy(twin->interiors, parts.interiors, plan->nr_interiors * sizeof(*twin->interiors));
	hand_over_code(patch, twin, NULL);
	emit_prologue(out);
	emit_veneers(&patch->code, out);
	return out->out_of_reach ? out_of_reach(err) : write_code(patch, memory, out, err);
}

/* If no stored plan is for this room, the code is planned after all, to the same size. */
static int fit_plan(struct patch *patch, struct patch_room room, struct error *err)
{
	const uint64_t size = patch->layout.size;
	int ret;

	if (!patch->stored)
		return 0;
	while (patch->stored &&
	       (patch->stored->twin != room.twin - patch->code.base ||
		patch->stored->gate != gate_of(patch, &room.agent) ||
		patch->stored->bounds != room.bounds || patch->stored->nr_code_bytes != size))
		patch->stored = plans_find(patch->store->known, patch->digest, patch->stored);
	if (patch->stored)
		return 0;
	do
		ret = patch_plan(patch, err);
	while (ret > 0);
	if (!ret && ALIGN_UP(patch->layout.size, GUEST_PAGE_SIZE) > ALIGN_UP(size, GUEST_PAGE_SIZE))
		return fail(err, -EINVAL, "its plan in the cache is for other code");
	return ret;
}

int patch_write_twin(struct patch *patch, const struct patch_memory *memory, struct patch_room room,
		     struct twin **to, struct error *err)
{
	int ret = fit_plan(patch, room, err);
	struct twin *twin = calloc(1, sizeof(*twin));
	struct code_writer out = {
		.address = room.twin + TWIN_CODE_OFFSET,
		.bounds = room.bounds,
		.tripwire = room.twin,
		.tallies = room.tallies,
		.agent = room.agent,
		.style = patch->style,
	};

	*to = twin;
	if (ret || !twin)
		return ret ?: fail(err, -ENOMEM, "out of memory");
	*twin = (struct twin){
		.address = room.twin,
		.size = TWIN_CODE_OFFSET + patch->layout.size,
		.base = patch->code.base,
		.of_kernel = patch->of_kernel,
		.shipped = calloc(patch->code.nr_sections + 1, sizeof(*twin->shipped)),
	};
	if (!twin->shipped)
		return fail(err, -ENOMEM, "out of memory");
	ret = (patch->stored ? write_stored_plan : write_own_plan)(patch, memory, twin, &out, err);
	free(out.bytes);
	return ret;
}
