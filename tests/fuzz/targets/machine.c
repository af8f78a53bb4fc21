// SPDX-License-Identifier: MIT
#include "tests/fuzz/targets/machine.h"

#include <sys/mman.h>

#define MAX_INSTRUCTIONS 8
#define NR_ARGUMENTS 6

struct snapshot {
	uint64_t registers[NR_ARGUMENTS + 2];
	uint8_t memory[GUEST_PAGE_SIZE];
};

size_t take_into_guest(struct span *in, size_t most, const struct guest_ram *ram,
		       const struct cpu_state *cpu, gva_t to)
{
	struct span bytes = take_span(in, most);

	gva_write(ram, cpu, to, bytes.data, bytes.size);
	return bytes.size;
}

static void take_snapshot(struct snapshot *to, const struct cpu_state *cpu, const void *page)
{
	for (unsigned int i = 0; i < NR_ARGUMENTS; i++)
		to->registers[i] = cpu_argument(cpu, i);
	to->registers[NR_ARGUMENTS] = cpu_pc(cpu);
	to->registers[NR_ARGUMENTS + 1] = cpu_sp(cpu);
	memcpy(to->memory, page, sizeof(to->memory));
}

static bool writes(const struct insn *insn)
{
	return insn->nr_accesses && insn->accesses[insn->nr_accesses - 1].write;
}

static bool emulate_one(const struct guest_ram *ram, struct cpu_state *cpu,
			const struct insn_limits *limits, const void *page)
{
	static struct snapshot before, after;
	struct insn insn;
	int ret;

	if (insn_decode(ram, cpu, &insn))
		return false;
	ensure(insn.nr_accesses <= INSN_MAX_ACCESSES);
	insn_bytes_done(cpu, &insn);
	take_snapshot(&before, cpu, page);
	ret = insn_emulate(ram, cpu, &insn, limits);
	take_snapshot(&after, cpu, page);

	ensure(!ret || ret == -ENOTSUP || ret == -EDEADLK);
	if (ret)
		ensure(!memcmp(before.registers, after.registers, sizeof(before.registers)));
	if (ret || limits->drop_writes || !writes(&insn))
		ensure(!memcmp(before.memory, after.memory, sizeof(before.memory)));
	return !ret;
}

const void *page_at(const struct guest_ram *ram, const struct cpu_state *cpu, gva_t gva)
{
	struct translation where;

	ensure(!gva_translate(ram, cpu, gva, &where));
	return ram_at(ram, where.gpa, GUEST_PAGE_SIZE);
}

bool emulate_some(struct span *in, const struct guest_ram *ram, struct cpu_state *cpu,
		  const void *page)
{
	struct insn_limits limits;
	unsigned int count = 0;

	limits.max_bytes = take_size(in) - 1;
	limits.drop_writes = take_number(in, 1) == 1;
	while (count < MAX_INSTRUCTIONS && emulate_one(ram, cpu, &limits, page))
		count++;
	return count;
}

void ram_release(const struct guest_ram *ram)
{
	munmap(ram->banks[0].host, ram->banks[0].size);
}
