/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * Where a hooked function's fentry call goes while the agent is its only tracer. With others, ftrace
 * uses a trampoline of its own, and the hooks work the same.
 *
 * Nearly every call concerns nothing watched. This tells so from three scratch registers, and
 * returns having saved none. Whatever it is not sure of goes to hook_dispatch().
 *
 *	0(%rsp)	the hooked function, after its fentry call
 *	8(%rsp)	that function's caller
 */
#include <linux/linkage.h>

#include <asm/frame.h>
#include <asm/ftrace.h>
#include <asm/nospec-branch.h>
#include <asm/page_types.h>
#include <asm/processor-flags.h>

#include "core/x86_64/args.S"
#include "hooks/x86_64/shortcuts.h"
#include "watch/chains.h"

/* Jump to \target if the caller lies in a struct code_range. */
.macro if_caller_in range, target
	mov	8(%rsp), %rax
	sub	\range(%rip), %rax
	cmp	\range + 8(%rip), %rax
	jb	\target
.endm

SYM_FUNC_START(hook_trampoline)
	ANNOTATE_NOENDBR
	mov	(%rsp), %eax
	shr	$TEST_INDEX_SHIFT, %eax
	and	$NR_TEST_INDEXES - 1, %eax
	movzbl	trampoline_tests(%rax), %eax
	cmp	$TEST_CHAIN, %eax
	jae	.Lno_pointer

	/* page_mark() of the pointer. A watched caller's frees get a closer look. */
	mov	%rdi, %r10
	cmp	$TEST_POINTER_2, %eax
	cmove	%rsi, %r10
	cmova	%rdx, %r10
	if_caller_in watched_bounds, .Lunsure
	sub	direct_map(%rip), %r10
	cmp	direct_map_size(%rip), %r10
	jae	.Lnot_in_ram
	shr	$PAGE_SHIFT, %r10
	mov	page_marks(%rip), %rax
	cmpq	$LAST_PLAIN_MARK, (%rax, %r10, 8)
	ja	.Lunsure
.Lcarry_on:
	RET

.Lnot_in_ram:
	/* It may be in a watched area of vmalloc space, unless it is null or on this stack. */
	add	direct_map(%rip), %r10
	jns	.Lcarry_on
	xor	%rsp, %r10
	cmp	$THREAD_SIZE, %r10
	jb	.Lcarry_on
	jmp	.Lunsure

	/* As may_be_atomic(). The top bit of the preemption count means something else. */
.Lno_chain:
	cmp	$TEST_ATOMIC, %eax
	jne	.Lunsure
	mov	atomic_offsets + PREEMPT_COUNT_AT(%rip), %rax
	mov	%gs:(%rax), %r10d
	mov	atomic_offsets + NOTED_LOCKS_AT(%rip), %rax
	or	%gs:(%rax), %r10d
#ifdef CONFIG_PREEMPT_RCU
	mov	atomic_offsets + CURRENT_AT(%rip), %rax
	mov	%gs:(%rax), %rax
	add	atomic_offsets + RCU_DEPTH_AT(%rip), %rax
	or	(%rax), %r10d
#endif
	add	%r10d, %r10d
	jnz	.Lunsure
	pushf
	pop	%rax
	test	$X86_EFLAGS_IF, %eax
	jz	.Lunsure
	RET

.Lno_pointer:
	jne	.Lno_chain

	/* As chain_may_be_owned(): %r10 is a chain, and %r11 one of its links. */
	lea	8(%rsp), %eax
	and	$THREAD_SIZE - 1, %eax
	add	8(%rsp), %eax
	imul	$CHAIN_HASH, %eax, %eax
	shr	$32 - CHAIN_BUCKET_BITS, %eax
	lea	chain_buckets(, %rax, 8), %r10
.Lnext_chain:
	mov	(%r10), %r10
	test	%r10, %r10
	jz	.Lunsure
	lea	8(%rsp), %eax
	and	$THREAD_SIZE - 1, %eax
	shl	$32, %rax
	mov	8(%rsp), %r11d
	or	%r11, %rax
	/* The caller, the depth and "not owned" at once. */
	cmp	CHAIN_CALLER(%r10), %rax
	jne	.Lnext_chain
	lea	CHAIN_LINKS(%r10), %r11
.Lnext_link:
	mov	(%r11), %eax
	test	%eax, %eax
	jz	.Lcarry_on
	mov	8(%rsp, %rax), %eax
	add	$8, %r11
	cmp	-4(%r11), %eax
	je	.Lnext_link
	jmp	.Lnext_chain

.Lunsure:
	/* Of the agent's calls, only those that return into call_through() need a closer look. */
	cmpq	$call_through, 8(%rsp)
	jb	1f
	cmpq	$call_allocator, 8(%rsp)
	jb	.Ldispatch
1:	if_caller_in agent_code, .Lcarry_on
.Ldispatch:
	lea	8(%rsp), %r10
	FRAME_BEGIN
	sub	$CALL_BYTES, %rsp
	save_args %rsp
	mov	%r10, CALL_STACK_AT(%rsp)
	mov	(%r10), %rax
	mov	%rax, CALL_CALLER_AT(%rsp)
	mov	-8(%r10), %rdi
	sub	$MCOUNT_INSN_SIZE, %rdi
	mov	%rsp, %rsi
	call	hook_dispatch
	load_args %rsp
	add	$CALL_BYTES, %rsp
	FRAME_END
	test	%rax, %rax
	jz	.Lcarry_on
	/* Return into hook_entry, with the hook in %rax, and not into the hooked function. */
	movq	$hook_entry, (%rsp)
	RET
SYM_FUNC_END(hook_trampoline)

/* Filled in by trampoline_prepare(). */
	.bss
	.balign 8
SYM_DATA(atomic_offsets, .zero RCU_DEPTH_AT + 8)
SYM_DATA(trampoline_tests, .zero NR_TEST_INDEXES)
