// SPDX-License-Identifier: MIT
/* hvsan_disable_current(). A trap does not say which task it came from, but its stack does. */
#include "monitor/state.h"

static unsigned int find_stack(const struct monitor *m, gva_t address)
{
	unsigned int i = 0;

	while (i < m->nr_unchecked &&
	       address - m->unchecked[i].stack.start >= m->unchecked[i].stack.size)
		i++;
	return i;
}

void checks_disable(struct monitor *m, struct vcpu *vcpu, struct hvsan_range stack)
{
	unsigned int i = find_stack(m, stack.start);

	if (!stack.size) {
		vcpu->unchecked++;
	} else if (i < m->nr_unchecked) {
		m->unchecked[i].depth++;
	} else if (i < MAX_UNCHECKED_STACKS) {
		m->unchecked[i].stack = stack;
		m->unchecked[i].depth = 1;
		m->nr_unchecked++;
	}
}

void checks_enable(struct monitor *m, struct vcpu *vcpu, struct hvsan_range stack)
{
	unsigned int i = find_stack(m, stack.start);

	if (!stack.size && vcpu->unchecked)
		vcpu->unchecked--;
	else if (stack.size && i < m->nr_unchecked && !--m->unchecked[i].depth)
		m->unchecked[i] = m->unchecked[--m->nr_unchecked];
}

bool checks_are_off(const struct monitor *m, const struct vcpu *vcpu, const struct cpu_state *cpu)
{
	return vcpu->unchecked || find_stack(m, cpu_sp(cpu)) < m->nr_unchecked;
}
