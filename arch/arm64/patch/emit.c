// SPDX-License-Identifier: MIT
/*
 * Writing A64 code. With A and B for two registers that it saves, a quick check is:
 *
 *	stp	A, B, [sp, #-16]!
 *	add	A, base, offset
 *	eor	B, A, A, lsr #4
 *	ubfx	B, B, #12, #32			// the page's index in the bounds table
 *	movk	B, ... (twice)
 *	lsl	B, B, #3
 *	ldr	B, [B]
 *	sub	A, A, B
 *	and	A, A, #0xffff			// the offset in the object; huge if before it
 *	add	A, A, B, lsr #32
 *	add	A, A, #size - 1
 *	tbz	A, #17, 1f
 *	ldp	A, B, [sp], #16
 *	b	careful
 * 1:	ldp	A, B, [sp], #16
 */
#include <errno.h>

#include "arch/arm64/emulator/decode.h"
#include "arch/arm64/patch/encodings.h"
#include "arch/patch.h"
#include "guest-agent/abi.h"

#define SAVED_BYTES 16
#define FIRST_SCRATCH 17

#define ADD_IMMEDIATE 0x91000000U
#define SUB_IMMEDIATE 0xd1000000U
#define BY_12_BITS (1U << 22)
#define ADD_SHIFTED 0x8b000000U
#define SUB_SHIFTED 0xcb000000U
#define EOR_SHIFTED 0xca000000U
#define LSR(amount) (1U << 22 | (amount) << 10)
#define ADD_EXTENDED 0x8b200000U
#define UBFM(rotation, top) (0xd3400000U | (rotation) << 16 | (top) << 10)
#define MOVK(shift) (0xf2800000U | (shift) / 16 << 21)
#define MOVZ 0xd2800000U
#define KEEP_TAG_AND_OFFSET 0x92485c00U /* and, with 0xff0000000000ffff */
#define INVERT_TAG 0xd2481c00U		/* eor, with 0xff00000000000000 */
#define CBZ 0xb4000000U
#define LDR 0xf9400000U
#define STR 0xf9000000U
#define LDRB 0x39400000U
#define STRB 0x39000000U
#define STP_PUSH 0xa9bf03e0U
#define LDP_POP 0xa8c103e0U
#define BLR 0xd63f0000U
#define TBZ 0x36000000U
#define ADRP 0x90000000U
#define B 0x14000000U
#define BL 0x94000000U
#define BR 0xd61f0000U

static void put(struct code_writer *out, uint32_t word)
{
	write_number(out, word, ARM64_INSN_SIZE);
}

static void operate(struct code_writer *out, uint32_t opcode, unsigned int to, unsigned int first,
		    unsigned int second)
{
	put(out, opcode | second << 16 | first << 5 | to);
}

static void add_offset(struct code_writer *out, unsigned int to, unsigned int from, int32_t offset)
{
	uint32_t opcode = offset < 0 ? SUB_IMMEDIATE : ADD_IMMEDIATE;
	uint32_t amount = offset < 0 ? -offset : offset;

	operate(out, opcode | (amount & 0xfff) << 10, to, from, 0);
	if (amount >> 12)
		operate(out, opcode | BY_12_BITS | amount >> 12 << 10, to, to, 0);
}

static void form_address(struct code_writer *out, unsigned int to, const struct patch_state *access)
{
	uint32_t word = access->word;
	unsigned int shift = bit(word, 12) ? __builtin_ctz(access->size) : 0;

	if (is_encoding(word, register_offset))
		operate(out, ADD_EXTENDED | bits(word, 15, 13) << 13 | shift << 10, to, RN(word),
			RM(word));
	else
		add_offset(out, to, RN(word), access->offset);
}

static void form_page(struct code_writer *out, unsigned int to, gva_t address)
{
	gva_t page = ALIGN_DOWN(writer_pc(out), GUEST_PAGE_SIZE);
	uint64_t pages = writer_distance(out, page, address, 33) >> GUEST_PAGE_SHIFT;

	put(out, ADRP | bits(pages, 1, 0) << 29 | bits(pages, 20, 2) << 5 | to);
}

static void form_code_address(struct code_writer *out, unsigned int to, gva_t address)
{
	form_page(out, to, address);
	operate(out, ADD_IMMEDIATE | address % GUEST_PAGE_SIZE << 10, to, to, 0);
}

enum agent_entry {
	CHECK_ENTRY,
	PROBE_ENTRY,
};

void emit_prologue(struct code_writer *out)
{
	write_number(out, out->agent.check, sizeof(gva_t));
	write_number(out, out->agent.probe, sizeof(gva_t));
}

static void call_entry(struct code_writer *out, enum agent_entry entry)
{
	form_page(out, REGISTER_LINK, out->address);
	operate(out, LDR | entry << 10, REGISTER_LINK, REGISTER_LINK, 0);
	operate(out, BLR, 0, REGISTER_LINK, 0);
}

/* The address is formed before either changes, so they may be the access's own registers. */
static void save_scratch(struct code_writer *out, unsigned int second)
{
	put(out, STP_PUSH | second << 10 | FIRST_SCRATCH);
	write_place(out, PLACE_IN_CHECK, SAVED_BYTES);
}

static void restore_scratch(struct code_writer *out, unsigned int second)
{
	put(out, LDP_POP | second << 10 | FIRST_SCRATCH);
	write_place(out, PLACE_IN_CHECK, 0);
}

/* Check @size bytes at the address in A. Less the entry, its top byte is all ones if tags match. */
static void compare_with_bounds(struct code_writer *out, unsigned int size, gva_t careful)
{
	const unsigned int a = FIRST_SCRATCH, b = FIRST_SCRATCH - 1;
	const unsigned int limit = __builtin_ctz(HVSAN_BOUNDS_LIMIT);
	const uint64_t table = out->bounds / sizeof(struct hvsan_bounds);

	operate(out, EOR_SHIFTED | LSR(HVSAN_BOUNDS_FOLD), b, a, a);
	operate(out, UBFM(GUEST_PAGE_SHIFT, GUEST_PAGE_SHIFT + 31), b, b, 0);
	put(out, MOVK(32) | bits(table, 47, 32) << 5 | b);
	put(out, MOVK(48) | bits(table, 63, 48) << 5 | b);
	operate(out, UBFM(64 - 3, 63 - 3), b, b, 0);
	operate(out, LDR, b, b, 0);
	operate(out, SUB_SHIFTED, a, a, b);
	if (out->style.compares_tags) {
		operate(out, KEEP_TAG_AND_OFFSET, a, a, 0);
		operate(out, INVERT_TAG, a, a, 0);
		operate(out, UBFM(0, HVSAN_BOUNDS_TAG_SHIFT + 31), b, b, 0);
	} else {
		operate(out, UBFM(0, 15), a, a, 0);
	}
	operate(out, ADD_SHIFTED | LSR(32), a, a, b);
	if (size > 1)
		add_offset(out, a, a, (int32_t)size - 1);
	if (out->style.compares_tags) {
		operate(out, UBFM(limit, 63), a, a, 0);
		put(out, CBZ | 3 << 5 | a);
	} else {
		put(out, TBZ | limit << 19 | 3 << 5 | a);
	}
	restore_scratch(out, b);
	emit_jump(out, careful);
	write_place(out, PLACE_IN_CHECK, SAVED_BYTES);
	restore_scratch(out, b);
}

void emit_check(struct code_writer *out, const struct insn_facts *facts, uint32_t live,
		gva_t careful)
{
	save_scratch(out, FIRST_SCRATCH - 1);
	form_address(out, FIRST_SCRATCH, &facts->arch);
	compare_with_bounds(out, facts->arch.size, careful);
}

void emit_span_check(struct code_writer *out, const struct access_shape *span, uint32_t live,
		     gva_t careful)
{
	save_scratch(out, FIRST_SCRATCH - 1);
	add_offset(out, FIRST_SCRATCH, span->base, span->offset);
	compare_with_bounds(out, span->size, careful);
}

unsigned int saving_cost(uint32_t live)
{
	return 0;
}

/*
 * The agent takes an address in A, and leaves 0 there if it has no doubts. The word of enum
 * hvsan_check is the number in the instruction that it returns to, which has no effect.
 */
void emit_careful_check(struct code_writer *out, const struct insn_facts *facts)
{
	const unsigned int a = FIRST_SCRATCH;
	uint32_t word =
		facts->arch.size | (out->style.sees_variables ? HVSAN_CHECK_SEES_VARIABLES : 0);

	save_scratch(out, REGISTER_LINK);
	if (!out->style.can_be_stepped) {
		form_address(out, a, &facts->arch);
		call_entry(out, CHECK_ENTRY);
		put(out, MOVZ | word << 5 | REGISTER_ZERO);
		put(out, CBZ | 3 << 5 | a);
	}
	form_page(out, a, out->tripwire);
	write_place(out, PLACE_TRIPWIRE, SAVED_BYTES);
	operate(out, LDR, a, a, 0);
	write_place(out, PLACE_IN_CHECK, SAVED_BYTES);
	restore_scratch(out, REGISTER_LINK);
}

void emit_tally(struct code_writer *out, gva_t tally, uint32_t live)
{
	save_scratch(out, FIRST_SCRATCH - 1);
	form_page(out, FIRST_SCRATCH, tally);
	operate(out, STRB | tally % GUEST_PAGE_SIZE << 10, REGISTER_ZERO, FIRST_SCRATCH, 0);
	restore_scratch(out, FIRST_SCRATCH - 1);
}

static void load_word(struct code_writer *out, unsigned int to, uint32_t value)
{
	put(out, MOVZ | bits(value, 15, 0) << 5 | to);
	put(out, MOVK(16) | bits(value, 31, 16) << 5 | to);
}

/* The operands are the registers @first and @second, but that a @number stands for the latter. */
static void call_agent(struct code_writer *out, uint32_t word, unsigned int first,
		       unsigned int second, uint32_t number)
{
	put(out, STP_PUSH | REGISTER_LINK << 10);
	write_place(out, PLACE_IN_CHECK, SAVED_BYTES);
	put(out, STP_PUSH | second << 10 | first);
	write_place(out, PLACE_IN_CHECK, 2 * SAVED_BYTES);
	if (number) {
		load_word(out, 0, number);
		operate(out, STR | 1 << 10, 0, REGISTER_SP, 0);
	}
	form_code_address(out, 0, out->code_base + out->shipped);
	put(out, STP_PUSH);
	write_place(out, PLACE_IN_CHECK, 3 * SAVED_BYTES);
	load_word(out, 0, word);
	call_entry(out, PROBE_ENTRY);
	add_offset(out, REGISTER_SP, REGISTER_SP, 2 * SAVED_BYTES);
	write_place(out, PLACE_IN_CHECK, SAVED_BYTES);
	put(out, LDP_POP | REGISTER_LINK << 10);
	write_place(out, PLACE_IN_CHECK, 0);
}

void emit_agent_call(struct code_writer *out, uint32_t word)
{
	call_agent(out, word, REGISTER_ZERO, REGISTER_ZERO, 0);
}

void emit_compared_call(struct code_writer *out, uint32_t word)
{
	call_agent(out, word, 0, 1, 0);
}

void emit_comparison(struct code_writer *out, const struct insn_facts *facts, const uint8_t *bytes,
		     gva_t address, uint32_t place)
{
	uint32_t word = facts->arch.word, number = 0;
	unsigned int size_log2 = bit(word, 31) ? 3 : 2, second = RM(word);
	enum hvsan_probe kind = !bit(word, 30)	  ? HVSAN_PROBE_ADDITION
				: facts->compares ? HVSAN_PROBE_COMPARISON
						  : HVSAN_PROBE_SUBTRACTION;

	if (is_encoding(word, sum_immediate)) {
		number = bits(word, 21, 10) << (bit(word, 22) ? 12 : 0);
	} else if (is_encoding(word, sum_extended_unshifted)) {
		size_log2 = min_u64(size_log2, bits(word, 14, 13));
	} else if (is_encoding(word, conditional_comparison) && bit(word, 11)) {
		number = second;
		second = REGISTER_ZERO;
	}
	place |= number ? HVSAN_PROBE_CONSTANT : 0;
	call_agent(out, HVSAN_PROBE_WORD(kind, size_log2) | place, RN(word), second, number);
}

void emit_kcov_block(struct code_writer *out, uint32_t live)
{
	emit_agent_call(out, HVSAN_PROBE_WORD(HVSAN_PROBE_BLOCK, 0) | HVSAN_PROBE_KCOV);
}

/* Its branch leads to the last instruction of emit_gate_end(). */
void emit_gate(struct code_writer *out, uint64_t size)
{
	save_scratch(out, FIRST_SCRATCH - 1);
	form_page(out, FIRST_SCRATCH, out->agent.gate);
	operate(out, LDRB | out->agent.gate % GUEST_PAGE_SIZE << 10, FIRST_SCRATCH, FIRST_SCRATCH,
		0);
	put(out, CBZ | (size / ARM64_INSN_SIZE + 3) << 5 | FIRST_SCRATCH);
	restore_scratch(out, FIRST_SCRATCH - 1);
}

void emit_gate_end(struct code_writer *out)
{
	save_scratch(out, FIRST_SCRATCH - 1);
	restore_scratch(out, FIRST_SCRATCH - 1);
}

/* No conditional branch reaches far enough, so its opposite skips a jump. */
void emit_copy(struct code_writer *out, const struct insn_facts *facts, const uint8_t *bytes,
	       gva_t target)
{
	uint32_t word = facts->arch.word;

	if (facts->flow == FLOW_BRANCH) {
		bool on_flags = is_encoding(word, branch_on_flags),
		     on_bit = !on_flags && bit(word, 25);

		word &= ~(uint32_t)(low_bits(on_bit ? 14 : 19) << 5);
		put(out, (word ^ (on_flags ? 1 : 1U << 24)) | 2 << 5);
	}
	if (facts->target_use == TARGET_RUN)
		emit_jump(out, target);
	else
		put(out, word);
}

/* Every instruction has room for a door, so no call is ever movable. */
void emit_call(struct code_writer *out, gva_t target, gva_t back)
{
	out->out_of_reach = true;
}

void emit_jump(struct code_writer *out, gva_t target)
{
	put(out, B | bits(writer_distance(out, writer_pc(out), target, 28), 27, 2));
}

void emit_short_jump(struct code_writer *out, gva_t target)
{
	emit_jump(out, target);
}

void emit_plain_call(struct code_writer *out, gva_t target)
{
	put(out, BL | bits(writer_distance(out, writer_pc(out), target, 28), 27, 2));
}

void emit_far_jump(struct code_writer *out, gva_t target)
{
	form_code_address(out, FIRST_SCRATCH, target);
	operate(out, BR, 0, FIRST_SCRATCH, 0);
}

int leave_check(const struct guest_ram *ram, struct cpu_state *cpu)
{
	uint64_t saved[2];

	if (gva_read(ram, cpu, cpu_sp(cpu), saved, sizeof(saved)))
		return -EFAULT;
	x_set(cpu, FIRST_SCRATCH, saved[0]);
	x_set(cpu, REGISTER_LINK, saved[1]);
	cpu_move_to(cpu, cpu_pc(cpu), cpu_sp(cpu) + SAVED_BYTES);
	return 0;
}
