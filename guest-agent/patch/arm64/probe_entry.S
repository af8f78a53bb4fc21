/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* A probe has saved x0 and x30, put its word in w0, and its address and operands on the stack. */
#include <linux/linkage.h>

#include "core/arm64/scratch.S"

SYM_FUNC_START(probe_entry)
	save_scratch x17
	mov	x3, x2
	ldr	x4, [sp, #SAVED_BYTES]
	ldp	x1, x2, [sp, #SAVED_BYTES + 16]
	bl	on_probe
	restore_scratch x17
	ret
SYM_FUNC_END(probe_entry)
