// SPDX-License-Identifier: MIT
#include "arch/debug.h"

#include <elf.h>
#include <string.h>

#include "arch/arm64/emulator/decode.h"
#include "arch/arm64/paging.h"
#include "arch/arm64/registers.h"

/* gdb, DWARF and core files all count x0 to x30 and then the stack pointer. */
#define NUMBER_SP 31
#define NUMBER_PC 32
#define NUMBER_PSTATE 33

#define FIRST_PRESERVED 19
#define BRK_0 0xd4200000
#define DAIF_SHIFT 6

const struct arch_names arch_names = {
	.gdb = "aarch64",
	.elf_machine = EM_AARCH64,
	.saved_registers = "thread.cpu_context",
};

static enum arm64_register name_of(const struct cpu_state *cpu, unsigned int number)
{
	if (number < NUMBER_SP)
		return ARM64_X0 + number;
	if (number == NUMBER_SP)
		return stack_pointer(cpu);
	return number == NUMBER_PC ? ARM64_PC : ARM64_PSTATE;
}

unsigned int cpu_register_size(unsigned int number)
{
	if (number > NUMBER_PSTATE)
		return 0;
	return number == NUMBER_PSTATE ? 4 : 8;
}

uint64_t cpu_register(const struct cpu_state *cpu, unsigned int number)
{
	return arm64_get(cpu, name_of(cpu, number));
}

void cpu_set_register(struct cpu_state *cpu, unsigned int number, uint64_t value)
{
	arm64_set(cpu, name_of(cpu, number), value);
}

bool cpu_dwarf_register(const struct cpu_state *cpu, unsigned int number, uint64_t *value)
{
	if (number > NUMBER_SP)
		return false;
	*value = cpu_register(cpu, number);
	return true;
}

size_t cpu_core_registers(const struct cpu_state *cpu, uint64_t to[MAX_CORE_REGISTERS])
{
	for (unsigned int number = 0; number <= NUMBER_PSTATE; number++)
		to[number] = cpu_register(cpu, number);
	return NUMBER_PSTATE + 1;
}

bool cpu_interrupts_off(const struct cpu_state *cpu)
{
	return arm64_get(cpu, ARM64_PSTATE) & PSTATE_I;
}

gva_t cpu_current_task(const struct cpu_state *cpu)
{
	return cpu_in_kernel(cpu) ? arm64_get(cpu, ARM64_SP_EL0) : 0;
}

int cpu_load_sleeper(const struct guest_ram *ram, struct cpu_state *cpu, gva_t member)
{
	/* What cpu_switch_to() stores: the registers that a call preserves. */
	struct {
		uint64_t x[ARM64_FP - FIRST_PRESERVED + 1];
		uint64_t sp, pc;
	} context;
	int ret = gva_read(ram, cpu, member, &context, sizeof(context));

	if (ret)
		return ret;
	for (unsigned int i = 0; i < ARRAY_SIZE(context.x); i++)
		x_set(cpu, FIRST_PRESERVED + i, context.x[i]);
	arm64_set(cpu, ARM64_PSTATE, PSTATE_EL1H);
	arm64_set(cpu, ARM64_SP_EL1, context.sp);
	arm64_set(cpu, ARM64_PC, paging_strip(cpu, context.pc));
	arm64_set(cpu, ARM64_LR, 0);
	return 0;
}

size_t make_breakpoint(gva_t pc, uint8_t code[MAX_BREAKPOINT_SIZE])
{
	const uint32_t word = BRK_0;

	memcpy(code, &word, sizeof(word));
	return pc % sizeof(word) ? 0 : sizeof(word);
}

/* A step runs with interrupts masked, which an instruction that uses the masks must not see. */
bool cpu_step_by_hand(const struct guest_ram *ram, struct cpu_state *cpu)
{
	uint64_t pstate = arm64_get(cpu, ARM64_PSTATE), masks = pstate & PSTATE_DAIF;
	uint32_t word;

	if (!cpu_in_kernel(cpu) || fetch_word(ram, cpu, cpu_pc(cpu), &word))
		return false;
	if (is_encoding(word, (struct encoding){ 0xffffffe0, 0xd53b4220 })) /* mrs xN, daif */
		x_set(cpu, RT(word), masks);
	else if (is_encoding(word, (struct encoding){ 0xffffffe0, 0xd51b4220 })) /* msr daif, xN */
		masks = x_get(cpu, RT(word)) & PSTATE_DAIF;
	else if (is_encoding(word, (struct encoding){ 0xfffff0ff, 0xd50340df })) /* msr daifset */
		masks |= (uint64_t)bits(word, 11, 8) << DAIF_SHIFT;
	else if (is_encoding(word, (struct encoding){ 0xfffff0ff, 0xd50340ff })) /* msr daifclr */
		masks &= ~((uint64_t)bits(word, 11, 8) << DAIF_SHIFT);
	else
		return false;
	arm64_set(cpu, ARM64_PSTATE, (pstate & ~PSTATE_DAIF) | masks);
	move_pc(cpu, 1);
	return true;
}
