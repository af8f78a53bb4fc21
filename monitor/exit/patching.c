// SPDX-License-Identifier: MIT
#include "monitor/exit/patching.h"

#include <ctype.h>
#include <stdlib.h>

#include "monitor/agent.h"
#include "patch/kernel/doors.h"

#define MAX_WARNINGS 8

struct guest_memory {
	const struct guest_ram *ram;
	const struct cpu_state *cpu;
};

static int read_guest(void *context, gva_t address, void *to, size_t len)
{
	const struct guest_memory *guest = context;

	return gva_read(guest->ram, guest->cpu, address, to, len);
}

static int write_guest(void *context, gva_t address, const void *from, size_t len)
{
	const struct guest_memory *guest = context;

	return gva_write(guest->ram, guest->cpu, address, from, len);
}

void patching_end(struct patching *patching)
{
	patch_destroy(patching->patch);
	patching->patch = NULL;
	patching->planned = patching->written = false;
}

static void leave_unchecked(struct patching *patching, const char *why)
{
	if (patching->of_kernel)
		kernel_patching_give_up(&patching->kernel, why);
	else if (++patching->counts.modules_left <= MAX_WARNINGS)
		queue_warning(
			patching->queue,
			"no checks were added to %s, since %s; only traps and guard pages check it",
			patching->module, why);
	patching->adds_checks = false;
}

static bool leave_module(struct patching *patching, const char *why)
{
	if (patching->adds_checks || patching->of_kernel)
		leave_unchecked(patching, why);
	else
		queue_warning_once(
			patching->queue, &patching->warned_of_coverage,
			"a module could not be patched, and is left out of the coverage");
	patching_end(patching);
	return false;
}

static unsigned int coverage_probes(const struct patching *patching)
{
	return BIT(PROBE_BLOCK) | (patching->counts_branches ? BIT(PROBE_EDGES) : 0);
}

static bool begin(struct patching *patching, const struct cpu_state *cpu,
		  struct patch_source *source, gva_t bounds, uint64_t flags)
{
	struct guest_memory guest = { patching->ram, cpu };
	struct error err;

	patching_end(patching);
	patching->of_kernel = source->batch;
	patching->bounds = bounds;
	patching->adds_checks = flags & HVSAN_CHECK_BOUNDS;
	if (patching->adds_checks && !bounds)
		leave_unchecked(patching, "the kernel has no 32 GiB of vmalloc space to spare");
	if (twins_are_full(patching->twins))
		return leave_module(patching, "too many patched modules are loaded");

	source->memory = (struct patch_memory){ &guest, read_guest, write_guest };
	source->context = &patching->kernel;
	source->locks_may_change = flags & HVSAN_LOCKS_MAY_CHANGE;
	if (patching->adds_checks) {
		source->probes |= BIT(PROBE_BOUNDS);
		source->style = (struct check_style){
			.compares_tags = flags & HVSAN_COMPARE_TAGS,
			.sees_variables = flags & HVSAN_CHECK_VARIABLES,
			.can_be_stepped = patching->can_be_stepped,
		};
	} else {
		source->on_import = NULL;
		source->detours = NULL;
	}
	return source->probes &&
	       (!patch_begin(&patching->patch, source, &err) || leave_module(patching, err.text));
}

static void note_import(void *kernel, const char *name, gva_t address)
{
	kernel_patching_import(kernel, name, address);
}

bool patching_begin(struct patching *patching, const struct cpu_state *cpu,
		    const struct hvsan_patch *message)
{
	struct patch_source source = {
		.probes = message->flags & HVSAN_NO_COVERAGE ? 0 : coverage_probes(patching),
		.header = message->header,
		.sections = message->sections,
		.on_import = note_import,
	};

	for (size_t i = 0; i < sizeof(patching->module) - 1; i++) {
		char c = message->name[i];

		patching->module[i] = !c || isgraph((unsigned char)c) ? c : '?';
	}
	if (source.probes && patching->traces_inputs)
		source.probes |= BIT(PROBE_PATH) | BIT(PROBE_OPERANDS);
	if (source.probes && (message->flags & HVSAN_TRACE_FOR_KCOV))
		source.probes |= KCOV_PROBES;
	return begin(patching, cpu, &source, message->bounds, message->flags);
}

static const char *kernel_name_at(void *context, gva_t address)
{
	const struct symbols *symbols = ((const struct kernel_patching *)context)->symbols;
	struct symbol symbol;

	if (!symbols_find(symbols, address, symbols_epoch(symbols), &symbol) || symbol.module)
		return "";
	return symbol.name;
}

static void note_static_call(void *context, gva_t site, gva_t target)
{
	text_follow_call(&((struct kernel_patching *)context)->text, site, target);
}

bool patching_begin_kernel(struct patching *patching, const struct cpu_state *cpu,
			   const struct hvsan_kernel_patch *message)
{
	struct text_batch batch;
	struct patch_source source = {
		.batch = &batch,
		.name_at = kernel_name_at,
		.on_static_call = note_static_call,
		.detours = message->detours,
		.store = &patching->plans,
	};
	bool begun;

	if (!kernel_patching_next(&patching->kernel,
				  message->flags & (HVSAN_CHECK_BOUNDS | HVSAN_TRACE_FOR_KCOV),
				  &batch))
		return false;
	strcpy(patching->module, KERNEL_NAME);
	source.probes = batch.named ? coverage_probes(patching) : 0;
	if ((message->flags & HVSAN_TRACE_FOR_KCOV) &&
	    (batch.named || watch_covers_kernel(patching->kernel.watches)))
		source.probes |= KCOV_PROBES;
	begun = begin(patching, cpu, &source, message->bounds, message->flags);
	free(batch.functions);
	return begun;
}

uint64_t patching_plan(struct patching *patching)
{
	struct error err;
	int ret;

	if (!patching->patch)
		return 0;
	ret = patching->planned ? 0 : patch_plan(patching->patch, &err);
	if (ret)
		return ret > 0 ? HVSAN_PATCH_AGAIN : leave_module(patching, err.text);
	patching->planned = true;
	return HVSAN_PATCH_PAGES(patch_twin_size(patching->patch) / GUEST_PAGE_SIZE,
				 patch_tallies_size(patching->patch) / GUEST_PAGE_SIZE);
}

static bool is_room_for(struct hvsan_range range, uint64_t size)
{
	return range.size == size && !(range.start % GUEST_PAGE_SIZE);
}

/* By their physical addresses, the tallies can be read whatever has become of the guest. */
static gpa_t *find_pages(const struct guest_memory *guest, struct hvsan_range range)
{
	gpa_t *pages = calloc(range.size / GUEST_PAGE_SIZE, sizeof(*pages));
	struct translation where;

	for (uint64_t i = 0; pages && i < range.size / GUEST_PAGE_SIZE; i++) {
		if (gva_translate(guest->ram, guest->cpu, range.start + i * GUEST_PAGE_SIZE,
				  &where) ||
		    !ram_view(guest->ram, where.gpa, GUEST_PAGE_SIZE)) {
			free(pages);
			return NULL;
		}
		pages[i] = where.gpa;
	}
	return pages;
}

static void write_doors(struct patching *patching, struct guest_memory *guest, struct twin *twin)
{
	const struct patch_memory memory = { guest, read_guest, write_guest };
	struct error err;

	if (patch_write_doors(patching->patch, &memory, twin, &err)) {
		leave_module(patching, err.text);
		return;
	}
	if (twin->map)
		memcpy(twin->map->module, patching->module, sizeof(patching->module));
	patch_counts_add(&patching->counts, patch_counts(patching->patch));
	patching_end(patching);
}

bool patching_apply(struct patching *patching, const struct cpu_state *cpu,
		    const struct hvsan_twin *room)
{
	struct guest_memory guest = { patching->ram, cpu };
	const struct patch_memory memory = { &guest, read_guest, write_guest };
	const struct patch_room places = { room->code.start, room->tallies.start, patching->bounds,
					   room->entries };
	struct twin *twin;
	struct error err;

	if (!patching->planned || patching->written)
		return false;
	if (!is_room_for(room->code, patch_twin_size(patching->patch)) ||
	    !is_room_for(room->tallies, patch_tallies_size(patching->patch)))
		return leave_module(patching, "the guest has no memory for them near its code");
	if (patch_write_twin(patching->patch, &memory, places, &twin, &err)) {
		twin_destroy(twin);
		return leave_module(patching, err.text);
	}
	twin->tally_pages = find_pages(&guest, room->tallies);
	twins_add(patching->twins, patching->module, twin);
	patching->twin = twin->address;
	patching->written = true;
	if (!patching->of_kernel)
		write_doors(patching, &guest, twin);
	return true;
}

static bool collect(struct patching *patching, const struct twin *twin)
{
	size_t size = ALIGN_UP((size_t)NR_TALLY_KINDS * twin->map->nr_blocks, GUEST_PAGE_SIZE);
	uint8_t *tallies = twin->tally_pages ? malloc(size + 1) : NULL;

	if (!tallies)
		return false;
	for (size_t at = 0; at < size; at += GUEST_PAGE_SIZE)
		memcpy(tallies + at,
		       ram_view(patching->ram, twin->tally_pages[at / GUEST_PAGE_SIZE],
				GUEST_PAGE_SIZE),
		       GUEST_PAGE_SIZE);
	map_read_tallies(twin->map, tallies);
	free(tallies);
	return !coverage_add(&patching->coverage, twin->map);
}

void patching_collect(struct patching *patching, struct hvsan_range range)
{
	for (size_t i = 0; i < patching->twins->count; i++) {
		const struct twin *twin = patching->twins->items[i].twin;

		if (twin->map && range_holds(range, twin->address) && !collect(patching, twin))
			queue_warning_once(
				patching->queue, &patching->warned_of_coverage,
				"there is no room for some modules' coverage, so they are left out of it");
	}
}

void patching_free_twins(struct patching *patching, struct hvsan_range range)
{
	patching_collect(patching, range);
	twins_remove(patching->twins, range.start, range.size);
}

bool patching_expect_kprobe(struct patching *patching, gva_t address)
{
	const struct twin *twin = twins_of_kernel_at(patching->twins, address);

	kernel_patching_note_kprobe(&patching->kernel, address);
	patching->probed = twin && twin_has_in_interior(twin, address) ? address : 0;
	return patching->probed;
}

static void take_doors_out(struct patching *patching, struct guest_memory *guest)
{
	const struct patch_memory memory = { guest, read_guest, write_guest };
	struct twin *twin = twins_of_kernel_at(patching->twins, patching->probed);
	const struct shipped_code *function =
		twin ? twin_function_at(twin, patching->probed) : NULL;

	patching->probed = 0;
	if (!function || doors_take_out(&memory, function))
		return;
	twin_forget_function(twin, function);
	queue_warning_once(
		patching->queue, &patching->warned_of_kernel_kprobe,
		"a kprobe was set inside one of the kernel's functions, which has lost its checks and coverage for that");
}

void patching_write_doors(struct patching *patching, const struct cpu_state *cpu)
{
	struct twin *twin = twins_with_tripwire_at(patching->twins, patching->twin);
	struct guest_memory guest = { patching->ram, cpu };

	if (patching->probed)
		take_doors_out(patching, &guest);
	else if (twin && patching->written)
		write_doors(patching, &guest, twin);
}

/* Only the code that is about to change counts. Elsewhere, @pc may be that of an island. */
gva_t patching_resume_at(const struct patching *patching, gva_t pc)
{
	const struct twin *twin = twins_of_kernel_at(patching->twins, patching->probed);

	if (twin) {
		const struct shipped_code *function = twin_function_at(twin, patching->probed);

		return pc - function->address < function->size ? doors_way_on(twin, function, pc)
							       : pc;
	}
	twin = twins_with_tripwire_at(patching->twins, patching->twin);
	return twin && patching->written ? twin_running_insn(twin, pc) : pc;
}

bool patching_refuses_kprobe(struct patching *patching, gva_t address)
{
	if (!twins_have_in_interior(patching->twins, address))
		return false;
	queue_warning_once(
		patching->queue, &patching->warned_of_kprobe,
		"a kprobe inside a watched module's function was refused, since that code has moved; probe its entry, or give --no-patch");
	return true;
}

void patching_destroy(struct patching *patching)
{
	patching_end(patching);
	kernel_patching_destroy(&patching->kernel);
	coverage_free(&patching->coverage);
}
