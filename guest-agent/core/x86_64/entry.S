/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * Into a hook's handler, and out of it into the hooked function.
 *
 * The arguments travel as plain words, so the agent needs no prototype, and an argument that it does
 * not know of reaches the function unchanged.
 */
#include <linux/linkage.h>

#include <asm/frame.h>
#include <asm/nospec-branch.h>

#include "core/x86_64/args.S"

#define STACK_ARGS_AT (CALL_ARGS_AT + 6 * 8)
#define RETURN_ADDRESS_AT (CALL_BYTES + FRAME_OFFSET)

/* All is as the hooked function's caller left it, but that %rax holds the hook. */
SYM_FUNC_START(hook_entry)
	ANNOTATE_NOENDBR	/* it is returned into */
	FRAME_BEGIN
	sub	$CALL_BYTES, %rsp
	mov	%rax, CALL_HOOK_AT(%rsp)
	save_args %rsp
	.irp	at, 0, 8, 16
	mov	RETURN_ADDRESS_AT + 8 + \at(%rsp), %rdi
	mov	%rdi, STACK_ARGS_AT + \at(%rsp)
	.endr
	mov	RETURN_ADDRESS_AT(%rsp), %rdi
	mov	%rdi, CALL_CALLER_AT(%rsp)

	mov	%rsp, %rdi
	mov	HOOK_HANDLE_AT(%rax), %rax
	CALL_NOSPEC rax
	add	$CALL_BYTES, %rsp
	FRAME_END
	RET
SYM_FUNC_END(hook_entry)

.macro call_hooked_function
	ANNOTATE_NOENDBR	/* its address is only ever compared */
	FRAME_BEGIN
	mov	%rdi, %rax
	pushq	CALL_HOOK_AT(%rax)	/* for arch_hook_called_through() */
	.irp	at, 16, 8, 0
	pushq	STACK_ARGS_AT + \at(%rax)
	.endr
	load_args %rax
	mov	CALL_HOOK_AT(%rax), %rax
	mov	HOOK_ADDRESS_AT(%rax), %rax
	CALL_NOSPEC rax
	add	$4 * 8, %rsp
	FRAME_END
	RET
.endm

/* These two differ only in the return address that they leave on the stack. Keep their order. */
SYM_FUNC_START(call_through)
	call_hooked_function
SYM_FUNC_END(call_through)

SYM_FUNC_START(call_allocator)
	call_hooked_function
SYM_FUNC_END(call_allocator)
