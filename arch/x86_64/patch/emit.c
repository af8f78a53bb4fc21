// SPDX-License-Identifier: MIT
/*
 * Writing x86-64 code. With A and B for two free registers, a quick check is:
 *
 *	lea	B, [operand]
 *	movzx	A32, B16
 *	shr	B, 12
 *	mov	B32, B32			; the page's index in the bounds table
 *	add	B, [rip + table / 8]
 *	sub	A16, [B * 8]			; the offset in the object; huge if before it
 *	add	A32, [B * 8 + 4]
 *	cmp	A32, HVSAN_BOUNDS_LIMIT - size
 *	ja	careful
 */
#include "arch/x86_64/patch/encoder.h"
#include "guest-agent/abi.h"
#include "util/macros.h"

#define MAX_SAVED 2
#define DIRECTION_BIT 10 /* in the flags */

/* The registers that a check works in, and what it has saved to get them. */
struct scratch {
	uint8_t a, b;
	uint8_t saved[MAX_SAVED];
	unsigned int nr_saved;
	bool saved_flags;
	gva_t careful; /* where it goes if it fails */
};

/* A dead register if there is one. %rbp is never taken, since unwinders go by it. */
static uint8_t take_register(struct scratch *scratch, uint32_t *taken, uint32_t live)
{
	uint32_t free = ALL_GPRS & ~*taken, dead = free & ~live;
	uint8_t gpr = __builtin_ctz(dead ?: free);

	if (!dead)
		scratch->saved[scratch->nr_saved++] = gpr;
	*taken |= 1U << gpr;
	return gpr;
}

static uint32_t bit_of(uint8_t gpr)
{
	return gpr == X86_NO_GPR ? 0 : 1U << gpr;
}

static struct scratch choose_scratch(const struct patch_state *access, uint32_t live, gva_t careful)
{
	uint32_t taken = BIT(X86_RSP) | BIT(X86_RBP) | bit_of(access->base) | bit_of(access->index);
	struct scratch scratch = { .saved_flags = live & ALL_FLAGS, .careful = careful };

	if (access->form == FORM_BIT_STRING)
		taken |= bit_of(access->bit_gpr);
	if (access->form == FORM_REPEATED_STRING)
		taken |= bit_of(X86_RCX);
	scratch.a = take_register(&scratch, &taken, live);
	scratch.b = take_register(&scratch, &taken, live);
	return scratch;
}

/*
 * The flags go through %rax: PUSHF would also save a debugger's trap flag, and POPF is slow.
 * Returns the bytes pushed.
 */
static unsigned int save(struct code_writer *out, const struct scratch *scratch)
{
	static const uint8_t lahf_seto[] = { 0x9f, 0x0f, 0x90, 0xc0 };
	unsigned int pushed = 0;

	if (scratch->saved_flags) {
		push_or_pop(out, PUSH, X86_RAX, &pushed);
		write_bytes(out, lahf_seto, sizeof(lahf_seto));
		push_or_pop(out, PUSH, X86_RAX, &pushed);
		on_memory(out, WIDE, MOV_TO_REGISTER, X86_RAX,
			  (struct address){ X86_RSP, X86_NO_GPR, 0, WORD });
	}
	for (unsigned int i = 0; i < scratch->nr_saved; i++)
		push_or_pop(out, PUSH, scratch->saved[i], &pushed);
	return pushed;
}

static void restore(struct code_writer *out, const struct scratch *scratch, unsigned int pushed)
{
	/* Adding 127 to what SETO gave overflows if that was 1. */
	static const uint8_t add_sahf[] = { 0x04, 0x7f, 0x9e };

	for (unsigned int i = scratch->nr_saved; i--;)
		push_or_pop(out, POP, scratch->saved[i], &pushed);
	if (scratch->saved_flags) {
		push_or_pop(out, POP, X86_RAX, &pushed);
		write_bytes(out, add_sahf, sizeof(add_sahf));
		push_or_pop(out, POP, X86_RAX, &pushed);
	}
}

static void give_up(struct code_writer *out, const struct scratch *scratch, unsigned int pushed)
{
	restore(out, scratch, pushed);
	emit_jump(out, scratch->careful);
	write_place(out, PLACE_IN_CHECK, pushed);
}

/* Check @size bytes at the address in B. */
static void compare_with_bounds(struct code_writer *out, const struct scratch *scratch,
				unsigned int pushed, unsigned int size)
{
	struct address entry = { X86_NO_GPR, scratch->b, 3, 0 };
	struct code_writer skipped = { 0 };

	on_register(out, NARROW, MOVZX_WORD, scratch->a, scratch->b);
	with_imm8(out, SHIFT_IMM8, SHR, scratch->b, GUEST_PAGE_SHIFT);
	on_register(out, NARROW, MOV_TO_REGISTER, scratch->b, scratch->b);
	on_global(out, WIDE, ADD_TO_REGISTER, scratch->b, out->address, 0);
	put_byte(out, OPERAND_SIZE);
	on_memory(out, NARROW, SUB_FROM_REGISTER, scratch->a, entry);
	entry.displacement = offsetof(struct hvsan_bounds, excess);
	on_memory(out, NARROW, ADD_TO_REGISTER, scratch->a, entry);
	on_register(out, NARROW, GROUP_1_IMM32, CMP, scratch->a);
	write_number(out, HVSAN_BOUNDS_LIMIT - size, 4);

	if (!pushed) {
		put_opcode(out, NARROW, JA_REL32, 0, 0, 0);
		put_rel32(out, scratch->careful, 0);
		return;
	}
	give_up(&skipped, scratch, pushed);
	put_byte(out, JBE_REL8);
	put_byte(out, skipped.size);
	give_up(out, scratch, pushed);
}

/* Put in B how many elements a repeated string instruction moves on by: less than 0 after STD. */
static void count_steps(struct code_writer *out, const struct scratch *scratch, unsigned int pushed)
{
	struct code_writer skipped = { 0 };

	on_memory(out, WIDE, LEA, scratch->b, (struct address){ X86_RCX, X86_NO_GPR, 0, -1 });
	put_byte(out, PUSHF);
	pushed += WORD;
	write_place(out, PLACE_IN_CHECK, pushed);
	push_or_pop(out, POP, scratch->a, &pushed);
	with_imm8(out, SHIFT_IMM8, SHR, scratch->a, DIRECTION_BIT + 1);
	on_register(&skipped, WIDE, GROUP_3, NEG, scratch->b);
	put_byte(out, JNC_REL8);
	put_byte(out, skipped.size);
	on_register(out, WIDE, GROUP_3, NEG, scratch->b);
}

/* Whatever lies between a string's ends is the same object's, or has a guard page in it. */
static void check_string(struct code_writer *out, const struct scratch *scratch,
			 unsigned int pushed, const struct patch_state *access, uint8_t pointer)
{
	const struct address last = { pointer, scratch->b, __builtin_ctz(access->size), 0 };

	on_register(out, WIDE, MOV_TO_REGISTER, scratch->b, pointer);
	compare_with_bounds(out, scratch, pushed, access->size);
	if (access->form != FORM_REPEATED_STRING)
		return;
	count_steps(out, scratch, pushed);
	on_memory(out, WIDE, LEA, scratch->b, last);
	compare_with_bounds(out, scratch, pushed, access->size);
}

static void check_operand(struct code_writer *out, const struct scratch *scratch,
			  unsigned int pushed, const struct insn_facts *facts)
{
	const struct patch_state *access = &facts->arch;
	unsigned int size = facts->bit_operation ? WORD : access->size;

	on_memory(out, WIDE, LEA, scratch->b,
		  (struct address){ access->base, access->index, access->scale_shift,
				    access->displacement });
	if (facts->bit_operation) {
		with_imm8(out, GROUP_1_IMM8, AND, scratch->b, -WORD);
	} else if (access->form == FORM_BIT_STRING) {
		on_register(out, WIDE, size == WORD ? MOV_TO_REGISTER : MOVSXD, scratch->a,
			    access->bit_gpr);
		with_imm8(out, SHIFT_IMM8, SAR, scratch->a, 3);
		with_imm8(out, GROUP_1_IMM8, AND, scratch->a, -(int)size);
		on_register(out, WIDE, ADD_TO_REGISTER, scratch->b, scratch->a);
	}
	compare_with_bounds(out, scratch, pushed, size);
}

void emit_prologue(struct code_writer *out)
{
	write_number(out, out->bounds / sizeof(struct hvsan_bounds), WORD);
	emit_jump(out, out->agent.check);
	emit_jump(out, out->agent.probe);
	emit_kcov_routine(out);
}

void emit_check(struct code_writer *out, const struct insn_facts *facts, uint32_t live,
		gva_t careful)
{
	const struct patch_state *access = &facts->arch;
	const struct scratch scratch = choose_scratch(access, live, careful);
	unsigned int pushed = save(out, &scratch);

	if (access->form == FORM_STRING || access->form == FORM_REPEATED_STRING) {
		check_string(out, &scratch, pushed, access, access->base);
		if (access->index != X86_NO_GPR)
			check_string(out, &scratch, pushed, access, access->index);
	} else {
		check_operand(out, &scratch, pushed, facts);
	}
	restore(out, &scratch, pushed);
}

void emit_span_check(struct code_writer *out, const struct access_shape *span, uint32_t live,
		     gva_t careful)
{
	const struct insn_facts facts = { .arch = { .displacement = span->offset,
						    .size = span->size,
						    .base = span->base,
						    .index = X86_NO_GPR } };

	emit_check(out, &facts, live, careful);
}

unsigned int saving_cost(uint32_t live)
{
	unsigned int dead = __builtin_popcount(ALL_GPRS & ~(live | BIT(X86_RSP) | BIT(X86_RBP)));

	return (live & ALL_FLAGS ? 9 : 0) + 2 * (MAX_SAVED - min_u64(dead, MAX_SAVED));
}

void emit_tally(struct code_writer *out, gva_t tally, uint32_t live)
{
	on_global(out, NARROW, STORE_IMM8, 0, tally, 1);
	put_byte(out, 0);
}

void emit_copy(struct code_writer *out, const struct insn_facts *facts, const uint8_t *bytes,
	       gva_t target)
{
	size_t at = facts->arch.distance_at;

	if (facts->flow == FLOW_JUMP) {
		emit_jump(out, target);
	} else if (facts->flow == FLOW_BRANCH) {
		put_opcode(out, NARROW, JCC_REL32 | facts->arch.condition, 0, 0, 0);
		put_rel32(out, target, 0);
	} else if (at) {
		write_bytes(out, bytes, at);
		put_rel32(out, target, facts->length - at - 4);
		write_bytes(out, bytes + at + 4, facts->length - at - 4);
	} else {
		write_bytes(out, bytes, facts->length);
	}
}

void emit_call(struct code_writer *out, gva_t target, gva_t back)
{
	put_byte(out, PUSH_IMM32);
	write_number(out, writer_distance(out, 0, back, 32), 4);
	write_place(out, PLACE_IN_CHECK, WORD);
	emit_jump(out, target);
}

void emit_jump(struct code_writer *out, gva_t target)
{
	put_byte(out, JMP_REL32);
	put_rel32(out, target, 0);
}

void emit_short_jump(struct code_writer *out, gva_t target)
{
	put_byte(out, JMP_REL8);
	write_number(out, writer_distance(out, writer_pc(out) + 1, target, 8), 1);
}

void emit_far_jump(struct code_writer *out, gva_t target)
{
	emit_jump(out, target);
}

/* A check restores all that it has saved before it touches the tripwire. */
int leave_check(const struct guest_ram *ram, struct cpu_state *cpu)
{
	return 0;
}
