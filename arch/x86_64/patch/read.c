// SPDX-License-Identifier: MIT
/* What the patcher needs to know of an x86-64 instruction. */
#include <elf.h>
#include <stdlib.h>

#include "arch/patch.h"
#include "arch/x86_64/emulator/decode.h"
#include "arch/x86_64/emulator/zydis.h"
#include "util/macros.h"

#define KNOWN_BITS 14
#define INT3 0xcc
#define CALL_REL32 0xe8
#define JMP_REL32 0xe9

/* Decoding is most of the patcher's time, and compiled code says the same things over and over. */
struct insn_reader {
	struct known_insn {
		uint8_t bytes[X86_MAX_INSN_LENGTH];
		struct insn_facts facts; /* its length is 0 in an empty slot */
	} known[1 << KNOWN_BITS];
};

enum trait {
	STAYS = 1 << 0,
	TRAPS = 1 << 1,
	/*
	 * Only what is listed is trusted to overwrite a register: BSF, for one, may leave it
	 * alone.
	 */
	SETS_OPERAND = 1 << 2,
	SETS_CARRY = 1 << 3,
	SETS_OTHER_FLAGS = 1 << 4,
	SETS_FLAGS = SETS_CARRY | SETS_OTHER_FLAGS,
	ZEROES_ITSELF = 1 << 5,
	READS_FLAGS = 1 << 6,
	MOVES = 1 << 7, /* although it is privileged */
};

static const uint8_t traits[ZYDIS_MNEMONIC_MAX_VALUE + 1] = {
	[ZYDIS_MNEMONIC_ENDBR64] = STAYS,
	[ZYDIS_MNEMONIC_STI] = STAYS, /* it holds interrupts off for one more instruction */
	[ZYDIS_MNEMONIC_UD0] = TRAPS,
	[ZYDIS_MNEMONIC_UD1] = TRAPS,
	[ZYDIS_MNEMONIC_UD2] = TRAPS,
	[ZYDIS_MNEMONIC_STAC] = MOVES,
	[ZYDIS_MNEMONIC_CLAC] = MOVES,
	[ZYDIS_MNEMONIC_MOV] = SETS_OPERAND,
	[ZYDIS_MNEMONIC_MOVZX] = SETS_OPERAND,
	[ZYDIS_MNEMONIC_MOVSX] = SETS_OPERAND,
	[ZYDIS_MNEMONIC_MOVSXD] = SETS_OPERAND,
	[ZYDIS_MNEMONIC_LEA] = SETS_OPERAND,
	[ZYDIS_MNEMONIC_POP] = SETS_OPERAND,
	[ZYDIS_MNEMONIC_XOR] = SETS_FLAGS | ZEROES_ITSELF,
	[ZYDIS_MNEMONIC_SUB] = SETS_FLAGS | ZEROES_ITSELF,
	[ZYDIS_MNEMONIC_ADD] = SETS_FLAGS,
	[ZYDIS_MNEMONIC_AND] = SETS_FLAGS,
	[ZYDIS_MNEMONIC_OR] = SETS_FLAGS,
	[ZYDIS_MNEMONIC_NEG] = SETS_FLAGS,
	[ZYDIS_MNEMONIC_CMP] = SETS_FLAGS,
	[ZYDIS_MNEMONIC_TEST] = SETS_FLAGS,
	[ZYDIS_MNEMONIC_XADD] = SETS_FLAGS,
	[ZYDIS_MNEMONIC_CMPXCHG] = SETS_FLAGS,
	[ZYDIS_MNEMONIC_INC] = SETS_OTHER_FLAGS,
	[ZYDIS_MNEMONIC_DEC] = SETS_OTHER_FLAGS,
	[ZYDIS_MNEMONIC_BT] = SETS_CARRY,
	[ZYDIS_MNEMONIC_BTS] = SETS_CARRY,
	[ZYDIS_MNEMONIC_BTR] = SETS_CARRY,
	[ZYDIS_MNEMONIC_BTC] = SETS_CARRY,
	[ZYDIS_MNEMONIC_LAHF] = READS_FLAGS,
	[ZYDIS_MNEMONIC_PUSHF] = READS_FLAGS,
	[ZYDIS_MNEMONIC_PUSHFQ] = READS_FLAGS,
};

enum relocation_use relocation_use(uint32_t type, bool in_code)
{
	switch (type) {
	case R_X86_64_NONE:
		return RELOCATION_IGNORED;
	case R_X86_64_PC32:
	case R_X86_64_PLT32:
	case R_X86_64_PC64:
		return in_code ? RELOCATION_IGNORED : RELOCATION_RELATIVE;
	default:
		return RELOCATION_ABSOLUTE;
	}
}

static uint32_t gpr_bit(ZydisRegister reg)
{
	struct x86_operand operand = x86_register_operand(reg);

	return operand.kind == OPERAND_REGISTER ? 1U << operand.gpr : 0;
}

static void read_registers(const struct zydis_insn *insn, struct insn_facts *facts)
{
	const ZydisAccessedFlagsMask others = ZYDIS_CPUFLAG_PF | ZYDIS_CPUFLAG_AF |
					      ZYDIS_CPUFLAG_ZF | ZYDIS_CPUFLAG_SF |
					      ZYDIS_CPUFLAG_OF;
	ZydisAccessedFlagsMask tested = insn->info.cpu_flags ? insn->info.cpu_flags->tested : 0;
	const ZydisDecodedOperand *ops = insn->operands;
	unsigned int trait = traits[insn->info.mnemonic];
	bool whole = insn->info.operand_count && ops[0].type == ZYDIS_OPERAND_TYPE_REGISTER &&
		     ops[0].size >= 32;
	bool zeroes = whole && (trait & ZEROES_ITSELF) &&
		      ops[1].type == ZYDIS_OPERAND_TYPE_REGISTER &&
		      ops[1].reg.value == ops[0].reg.value;

	if (zeroes || (whole && (trait & SETS_OPERAND)))
		facts->kills = gpr_bit(ops[0].reg.value);
	for (unsigned int i = !!facts->kills; i < insn->info.operand_count && !zeroes; i++) {
		if (ops[i].type == ZYDIS_OPERAND_TYPE_REGISTER)
			facts->uses |= gpr_bit(ops[i].reg.value);
		else if (ops[i].type == ZYDIS_OPERAND_TYPE_MEMORY)
			facts->uses |= gpr_bit(ops[i].mem.base) | gpr_bit(ops[i].mem.index);
	}
	facts->mentions = facts->uses | facts->kills;
	if ((tested & ZYDIS_CPUFLAG_CF) || (trait & READS_FLAGS))
		facts->uses |= CARRY_FLAG;
	if ((tested & others) || (trait & READS_FLAGS))
		facts->uses |= OTHER_FLAGS;
	facts->kills |= (trait & SETS_CARRY ? CARRY_FLAG : 0) |
			(trait & SETS_OTHER_FLAGS ? OTHER_FLAGS : 0);
}

static bool makes_byte(const struct zydis_insn *insn)
{
	const ZydisDecodedOperand *to = &insn->operands[0], *from = to + 1;
	bool has_number = from->type == ZYDIS_OPERAND_TYPE_IMMEDIATE;

	switch (insn->info.mnemonic) {
	case ZYDIS_MNEMONIC_MOVZX:
		return from->size == 8;
	case ZYDIS_MNEMONIC_AND:
		return has_number && from->imm.value.u <= UINT8_MAX;
	case ZYDIS_MNEMONIC_SHR:
		return has_number && (from->imm.value.u & (to->size - 1U)) + 8 >= to->size;
	default:
		return false;
	}
}

static void read_results(const struct zydis_insn *insn, struct insn_facts *facts)
{
	const ZydisDecodedOperand *ops = insn->operands;

	for (unsigned int i = 0; i < insn->info.operand_count; i++) {
		if (ops[i].type == ZYDIS_OPERAND_TYPE_REGISTER &&
		    (ops[i].actions & ZYDIS_OPERAND_ACTION_MASK_WRITE))
			facts->writes |= gpr_bit(ops[i].reg.value);
	}
	/* Not every string instruction lists the registers that it moves on. */
	if (insn->info.meta.category == ZYDIS_CATEGORY_STRINGOP)
		facts->writes |= facts->mentions;
	if (insn->info.operand_count_visible != 2 || ops[0].type != ZYDIS_OPERAND_TYPE_REGISTER ||
	    ops[0].size < 32)
		return;
	facts->makes_byte = makes_byte(insn);
	facts->copies = insn->info.mnemonic == ZYDIS_MNEMONIC_MOV &&
			ops[1].type == ZYDIS_OPERAND_TYPE_REGISTER;
}

/* Whether something outside the module may act on the instruction, or on the one after it. */
static bool is_system(const struct zydis_insn *insn)
{
	const ZydisDecodedOperand *first = &insn->operands[0];

	switch (insn->info.meta.category) {
	case ZYDIS_CATEGORY_INTERRUPT:
	case ZYDIS_CATEGORY_SYSCALL:
	case ZYDIS_CATEGORY_SYSRET:
	case ZYDIS_CATEGORY_SYSTEM:
	case ZYDIS_CATEGORY_VTX:
	case ZYDIS_CATEGORY_IO:
	case ZYDIS_CATEGORY_IOSTRINGOP:
		return true;
	default:
		return (insn->info.attributes & ZYDIS_ATTRIB_IS_PRIVILEGED) ||
		       (traits[insn->info.mnemonic] & TRAPS) ||
		       (insn->info.operand_count && first->type == ZYDIS_OPERAND_TYPE_REGISTER &&
			first->reg.value == ZYDIS_REGISTER_SS);
	}
}

static void read_flow(const struct zydis_insn *insn, struct insn_facts *facts)
{
	const ZydisDecodedInstruction *info = &insn->info;
	bool is_near = info->meta.branch_type == ZYDIS_BRANCH_TYPE_NEAR ||
		       info->meta.branch_type == ZYDIS_BRANCH_TYPE_SHORT;
	bool direct = info->raw.imm[0].is_relative;

	facts->movable = !(traits[info->mnemonic] & STAYS);
	facts->privileged = (info->attributes & ZYDIS_ATTRIB_IS_PRIVILEGED) &&
			    !(traits[info->mnemonic] & MOVES);
	if (direct) {
		facts->target_use = TARGET_RUN;
		facts->distance = (int32_t)(info->raw.imm[0].value.u + info->length);
	}
	if (info->meta.category == ZYDIS_CATEGORY_RET) {
		facts->flow = FLOW_RETURN;
		facts->movable = is_near;
	} else if (info->mnemonic == ZYDIS_MNEMONIC_JMP) {
		facts->flow = direct ? FLOW_JUMP : FLOW_INDIRECT_JUMP;
		facts->movable = is_near;
	} else if (info->meta.category == ZYDIS_CATEGORY_CALL ||
		   (is_system(insn) && !(traits[info->mnemonic] & MOVES))) {
		facts->flow = FLOW_CALL;
		facts->movable_call = direct && info->mnemonic == ZYDIS_MNEMONIC_CALL;
		facts->movable = false;
	} else if (direct) {
		/* LOOP, JRCXZ and XBEGIN have no long form. */
		facts->flow = FLOW_BRANCH;
		facts->movable =
			info->opcode >> 4 == (info->opcode_map == ZYDIS_OPCODE_MAP_0F ? 8 : 7);
		facts->arch.condition = info->opcode & 0xf;
	}
}

static void read_relative_operand(const struct zydis_insn *insn, struct insn_facts *facts)
{
	const ZydisDecodedInstruction *info = &insn->info;

	for (unsigned int i = 0; i < info->operand_count_visible; i++) {
		const ZydisDecodedOperand *op = &insn->operands[i];

		if (op->type != ZYDIS_OPERAND_TYPE_MEMORY)
			continue;
		if (op->mem.base == ZYDIS_REGISTER_EIP)
			facts->movable = false;
		if (op->mem.base != ZYDIS_REGISTER_RIP)
			continue;
		facts->target_use =
			op->mem.type == ZYDIS_MEMOP_TYPE_AGEN ? TARGET_TAKEN : TARGET_ACCESSED;
		facts->movable &=
			!__builtin_add_overflow(op->mem.disp.value, info->length, &facts->distance);
		facts->arch.distance_at = info->raw.disp.offset;
	}
}

static uint8_t gpr_of(struct x86_operand operand)
{
	return operand.kind == OPERAND_REGISTER ? operand.gpr : X86_NO_GPR;
}

/* What is left is a global, a per-CPU variable or the stack. */
static bool may_be_heap(const struct x86_reference *ref)
{
	return ref->segment == SEGMENT_FLAT && !ref->address32 && gpr_of(ref->base) != X86_RSP &&
	       (ref->base.kind == OPERAND_REGISTER || ref->index.kind == OPERAND_REGISTER);
}

static void read_access(const struct zydis_insn *insn, struct insn_facts *facts)
{
	const uint64_t any_rep =
		ZYDIS_ATTRIB_HAS_REP | ZYDIS_ATTRIB_HAS_REPE | ZYDIS_ATTRIB_HAS_REPNE;
	bool is_string = insn->info.meta.category == ZYDIS_CATEGORY_STRINGOP ||
			 insn->info.meta.category == ZYDIS_CATEGORY_IOSTRINGOP;
	const struct x86_reference *refs[X86_MAX_REFERENCES], *ref;
	struct patch_state *to = &facts->arch;
	struct insn_state state;
	unsigned int count = 0;

	x86_describe(insn, &state);
	for (unsigned int i = 0; i < state.nr_references; i++) {
		if (may_be_heap(&state.references[i]))
			refs[count++] = &state.references[i];
	}
	/* LEAVE reads the stack by way of %rbp. */
	if (!count || insn->info.mnemonic == ZYDIS_MNEMONIC_LEAVE)
		return;
	ref = refs[0];
	facts->needs_check = true;
	/* How far a repeated comparison goes depends on what it reads. */
	facts->has_check = !ref->inexact && ref->size <= GUEST_PAGE_SIZE &&
			   (is_string || count == 1) &&
			   (ref->index.kind == OPERAND_NONE || ref->index.size == sizeof(gva_t)) &&
			   (!state.bit_string || ref->size >= sizeof(uint32_t)) &&
			   (!is_string || state.repeats || !(insn->info.attributes & any_rep));
	to->displacement = (int32_t)ref->displacement;
	to->size = ref->size;
	to->base = gpr_of(ref->base);
	to->index = gpr_of(count > 1 ? refs[1]->base : ref->index);
	to->scale_shift = ref->scale ? __builtin_ctz(ref->scale) : 0;
	to->bit_gpr = state.operands[1].gpr;
	if (is_string)
		to->form = state.repeats ? FORM_REPEATED_STRING : FORM_STRING;
	else if (state.bit_string)
		to->form = FORM_BIT_STRING;
	facts->bit_operation = state.byte_logic;
}

static bool is_plain_operand(const ZydisDecodedOperand *op)
{
	if (op->type == ZYDIS_OPERAND_TYPE_REGISTER)
		return !x86_register_operand(op->reg.value).shift;
	if (op->type == ZYDIS_OPERAND_TYPE_IMMEDIATE)
		return op->imm.value.u;
	return op->mem.segment != ZYDIS_REGISTER_FS && op->mem.segment != ZYDIS_REGISTER_GS;
}

static void read_comparison(const struct zydis_insn *insn, struct insn_facts *facts)
{
	const ZydisDecodedOperand *first = &insn->operands[0], *second = first + 1;
	ZydisMnemonic mnemonic = insn->info.mnemonic;
	int32_t offset = 0;

	facts->compares = mnemonic == ZYDIS_MNEMONIC_CMP && insn->info.address_width == 64 &&
			  is_plain_operand(first) && is_plain_operand(second);
	if (mnemonic == ZYDIS_MNEMONIC_LEA && gpr_bit(second->mem.base) && !second->mem.index)
		offset = (int32_t)second->mem.disp.value;
	else if ((mnemonic == ZYDIS_MNEMONIC_ADD || mnemonic == ZYDIS_MNEMONIC_SUB) &&
		 first->type == ZYDIS_OPERAND_TYPE_REGISTER &&
		 second->type == ZYDIS_OPERAND_TYPE_IMMEDIATE)
		offset = (int32_t)second->imm.value.u;
	facts->offsets =
		(mnemonic == ZYDIS_MNEMONIC_SUB ? offset > 0 : offset < 0) && first->size == 32;
}

static void decode(const uint8_t *bytes, size_t len, struct insn_facts *facts)
{
	struct zydis_insn insn;

	if (zydis_decode(bytes, len, &insn)) {
		*facts = (struct insn_facts){ .length = 1, .flow = FLOW_INVALID };
		return;
	}
	*facts = (struct insn_facts){
		.length = insn.info.length,
		.filler = insn.info.mnemonic == ZYDIS_MNEMONIC_NOP || bytes[0] == INT3,
	};
	read_flow(&insn, facts);
	if (facts->filler)
		return;
	read_registers(&insn, facts);
	read_results(&insn, facts);
	read_relative_operand(&insn, facts);
	read_access(&insn, facts);
	read_comparison(&insn, facts);
}

/*
 * No two calls or long branches are alike, so they are looked up with a displacement of zero.
 * Returns where @bytes has one, or 0.
 */
static size_t displacement_at(const uint8_t *bytes)
{
	if (bytes[0] == CALL_REL32 || bytes[0] == JMP_REL32)
		return 1;
	return bytes[0] == 0x0f && bytes[1] >> 4 == 8 ? 2 : 0;
}

/* An instruction's length is not known yet, so it is filed under as many bytes as it surely has. */
static struct known_insn *slot_for(struct insn_reader *reader, const uint8_t *bytes,
				   size_t key_size)
{
	uint64_t key = 0;

	memcpy(&key, bytes, key_size);
	return &reader->known[((key << 8 | key_size) * UINT64_C(0x9e3779b97f4a7c15)) >>
			      (64 - KNOWN_BITS)];
}

static void recall(struct insn_reader *reader, const uint8_t *bytes, struct insn_facts *facts)
{
	static const uint8_t key_sizes[] = { 7, 5, 4, 3, 2, 1 };
	struct known_insn *slot;
	size_t i;

	for (i = 0; i < ARRAY_SIZE(key_sizes); i++) {
		slot = slot_for(reader, bytes, key_sizes[i]);
		if (slot->facts.length && slot->bytes[0] == bytes[0] &&
		    !memcmp(slot->bytes, bytes, slot->facts.length)) {
			*facts = slot->facts;
			return;
		}
	}
	decode(bytes, X86_MAX_INSN_LENGTH, facts);
	if (facts->flow == FLOW_INVALID)
		return;
	for (i = 0; key_sizes[i] > facts->length;)
		i++;
	slot = slot_for(reader, bytes, key_sizes[i]);
	memcpy(slot->bytes, bytes, facts->length);
	slot->facts = *facts;
}

struct insn_reader *insn_reader_create(void)
{
	return calloc(1, sizeof(struct insn_reader));
}

void insn_read(struct insn_reader *reader, const uint8_t *bytes, size_t len,
	       struct insn_facts *facts)
{
	uint8_t plain[X86_MAX_INSN_LENGTH] = { 0 };
	uint32_t displacement;
	size_t at;

	if (len < X86_MAX_INSN_LENGTH) {
		decode(bytes, len, facts);
		return;
	}
	at = displacement_at(bytes);
	if (!at) {
		recall(reader, bytes, facts);
		return;
	}
	memcpy(plain, bytes, at);
	memcpy(&displacement, bytes + at, sizeof(displacement));
	recall(reader, plain, facts);
	facts->distance = (int32_t)(displacement + facts->length);
}

void insn_allow_overread(struct insn_facts *facts)
{
	if (facts->has_check && facts->arch.form == FORM_PLAIN &&
	    facts->arch.size == sizeof(uint64_t) && facts->kills && !(facts->kills & ALL_FLAGS))
		facts->arch.size = 1;
}

bool access_shape(const struct insn_facts *facts, struct access_shape *shape)
{
	const struct patch_state *access = &facts->arch;

	*shape = (struct access_shape){ access->displacement, access->size, access->base,
					access->index, access->scale_shift };
	return facts->has_check && access->form == FORM_PLAIN && !facts->bit_operation &&
	       access->base != X86_NO_GPR;
}
