/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * A careful check has saved x30, and has an address in x17, where it gets its answer. Its word is
 * the number in the instruction that this returns to.
 */
#include <linux/linkage.h>

#include "core/arm64/scratch.S"

SYM_FUNC_START(check_entry)
	save_scratch x0
	mov	x0, x17
	ldr	w1, [x30]
	ubfx	w1, w1, #5, #16
	bl	access_is_in_doubt
	mov	x17, x0
	restore_scratch x0
	ret
SYM_FUNC_END(check_entry)
