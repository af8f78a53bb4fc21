// SPDX-License-Identifier: MIT
#include "patch/patch.h"

#include <errno.h>
#include <stdlib.h>

#include "patch/state.h"
#include "util/macros.h"

/* How much one call of patch_plan() takes on, so that the guest's watchdogs stay quiet. */
#define SWEEP_BYTES (256 * KIB)
#define PLANNED_INSNS 65536
#define MAX_TWIN_BYTES (256 * MIB)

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

/* A block's tally and its place in the map are not kept. */
static void look_for_plan(struct patch *patch, const struct patch_source *source)
{
	if (!source->batch || !source->store || (source->probes & BIT(PROBE_BLOCK)))
		return;
	patch->store = source->store;
	patch->digest = batch_digest(&patch->code, source);
	patch->stored = plans_find(patch->store->known, patch->digest, NULL);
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
	if (ret) {
		patch_destroy(patch);
		return ret;
	}
	look_for_plan(patch, source);
	*to = patch;
	return 0;
}

/* Only the running kernel can say where these lead. */
static void find_static_calls(struct patch *patch)
{
	const struct module_code *code = &patch->code;

	for (uint32_t i = 0; patch->on_static_call && i < code->nr_insns; i++) {
		const struct code_insn *insn = &code->insns[i];
		const struct static_call call = { insn->offset,
						  insn_target(code, insn) - code->base };

		if ((insn->marks & (MARK_PINNED | MARK_SWITCHED | MARK_TRACED)) == MARK_PINNED &&
		    insn->facts.target_use == TARGET_RUN)
			text_append(&patch->static_calls, &call, sizeof(call));
	}
}

static void tell_of_static_calls(const struct patch *patch, const struct static_call *calls,
				 size_t count)
{
	for (size_t i = 0; patch->on_static_call && i < count; i++)
		patch->on_static_call(patch->context, patch->code.base + calls[i].site,
				      patch->code.base + calls[i].target);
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
	find_static_calls(patch);
	tell_of_static_calls(patch, (struct static_call *)patch->static_calls.data,
			     patch->static_calls.len / sizeof(struct static_call));
	return patch->static_calls.failed ? -ENOMEM : 1;
}

static int plan_functions(struct patch *patch)
{
	struct module_code *code = &patch->code;

	for (uint32_t done = 0; patch->nr_planned < code->nr_functions; patch->nr_planned++) {
		struct code_function *function = &code->functions[patch->nr_planned];

		if (done >= PLANNED_INSNS)
			return 1;
		if (plan_function(code, function,
				  patch->probes &
					  ~(function->section->is_service ? KCOV_PROBES : 0),
				  &patch->counts))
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
	int ret;

	if (patch->stored) {
		tell_of_static_calls(patch, plan_parts(patch->stored).calls,
				     patch->stored->nr_calls);
		patch->layout.size = patch->stored->nr_code_bytes;
		return 0;
	}
	ret = patch->reader ? survey(patch) : plan_functions(patch);
	if (ret == -E2BIG)
		return fail(err, ret, "it has more than %d instructions", MAX_INSNS);
	if (ret)
		return ret < 0 ? out_of_memory(err) : ret;
	if (patch->of_kernel)
		patch->counts = (struct patch_counts){ .kernel_accesses = patch->counts.accesses,
						       .kernel_checked = patch->counts.checked };
	if (patch->probes & BIT(PROBE_BLOCK)) {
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
	return patch->stored ? &patch->stored->counts : &patch->counts;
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
	text_free(&patch->static_calls);
	free(patch->reader);
	free(patch);
}
