// SPDX-License-Identifier: MIT
#include "monitor/symbols/twins.h"

#include <stdio.h>

/* The most that a guest can make us keep, but for the last one added. */
#define MAX_TWINS_BYTES (256 * MIB)

bool twins_are_full(const struct twins *twins)
{
	return twins->count == MAX_TWINS || twins->bytes >= MAX_TWINS_BYTES;
}

void twins_add(struct twins *twins, const char *module, struct twin *twin)
{
	struct named_twin *item;

	twins_remove(twins, twin->address, twin->size);
	item = &twins->items[twins->count++];
	item->twin = twin;
	item->serial = ++twins->last_serial;
	snprintf(item->module, sizeof(item->module), "%s", module);
	item->bytes = twin_host_bytes(twin);
	twins->bytes += item->bytes;
}

void twins_remove(struct twins *twins, gva_t start, uint64_t size)
{
	size_t kept = 0;

	for (size_t i = 0; i < twins->count; i++) {
		struct twin *twin = twins->items[i].twin;

		if (twin->address - start < size || start - twin->address < twin->size) {
			twins->bytes -= twins->items[i].bytes;
			twin_destroy(twin);
		} else {
			twins->items[kept++] = twins->items[i];
		}
	}
	twins->count = kept;
}

static const struct twin *twin_at(const struct twins *twins, gva_t pc)
{
	for (size_t i = 0; i < twins->count; i++) {
		const struct twin *twin = twins->items[i].twin;

		if (pc - twin->address < twin->size)
			return twin;
	}
	return NULL;
}

const struct twin_place *twins_place_at(const struct twins *twins, gva_t pc,
					const struct twin **twin)
{
	*twin = twin_at(twins, pc);
	return *twin ? twin_place_at(*twin, pc) : NULL;
}

struct twin *twins_with_tripwire_at(const struct twins *twins, gva_t page)
{
	for (size_t i = 0; i < twins->count; i++) {
		if (twins->items[i].twin->address == page)
			return twins->items[i].twin;
	}
	return NULL;
}

bool twins_leave(const struct twins *twins, gva_t *pc, gva_t *sp)
{
	const struct twin *twin;
	const struct twin_place *place = twins_place_at(twins, *pc, &twin);

	if (place) {
		*pc = place_shipped(twin, place);
		*sp += place->pushed;
	}
	return twin;
}

void twins_show_shipped(const struct twins *twins, struct cpu_state *cpu)
{
	gva_t pc = cpu_pc(cpu), sp = cpu_sp(cpu);

	twins_leave(twins, &pc, &sp);
	cpu_move_to(cpu, pc, sp);
}

/* Init code is freed early, and another module may lie there now. */
static struct twin *twin_for(const struct twins *twins, gva_t shipped)
{
	const struct guest_module *module = modules_loaded_at(twins->modules, shipped);

	for (size_t i = twins->count; i--;) {
		struct twin *twin = twins->items[i].twin;

		if (twin->of_kernel ? !module && twin_function_at(twin, shipped)
				    : module && !strcmp(twins->items[i].module, module->name))
			return twin;
	}
	return NULL;
}

struct twin *twins_of_kernel_at(const struct twins *twins, gva_t shipped)
{
	struct twin *twin = twin_for(twins, shipped);

	return twin && twin->of_kernel ? twin : NULL;
}

gva_t twins_running_insn(const struct twins *twins, gva_t pc)
{
	const struct twin *twin = twin_for(twins, pc);

	return twin ? twin_running_insn(twin, pc) : pc;
}

void twins_hide_doors(const struct twins *twins, gva_t address, void *bytes, size_t len)
{
	const struct twin *twin = twin_for(twins, address);

	if (twin && !twin->of_kernel)
		twin_hide_doors(twin, address, bytes, len);
	/* Neighbours in the kernel may have been patched at different times. */
	for (size_t i = 0; i < twins->count; i++) {
		if (twins->items[i].twin->of_kernel)
			twin_hide_doors(twins->items[i].twin, address, bytes, len);
	}
}

bool twins_have_in_interior(const struct twins *twins, gva_t address)
{
	const struct twin *twin = twin_for(twins, address);

	return twin && twin_has_in_interior(twin, address);
}

/* @pc becomes the shipped one. */
static const struct twin *twin_running(const struct twins *twins, gva_t *pc)
{
	const struct twin *twin;
	const struct twin_place *place = twins_place_at(twins, *pc, &twin);

	if (!place)
		return twin_for(twins, *pc);
	*pc = place_shipped(twin, place);
	return twin;
}

gva_t twins_moved_insn(const struct twins *twins, gva_t pc)
{
	const struct twin *twin = twin_running(twins, &pc);

	return twin ? twin_moved_insn(twin, pc) : pc;
}

bool twins_have_bit_operation(const struct twins *twins, gva_t pc)
{
	const struct twin *twin = twin_running(twins, &pc);

	return twin && twin_has_bit_operation(twin, pc);
}
