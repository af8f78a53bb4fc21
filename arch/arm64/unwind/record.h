/* SPDX-License-Identifier: MIT */
/* Whether the function that was stopped has a frame record of its own just now. */
#ifndef HVSAN_ARCH_ARM64_UNWIND_RECORD_H
#define HVSAN_ARCH_ARM64_UNWIND_RECORD_H

#include "arch/unwind.h"

/* Without a record, X29 is still or again the caller's, and X30 holds the return address. */
bool has_frame_record(const struct code_map *map, const struct guest_ram *ram,
		      const struct cpu_state *cpu, gva_t pc);

#endif
