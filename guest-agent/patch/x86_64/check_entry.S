/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * A careful check has an address in %rcx, and gets its answer there. Its word is in the instruction
 * that this returns to, and any other operand is above the return address.
 */
#include <linux/linkage.h>

#include <asm/frame.h>
#include <asm/nospec-branch.h>
#include <asm/processor-flags.h>

#define RETURN_ADDRESS_AT (9 * 8 + FRAME_OFFSET)
#define WORD_IN_INSN 3

/* The flags go through %rax, as they do in a quick check. */
SYM_FUNC_START(check_entry)
	FRAME_BEGIN
	push	%rax
	lahf
	seto	%al
	.irp	reg, rax, rdx, rsi, rdi, r8, r9, r10, r11
	push	%\reg
	.endr
	mov	%rcx, %rdi
	mov	RETURN_ADDRESS_AT(%rsp), %rsi
	mov	WORD_IN_INSN(%rsi), %esi
	mov	RETURN_ADDRESS_AT + 8(%rsp), %rdx
	/* No C may run while strings go backwards. Such an access is in doubt. */
	pushf
	pop	%rax
	and	$X86_EFLAGS_DF, %eax
	jnz	1f
	call	access_is_in_doubt
1:	mov	%rax, %rcx
	.irp	reg, r11, r10, r9, r8, rdi, rsi, rdx, rax
	pop	%\reg
	.endr
	add	$127, %al
	sahf
	pop	%rax
	FRAME_END
	RET
SYM_FUNC_END(check_entry)
