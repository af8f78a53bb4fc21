/* SPDX-License-Identifier: MIT */
/* One frame of a walk, and the step from it to its caller's. */
#ifndef HVSAN_ARCH_X86_64_UNWIND_FRAME_H
#define HVSAN_ARCH_X86_64_UNWIND_FRAME_H

#include "arch/x86_64/unwind/rule.h"

struct unwind_frame {
	const struct guest_ram *ram;
	struct cpu_state cpu; /* %rip, %rsp and %rbp are this frame's */
	bool all_registers;   /* and so are the others */
	bool exact;
	bool left_stack; /* the step that led here changed stacks */
};

/* False at the end of the kernel's frames, and if the stack makes no sense. */
bool frame_step(struct unwind_frame *frame, union rule rule);

#endif
