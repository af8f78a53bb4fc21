// SPDX-License-Identifier: MIT
/*
 * The careful check. The agent takes an address in %rcx, and leaves 0 there if it has no doubts:
 *
 *	push	rcx				; and then a bit's number, for BT and its kin
 *	lea	rcx, [operand]
 *	call	check_entry
 *	nop	[rax + word]			; see enum hvsan_check
 *	jrcxz	1f
 *	pop	rcx
 *	cmp	byte [rip + tripwire], 0	; the monitor goes on at the instruction
 * 1:	pop	rcx
 */
#include "arch/x86_64/patch/encoder.h"
#include "guest-agent/abi.h"

static void trip(struct code_writer *out)
{
	write_place(out, PLACE_TRIPWIRE, 0);
	on_global(out, NARROW, GROUP_1_BYTE, CMP, out->tripwire, 1);
	put_byte(out, 0);
}

static void pop_and_trip(struct code_writer *out)
{
	put_byte(out, POP | X86_RCX);
	trip(out);
}

static void ask_agent(struct code_writer *out, struct address operand, uint32_t word,
		      uint8_t bit_gpr)
{
	struct code_writer skipped = { 0 };
	unsigned int pushed = 0;

	push_or_pop(out, PUSH, X86_RCX, &pushed);
	if (bit_gpr != X86_NO_GPR)
		push_or_pop(out, PUSH, bit_gpr, &pushed);
	on_memory(out, WIDE, LEA, X86_RCX, operand);
	emit_plain_call(out, out->address + TO_CHECK_ENTRY);
	put_opcode(out, NARROW, NOP_ON_MEMORY, 0, 0, 0);
	put_fields(out, 2, 0, X86_RAX);
	write_number(out, word | (out->style.sees_variables ? HVSAN_CHECK_SEES_VARIABLES : 0), 4);
	if (bit_gpr != X86_NO_GPR) {
		on_memory(out, WIDE, LEA, X86_RSP,
			  (struct address){ X86_RSP, X86_NO_GPR, 0, WORD });
		write_place(out, PLACE_IN_CHECK, pushed -= WORD);
	}
	pop_and_trip(&skipped);
	put_byte(out, JRCXZ);
	put_byte(out, skipped.size);
	pop_and_trip(out);
	write_place(out, PLACE_IN_CHECK, pushed);
	push_or_pop(out, POP, X86_RCX, &pushed);
}

static uint32_t word_for(const struct insn_facts *facts)
{
	uint32_t size = facts->arch.size;

	if (facts->bit_operation)
		return WORD | HVSAN_CHECK_ALIGNED;
	if (facts->arch.form == FORM_BIT_STRING)
		return size | HVSAN_CHECK_BIT_STRING;
	return size | (facts->arch.form == FORM_REPEATED_STRING ? HVSAN_CHECK_REPEATED : 0);
}

void emit_careful_check(struct code_writer *out, const struct insn_facts *facts)
{
	const struct patch_state *access = &facts->arch;
	struct address operand = { access->base, access->index, access->scale_shift,
				   access->displacement };
	uint32_t word = word_for(facts);

	if (out->style.can_be_stepped) {
		trip(out);
		return;
	}
	if (access->form == FORM_STRING || access->form == FORM_REPEATED_STRING) {
		operand = (struct address){ access->base, X86_NO_GPR, 0, 0 };
		if (access->index != X86_NO_GPR)
			ask_agent(out, (struct address){ access->index, X86_NO_GPR, 0, 0 }, word,
				  X86_NO_GPR);
	}
	ask_agent(out, operand, word, word & HVSAN_CHECK_BIT_STRING ? access->bit_gpr : X86_NO_GPR);
}
