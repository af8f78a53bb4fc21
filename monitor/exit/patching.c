// SPDX-License-Identifier: MIT
#include "monitor/exit/patching.h"

#include <ctype.h>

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
	patching->planned = false;
}

static bool leave_module(struct patching *patching, const char *why)
{
	if (++patching->counts.modules_left <= MAX_WARNINGS)
		queue_warning(
			patching->queue,
			"no checks were added to %s, since %s; only traps and guard pages check it",
			patching->module, why);
	patching_end(patching);
	return false;
}

bool patching_begin(struct patching *patching, const struct cpu_state *cpu,
		    const struct hvsan_patch *message)
{
	struct guest_memory guest = { patching->ram, cpu };
	const struct patch_source source = {
		.memory = { &guest, read_guest, write_guest },
		.header = message->header,
		.sections = message->sections,
		.locks_may_change = message->flags & HVSAN_LOCKS_MAY_CHANGE,
	};
	struct error err;

	patching_end(patching);
	for (size_t i = 0; i < sizeof(patching->module) - 1; i++) {
		char c = message->name[i];

		patching->module[i] = !c || isgraph((unsigned char)c) ? c : '?';
	}
	patching->bounds = message->bounds;
	if (!message->bounds)
		return leave_module(patching, "the kernel has no 32 GiB of vmalloc space to spare");
	if (twins_are_full(patching->twins))
		return leave_module(patching, "too many patched modules are loaded");
	return !patch_begin(&patching->patch, &source, &err) || leave_module(patching, err.text);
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
	if (patch_counts(patching->patch)->checked)
		return patch_twin_size(patching->patch);
	patch_counts_add(&patching->counts, patch_counts(patching->patch));
	patching_end(patching);
	return 0;
}

bool patching_apply(struct patching *patching, const struct cpu_state *cpu, struct hvsan_range room)
{
	struct guest_memory guest = { patching->ram, cpu };
	const struct patch_memory memory = { &guest, read_guest, write_guest };
	struct twin *twin;
	struct error err;
	int ret;

	if (!patching->planned)
		return false;
	if (room.size != patch_twin_size(patching->patch) || room.start % GUEST_PAGE_SIZE)
		return leave_module(patching, "the guest has no memory for them near its code");
	ret = patch_apply(patching->patch, &memory, room.start, patching->bounds, &twin, &err);
	if (twin)
		twins_add(patching->twins, patching->module, twin);
	if (ret)
		leave_module(patching, err.text);
	else
		patch_counts_add(&patching->counts, patch_counts(patching->patch));
	patching_end(patching);
	return twin;
}
