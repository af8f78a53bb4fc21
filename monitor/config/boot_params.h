/* SPDX-License-Identifier: MIT */
/* KASAN's boot parameters, read from the guest's command line as the kernel would read them. */
#ifndef HVSAN_MONITOR_CONFIG_BOOT_PARAMS_H
#define HVSAN_MONITOR_CONFIG_BOOT_PARAMS_H

#include <stdbool.h>

#include "util/error.h"

enum kasan_fault {
	KASAN_FAULT_REPORT,
	KASAN_FAULT_PANIC,
	KASAN_FAULT_PANIC_ON_WRITE,
};

enum kasan_mode {
	KASAN_MODE_NOT_GIVEN,
	KASAN_MODE_SYNC,
	KASAN_MODE_ASYNC,
	KASAN_MODE_ASYMM,
};

/* panic_on_warn's value is not here: the guest kernel parses it, and the agent asks the kernel. */
struct kasan_params {
	bool enabled;
	bool multi_shot;
	enum kasan_fault fault;
	enum kasan_mode mode;
	bool stacktrace;
	uint32_t stack_ring_size; /* 0 unless given */
	bool vmalloc;
	uint32_t page_alloc_sample;
	uint32_t page_alloc_sample_order;
	bool bare_panic_on_warn; /* as KASAN's manual spells it; the kernel takes it only with =1 */
};

/* Fill @params with the defaults, then with what @cmdline says. A bad value is refused by name. */
int kasan_params_parse(struct kasan_params *params, const char *cmdline, struct error *err);

#endif
