/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Above the return address, a probe has pushed its word, and before that any operands and its address. */
#include <linux/linkage.h>

#include <asm/frame.h>
#include <asm/nospec-branch.h>

#define SAVED_BYTES (10 * 8)
#define WORD_AT (SAVED_BYTES + FRAME_OFFSET + 8)

/* The flags go through %rax, as they do in a check. */
SYM_FUNC_START(probe_entry)
	FRAME_BEGIN
	push	%rax
	lahf
	seto	%al
	.irp	reg, rax, rcx, rdx, rsi, rdi, r8, r9, r10, r11
	push	%\reg
	.endr
	mov	%rdx, %rcx
	mov	WORD_AT(%rsp), %edi
	mov	WORD_AT + 8(%rsp), %rsi
	mov	WORD_AT + 16(%rsp), %rdx
	mov	WORD_AT + 24(%rsp), %r8
	call	on_probe
	.irp	reg, r11, r10, r9, r8, rdi, rsi, rdx, rcx, rax
	pop	%\reg
	.endr
	add	$127, %al
	sahf
	pop	%rax
	FRAME_END
	RET
SYM_FUNC_END(probe_entry)
