// SPDX-License-Identifier: MIT
/*
 * Probes that call the agent:
 *
 *	push	shipped address		; for KCOV
 *	push	second operand
 *	push	first operand
 *	push	word
 *	call	probe_entry
 *	lea	rsp, [rsp + 24]
 */
#include "arch/x86_64/emulator/decode.h"
#include "arch/x86_64/emulator/zydis.h"
#include "arch/x86_64/patch/encoder.h"
#include "guest-agent/abi.h"

static struct address on_stack(int32_t offset)
{
	return (struct address){ X86_RSP, X86_NO_GPR, 0, offset };
}

void emit_plain_call(struct code_writer *out, gva_t target)
{
	put_byte(out, CALL_REL32);
	put_rel32(out, target, 0);
}

void call_agent(struct code_writer *out, uint32_t word, unsigned int pushed)
{
	push_number(out, word, &pushed);
	emit_plain_call(out, out->address + TO_PROBE_ENTRY);
	on_memory(out, WIDE, LEA, X86_RSP, on_stack((int32_t)pushed));
	write_place(out, PLACE_IN_CHECK, 0);
}

void emit_agent_call(struct code_writer *out, uint32_t word)
{
	call_agent(out, word, 0);
}

void emit_compared_call(struct code_writer *out, uint32_t word)
{
	unsigned int pushed = 0;

	push_or_pop(out, PUSH, X86_RSI, &pushed);
	push_or_pop(out, PUSH, X86_RDI, &pushed);
	call_agent(out, word, pushed);
}

static uint8_t gpr_of(ZydisRegister reg)
{
	struct x86_operand operand = x86_register_operand(reg);

	return operand.kind == OPERAND_REGISTER ? operand.gpr : X86_NO_GPR;
}

/* Only the agent reads the operand, and only if it is wanted. @next is the next instruction. */
static void push_address(struct code_writer *out, const ZydisDecodedOperandMem *mem, gva_t next,
			 unsigned int *pushed)
{
	struct address at = { gpr_of(mem->base), gpr_of(mem->index),
			      mem->scale ? __builtin_ctz(mem->scale) : 0,
			      (int32_t)mem->disp.value };

	push_or_pop(out, PUSH, X86_RAX, pushed);
	push_or_pop(out, PUSH, X86_RAX, pushed);
	at.displacement += at.base == X86_RSP ? (int32_t)*pushed : 0;
	if (mem->base == ZYDIS_REGISTER_RIP)
		on_global(out, WIDE, LEA, X86_RAX, next + mem->disp.value, 0);
	else
		on_memory(out, WIDE, LEA, X86_RAX, at);
	on_memory(out, WIDE, MOV_FROM_REGISTER, X86_RAX, on_stack(WORD));
	push_or_pop(out, POP, X86_RAX, pushed);
}

void emit_comparison(struct code_writer *out, const struct insn_facts *facts, const uint8_t *bytes,
		     gva_t address, uint32_t place)
{
	enum hvsan_probe kind = facts->compares ? HVSAN_PROBE_COMPARISON : HVSAN_PROBE_ADDITION;
	const ZydisDecodedOperand *operands;
	unsigned int pushed = 0;
	struct zydis_insn insn;

	if (zydis_decode(bytes, facts->length, &insn))
		return;
	operands = insn.operands;
	if (insn.info.mnemonic == ZYDIS_MNEMONIC_SUB)
		kind = HVSAN_PROBE_SUBTRACTION;
	place |= HVSAN_PROBE_WORD(kind, __builtin_ctz(operands[0].size / 8));
	if (operands[1].type == ZYDIS_OPERAND_TYPE_IMMEDIATE)
		place |= HVSAN_PROBE_CONSTANT;
	if (place & HVSAN_PROBE_KCOV)
		push_shipped_pc(out, &pushed);
	if (insn.info.mnemonic == ZYDIS_MNEMONIC_LEA) {
		push_number(out, operands[1].mem.disp.value, &pushed);
		push_or_pop(out, PUSH, gpr_of(operands[1].mem.base), &pushed);
		call_agent(out, place, pushed);
		return;
	}
	for (unsigned int i = 2; i--;) {
		if (operands[i].type == ZYDIS_OPERAND_TYPE_IMMEDIATE) {
			push_number(out, operands[i].imm.value.u, &pushed);
		} else if (operands[i].type == ZYDIS_OPERAND_TYPE_REGISTER) {
			push_or_pop(out, PUSH, gpr_of(operands[i].reg.value), &pushed);
		} else {
			push_address(out, &operands[i].mem, address + facts->length, &pushed);
			place |= HVSAN_PROBE_IN_MEMORY(i);
		}
	}
	call_agent(out, place, pushed);
}
