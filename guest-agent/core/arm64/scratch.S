/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Macros to include: all that a C function may change, but one of x0 and x17. @other is the other. */

#define SAVED_BYTES (20 * 8)

.macro save_scratch other
	stp	x29, x30, [sp, #-SAVED_BYTES]!
	mov	x29, sp
	stp	x1, x2, [sp, #16]
	stp	x3, x4, [sp, #32]
	stp	x5, x6, [sp, #48]
	stp	x7, x8, [sp, #64]
	stp	x9, x10, [sp, #80]
	stp	x11, x12, [sp, #96]
	stp	x13, x14, [sp, #112]
	stp	x15, x16, [sp, #128]
	mrs	x1, nzcv
	stp	\other, x1, [sp, #144]
.endm

.macro restore_scratch other
	ldp	\other, x1, [sp, #144]
	msr	nzcv, x1
	ldp	x15, x16, [sp, #128]
	ldp	x13, x14, [sp, #112]
	ldp	x11, x12, [sp, #96]
	ldp	x9, x10, [sp, #80]
	ldp	x7, x8, [sp, #64]
	ldp	x5, x6, [sp, #48]
	ldp	x3, x4, [sp, #32]
	ldp	x1, x2, [sp, #16]
	ldp	x29, x30, [sp], #SAVED_BYTES
.endm
