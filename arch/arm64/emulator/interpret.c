// SPDX-License-Identifier: MIT
#include "arch/arm64/emulator/interpret.h"

static bool always(const struct cpu_state *cpu, uint32_t word)
{
	return true;
}

static bool on_flags(const struct cpu_state *cpu, uint32_t word)
{
	return condition_holds(cpu, bits(word, 3, 0));
}

static bool on_zero(const struct cpu_state *cpu, uint32_t word)
{
	return !bits(x_get(cpu, RT(word)), bit(word, 31) ? 63 : 31, 0) != bit(word, 24);
}

static bool on_bit(const struct cpu_state *cpu, uint32_t word)
{
	return bit(x_get(cpu, RT(word)), bit(word, 31) << 5 | bits(word, 23, 19)) == bit(word, 24);
}

static const struct branch {
	struct encoding encoding;
	uint8_t high, low; /* where its distance is */
	bool (*is_taken)(const struct cpu_state *cpu, uint32_t word);
} branches[] = {
	{ { 0xfc000000, 0x14000000 }, 25, 0, always },
	{ { 0xff000000, 0x54000000 }, 23, 5, on_flags },
	{ { 0x7e000000, 0x34000000 }, 23, 5, on_zero },
	{ { 0x7e000000, 0x36000000 }, 18, 5, on_bit },
};

static const struct encoding no_effect[] = {
	{ 0xffffffdf, 0xd503201f }, /* NOP, YIELD */
	{ 0xffffff3f, 0xd503241f }, /* BTI */
	{ 0xffc00000, 0xf9800000 }, /* PRFM */
};

static const struct encoding memory_barrier = { 0xfffff0ff, 0xd50330bf };
static const struct encoding read_dczid = { 0xffffffe0, 0xd53b00e0 };

static const struct branch *find_branch(uint32_t word)
{
	for (size_t i = 0; i < ARRAY_SIZE(branches); i++) {
		if (is_encoding(word, branches[i].encoding))
			return &branches[i];
	}
	return NULL;
}

bool branch_distance(uint32_t word, int64_t *distance, bool *conditional)
{
	const struct branch *branch = find_branch(word);

	if (branch) {
		*distance = signed_bits(word, branch->high, branch->low);
		*conditional = branch->is_taken != always;
	}
	return branch;
}

static bool run_system(struct cpu_state *cpu, uint32_t word)
{
	for (size_t i = 0; i < ARRAY_SIZE(no_effect); i++) {
		if (is_encoding(word, no_effect[i]))
			return true;
	}
	if (is_encoding(word, memory_barrier))
		__atomic_thread_fence(__ATOMIC_SEQ_CST);
	else if (is_encoding(word, read_dczid))
		x_set(cpu, RT(word), arm64_get(cpu, ARM64_DCZID_EL0));
	else
		return false;
	return true;
}

bool interpret(struct cpu_state *cpu, uint32_t word)
{
	const struct branch *branch = find_branch(word);

	if (branch && branch->is_taken(cpu, word))
		move_pc(cpu, signed_bits(word, branch->high, branch->low));
	else if (branch || alu_run(cpu, word) || run_system(cpu, word))
		move_pc(cpu, 1);
	else
		return false;
	return true;
}
