/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Macros to include: the arguments that come in registers, to and from a struct call. */
#include <linux/objtool.h>

#include "core/call.h"

#ifndef CONFIG_X86_KERNEL_IBT
#undef ANNOTATE_NOENDBR
#define ANNOTATE_NOENDBR
#endif

.macro save_args call
	.set	.Lat, CALL_ARGS_AT
	.irp	reg, %rdi, %rsi, %rdx, %rcx, %r8, %r9
	mov	\reg, .Lat(\call)
	.set	.Lat, .Lat + 8
	.endr
.endm

.macro load_args call
	.set	.Lat, CALL_ARGS_AT
	.irp	reg, %rdi, %rsi, %rdx, %rcx, %r8, %r9
	mov	.Lat(\call), \reg
	.set	.Lat, .Lat + 8
	.endr
.endm
