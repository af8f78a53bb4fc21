// SPDX-License-Identifier: MIT
/*
 * KCOV's probes. Every block has one, so what they call lies in the twin, and saves little. The
 * probe has pushed its address, and the trace's size lies before the trace.
 *
 *	push	rax
 *	mov	rax, gs:[current]
 *	mov	rax, [rax + stack]
 *	mov	rax, [rax + HVSAN_KCOV_BLOCKS_AT]
 *	test	rax, rax
 *	jz	2f
 *	test	gs:[preempt_count], in an interrupt
 *	jnz	2f
 *	push	rcx
 *	mov	rcx, [rax]
 *	inc	rcx
 *	cmp	rcx, [rax - 8]
 *	jae	1f
 *	mov	[rax], rcx
 *	push	[rsp + 24]
 *	pop	[rax + rcx * 8]
 * 1:	pop	rcx
 * 2:	pop	rax
 *	ret	8
 */
#include "arch/x86_64/patch/encoder.h"

static struct address at(uint8_t base, int32_t offset)
{
	return (struct address){ base, X86_NO_GPR, 0, offset };
}

/* Write @part, after a @jump that passes over it. */
static void unless(struct code_writer *out, enum opcode jump, void (*part)(struct code_writer *out))
{
	struct code_writer skipped = { .agent = out->agent };

	part(&skipped);
	put_byte(out, jump);
	put_byte(out, skipped.size);
	part(out);
}

static void store_address(struct code_writer *out)
{
	on_memory(out, WIDE, MOV_FROM_REGISTER, X86_RCX, at(X86_RAX, 0));
	on_memory(out, NARROW, GROUP_5, PUSH_FROM_MEMORY, at(X86_RSP, 3 * WORD));
	on_memory(out, NARROW, POP_TO_MEMORY, 0, (struct address){ X86_RAX, X86_RCX, 3, 0 });
}

static void append(struct code_writer *out)
{
	put_byte(out, PUSH | X86_RCX);
	on_memory(out, WIDE, MOV_TO_REGISTER, X86_RCX, at(X86_RAX, 0));
	on_register(out, WIDE, GROUP_5, INC, X86_RCX);
	on_memory(out, WIDE, CMP_TO_REGISTER, X86_RCX, at(X86_RAX, -WORD));
	unless(out, JNC_REL8, store_address);
	put_byte(out, POP | X86_RCX);
}

static void append_if_in_task(struct code_writer *out)
{
	put_byte(out, IN_GS);
	on_memory(out, NARROW, GROUP_3, 0, at(X86_NO_GPR, out->agent.preempt_count_at));
	write_number(out, out->agent.interrupt_mask, 4);
	unless(out, JNZ_REL8, append);
}

/* Its size is the same for any agent. */
void emit_kcov_routine(struct code_writer *out)
{
	put_byte(out, PUSH | X86_RAX);
	put_byte(out, IN_GS);
	on_memory(out, WIDE, MOV_TO_REGISTER, X86_RAX, at(X86_NO_GPR, out->agent.current_at));
	put_opcode(out, WIDE, MOV_TO_REGISTER, 0, 0, 0);
	put_fields(out, 2, X86_RAX, X86_RAX);
	write_number(out, out->agent.stack_at, 4);
	on_memory(out, WIDE, MOV_TO_REGISTER, X86_RAX, at(X86_RAX, HVSAN_KCOV_BLOCKS_AT));
	on_register(out, WIDE, TEST, X86_RAX, X86_RAX);
	unless(out, JZ_REL8, append_if_in_task);
	put_byte(out, POP | X86_RAX);
	put_byte(out, RETURN_AND_POP);
	write_number(out, WORD, 2);
}

/* Where the flags are live, the agent does it, with two operands that mean nothing. */
void emit_kcov_block(struct code_writer *out, uint32_t live)
{
	unsigned int pushed = 0;

	push_shipped_pc(out, &pushed);
	if (live & ALL_FLAGS) {
		push_or_pop(out, PUSH, X86_RAX, &pushed);
		push_or_pop(out, PUSH, X86_RAX, &pushed);
		call_agent(out, HVSAN_PROBE_WORD(HVSAN_PROBE_BLOCK, 0) | HVSAN_PROBE_KCOV, pushed);
		return;
	}
	emit_plain_call(out, out->address + KCOV_ROUTINE);
	write_place(out, PLACE_IN_CHECK, 0);
}

/* The comparison is about to set every flag. */
void emit_gate(struct code_writer *out, uint64_t size)
{
	on_global(out, NARROW, GROUP_1_BYTE, CMP, out->agent.gate, 1);
	put_byte(out, 0);
	put_byte(out, JZ_REL8);
	put_byte(out, size);
}

void emit_gate_end(struct code_writer *out)
{
}
