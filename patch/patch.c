// SPDX-License-Identifier: MIT
#include "patch/patch.h"

#include <errno.h>
#include <stdlib.h>

#include "patch/kernel/doors.h"
#include "patch/module.h"
#include "util/macros.h"

/* How much one call of patch_plan() takes on, so that the guest's watchdogs stay quiet. */
#define SWEEP_BYTES (256 * KIB)
#define PLANNED_INSNS 65536
#define MAX_TWIN_BYTES (256 * MIB)

struct patch {
	struct module_code code;
	struct insn_reader *reader; /* until the sweep is over */
	struct sweep sweep;
	uint32_t nr_planned; /* functions */
	unsigned int probes;
	struct check_style style;
	bool of_kernel;
	void (*on_static_call)(void *context, gva_t site, gva_t target);
	void *context;
	struct block_map *map; /* until the twin has it */
	struct code_writer layout;
	struct patch_counts counts;
};

static int out_of_memory(struct error *err)
{
	return fail(err, -ENOMEM, "out of memory");
}

static int read_source(struct patch *patch, const struct patch_source *source, struct error *err)
{
	struct module_code *code = &patch->code;

	if (!source->batch)
		return image_read(code, source, err);
	while (source->detours && code->nr_detours < HVSAN_MAX_DETOURS &&
	       source->detours[code->nr_detours].routine) {
		code->detours[code->nr_detours] = source->detours[code->nr_detours];
		code->nr_detours++;
	}
	return batch_read(code, source, err);
}

int patch_begin(struct patch **to, const struct patch_source *source, struct error *err)
{
	struct patch *patch = calloc(1, sizeof(*patch));
	int ret;

	if (!patch)
		return out_of_memory(err);
	patch->probes = source->probes;
	patch->style = source->style;
	patch->of_kernel = source->batch;
	patch->on_static_call = source->on_static_call;
	patch->context = source->context;
	patch->counts.modules = !!(source->probes & BIT(PROBE_BOUNDS));
	patch->reader = insn_reader_create();
	ret = patch->reader ? read_source(patch, source, err) : out_of_memory(err);
	if (ret)
		patch_destroy(patch);
	else
		*to = patch;
	return ret;
}

/* Only the running kernel can say where these lead. */
static void tell_of_static_calls(const struct patch *patch)
{
	const struct module_code *code = &patch->code;

	for (uint32_t i = 0; patch->on_static_call && i < code->nr_insns; i++) {
		const struct code_insn *insn = &code->insns[i];

		if ((insn->marks & (MARK_PINNED | MARK_SWITCHED | MARK_TRACED)) == MARK_PINNED &&
		    insn->facts.target_use == TARGET_RUN)
			patch->on_static_call(patch->context, insn_address(code, insn),
					      insn_target(code, insn));
	}
}

static int survey(struct patch *patch)
{
	int ret = survey_sweep(&patch->code, patch->reader, &patch->sweep, SWEEP_BYTES);

	if (ret)
		return ret;
	free(patch->reader);
	patch->reader = NULL;
	if (survey_functions(&patch->code))
		return -ENOMEM;
	find_detours(&patch->code);
	tell_of_static_calls(patch);
	return 1;
}

static int plan_functions(struct patch *patch)
{
	struct module_code *code = &patch->code;

	for (uint32_t done = 0; patch->nr_planned < code->nr_functions; patch->nr_planned++) {
		struct code_function *function = &code->functions[patch->nr_planned];

		if (done >= PLANNED_INSNS)
			return 1;
		if (plan_function(code, function, patch->probes, &patch->counts))
			return -ENOMEM;
		if (ALL_GPRS && !function->left)
			find_live_registers(code, function);
		if ((patch->probes & BIT(PROBE_BOUNDS)) && !patch->style.can_be_stepped &&
		    !function->left && find_spans(code, function))
			return -ENOMEM;
		done += function->end - function->first;
	}
	return 0;
}

int patch_plan(struct patch *patch, struct error *err)
{
	int ret = patch->reader ? survey(patch) : plan_functions(patch);

	if (ret == -E2BIG)
		return fail(err, ret, "it has more than %d instructions", MAX_INSNS);
	if (ret)
		return ret < 0 ? out_of_memory(err) : ret;
	if (patch->of_kernel)
		patch->counts = (struct patch_counts){ .kernel_accesses = patch->counts.accesses,
						       .kernel_checked = patch->counts.checked };
	if (patch->probes & ~BIT(PROBE_BOUNDS)) {
		patch->map = map_blocks(&patch->code);
		if (!patch->map)
			return out_of_memory(err);
	}
	patch->layout = (struct code_writer){ .address = patch->code.base, .style = patch->style };
	emit_twin(&patch->code, &patch->layout);
	if (patch->layout.size > MAX_TWIN_BYTES)
		return fail(err, -E2BIG, "its checks would take more than %d MiB",
			    (int)(MAX_TWIN_BYTES / MIB));
	return 0;
}

uint64_t patch_twin_size(const struct patch *patch)
{
	return TWIN_CODE_OFFSET + ALIGN_UP(patch->layout.size, GUEST_PAGE_SIZE);
}

uint64_t patch_tallies_size(const struct patch *patch)
{
	return ALIGN_UP((uint64_t)NR_TALLY_KINDS * patch->code.nr_blocks + 1, GUEST_PAGE_SIZE);
}

const struct patch_counts *patch_counts(const struct patch *patch)
{
	return &patch->counts;
}

/* The sections' bytes become the twin's, and their marks, which have served, hold the doors. */
static bool hand_over_code(struct module_code *code, struct twin *twin)
{
	bool in_reach = true;

	for (uint32_t i = 0; i < code->nr_sections; i++) {
		struct code_section *section = &code->sections[i];

		if (section->role != SECTION_PATCHED)
			continue;
		memcpy(section->marks, section->bytes, section->size);
		in_reach &= emit_doors(code, section, twin->address + TWIN_CODE_OFFSET,
				       (uint8_t *)section->marks);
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
		gva_t start;

		if (function->entry == NO_INSN)
			continue;
		start = insn_address(code, &code->insns[function->entry]) +
			!!code->insns[function->entry].door;
		twin->interiors[twin->nr_interiors++] =
			(struct hvsan_range){ start, insn_address(code, last) + last->facts.length -
							     start };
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

static int write_twin(struct patch *patch, const struct patch_memory *memory, struct twin *twin,
		      struct code_writer *out, struct error *err)
{
	emit_twin(&patch->code, out);
	twin->nr_places = out->nr_places;
	twin->nr_usual_places = out->nr_usual_places;
	list_interiors(&patch->code, twin);
	if (!hand_over_code(&patch->code, twin) || out->out_of_reach)
		return fail(err, -ERANGE, "the room for its checks is too far from its code");
	if (write_tallies(patch, memory, out->tallies) ||
	    memory->write(memory->context, out->address, out->bytes, out->size))
		return fail(err, -EFAULT, "the room for its checks is not in memory");
	return 0;
}

int patch_write_twin(struct patch *patch, const struct patch_memory *memory, struct patch_room room,
		     struct twin **to, struct error *err)
{
	struct twin *twin = calloc(1, sizeof(*twin));
	struct code_writer out = {
		.address = room.twin + TWIN_CODE_OFFSET,
		.bounds = room.bounds,
		.tripwire = room.twin,
		.tallies = room.tallies,
		.probe_entry = room.probe_entry,
		.check_entry = room.check_entry,
		.style = patch->style,
	};
	int ret;

	*to = twin;
	if (!twin)
		return out_of_memory(err);
	*twin = (struct twin){
		.address = room.twin,
		.size = TWIN_CODE_OFFSET + patch->layout.size,
		.base = patch->code.base,
		.of_kernel = patch->of_kernel,
		.places = calloc(patch->layout.nr_places + 1, sizeof(*twin->places)),
		.shipped = calloc(patch->code.nr_sections + 1, sizeof(*twin->shipped)),
		.interiors = calloc(patch->code.nr_functions + 1, sizeof(*twin->interiors)),
	};
	out.places = twin->places;
	out.bytes = malloc(patch->layout.size + 1);
	ret = out.bytes && twin->places && twin->shipped && twin->interiors
		      ? write_twin(patch, memory, twin, &out, err)
		      : out_of_memory(err);
	free(out.bytes);
	return ret;
}

void patch_destroy(struct patch *patch)
{
	if (!patch)
		return;
	image_free(&patch->code);
	free(patch->map);
	free(patch->code.insns);
	free(patch->code.functions);
	text_free(&patch->code.spans);
	free(patch->reader);
	free(patch);
}
