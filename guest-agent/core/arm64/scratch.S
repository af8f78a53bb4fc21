/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Macros to include: all that a C function may change, but one of x0 and x17. @other is the other. */

#define SAVED_BYTES (20 * 8)

/* The record comes first, so that the monitor can tell the caller's stack pointer from it. */
.macro save_scratch other
	stp	x29, x30, [sp, #-16]!
	mov	x29, sp
	stp	x1, x2, [sp, #-(SAVED_BYTES - 16)]!
	stp	x3, x4, [sp, #16]
	stp	x5, x6, [sp, #32]
	stp	x7, x8, [sp, #48]
	stp	x9, x10, [sp, #64]
	stp	x11, x12, [sp, #80]
	stp	x13, x14, [sp, #96]
	stp	x15, x16, [sp, #112]
	mrs	x1, nzcv
	stp	\other, x1, [sp, #128]
.endm

.macro restore_scratch other
	ldp	\other, x1, [sp, #128]
	msr	nzcv, x1
	ldp	x15, x16, [sp, #112]
	ldp	x13, x14, [sp, #96]
	ldp	x11, x12, [sp, #80]
	ldp	x9, x10, [sp, #64]
	ldp	x7, x8, [sp, #48]
	ldp	x5, x6, [sp, #32]
	ldp	x3, x4, [sp, #16]
	ldp	x1, x2, [sp], #(SAVED_BYTES - 16)
	ldp	x29, x30, [sp], #16
.endm
