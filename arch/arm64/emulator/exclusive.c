// SPDX-License-Identifier: MIT
#include "arch/arm64/emulator/exclusive.h"

#include <errno.h>

#include "arch/arm64/emulator/decode.h"
#include "arch/arm64/emulator/interpret.h"

/* The architecture promises progress only to a pair within 128 bytes. */
#define MAX_DISTANCE 32

bool exclusive_store_follows(const struct guest_ram *ram, const struct cpu_state *cpu, gva_t pc)
{
	uint32_t word;

	for (uint64_t i = 1; i <= MAX_DISTANCE; i++) {
		if (fetch_word(ram, cpu, pc + i * ARM64_INSN_SIZE, &word) ||
		    is_exclusive(word, load_exclusive) || ends_exclusive(word))
			return false;
		if (is_exclusive(word, store_exclusive))
			return true;
	}
	return false;
}

/* The store succeeds if memory still holds what was loaded, which is all that a loop can see. */
static int run_store(const struct execution *run, struct cpu_state *cpu, uint32_t word,
		     unsigned __int128 loaded)
{
	const struct insn_access *armed = &run->insn->accesses[0];
	unsigned __int128 value;
	struct operand unused;
	struct insn store;

	decode_word(cpu, word, &store);
	if (store.accesses[0].addr != armed->addr || store.accesses[0].size != armed->size)
		return -EDEADLK;
	if (!armed->write && operand_reach(run->ram, cpu, pointer_of(armed), armed->next_size,
					   (struct access_kind){ .write = true }, &unused))
		return 0;
	value = registers_get(cpu, &store.arch, RT(word), RT2(word));
	x_set(cpu, RS(word), swap_if(run, loaded, value) != loaded);
	move_pc(cpu, 1);
	return 0;
}

static int run_to_store(const struct execution *run, struct cpu_state *cpu,
			unsigned __int128 loaded)
{
	gva_t start = cpu_pc(run->cpu);
	uint32_t word = 0;

	for (unsigned int i = 0; i < MAX_DISTANCE; i++) {
		if (fetch_word(run->ram, cpu, cpu_pc(cpu), &word))
			return 0;
		if (is_exclusive(word, store_exclusive))
			return run_store(run, cpu, word, loaded);
		if (!interpret(cpu, word))
			break;
	}
	/* Either the code has given up on the store, or it is on its way there without us. */
	if (cpu_pc(cpu) - start <= (uint64_t)MAX_DISTANCE * ARM64_INSN_SIZE &&
	    exclusive_store_follows(run->ram, cpu, cpu_pc(cpu) - ARM64_INSN_SIZE))
		return -EDEADLK;
	return 0;
}

int exclusive_run(struct execution *run)
{
	const struct insn_state *state = &run->insn->arch;
	struct cpu_state cpu = *run->cpu;
	unsigned __int128 loaded;
	int ret;

	if (!is_aligned(&run->insn->accesses[0]))
		return -EDEADLK;
	/* Exchanging nothing is the one way to read 16 bytes at once. */
	loaded = swap_if(run, 0, 0);
	registers_set(&cpu, state, RT(state->word), RT2(state->word), loaded);
	move_pc(&cpu, 1);
	ret = run_to_store(run, &cpu, loaded);
	if (!ret)
		*run->cpu = cpu;
	return ret;
}
