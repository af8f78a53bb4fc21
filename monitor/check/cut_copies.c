// SPDX-License-Identifier: MIT
#include "monitor/check/cut_copies.h"

#include <string.h>

#include "util/macros.h"

static struct cut_copy identify(const struct cpu_state *cpu, const struct insn *insn)
{
	const struct insn_access *first = &insn->accesses[0];

	return (struct cut_copy){ cpu_pc(cpu), cpu_sp(cpu), first->addr + first->size };
}

void cut_copy_note(struct cut_copies *cut, const struct cpu_state *cpu, const struct insn *insn)
{
	cut->copies[cut->next++ % ARRAY_SIZE(cut->copies)] = identify(cpu, insn);
}

bool cut_copy_resumes(struct cut_copies *cut, const struct cpu_state *cpu, const struct insn *insn)
{
	struct cut_copy copy = identify(cpu, insn);

	for (size_t i = 0; i < ARRAY_SIZE(cut->copies); i++) {
		if (!memcmp(&cut->copies[i], &copy, sizeof(copy))) {
			cut->copies[i] = (struct cut_copy){ 0 };
			return true;
		}
	}
	return false;
}
