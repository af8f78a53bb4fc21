/* SPDX-License-Identifier: MIT */
/* A stopped vCPU as debuggers, core files and debug info see it. */
#ifndef HVSAN_ARCH_DEBUG_H
#define HVSAN_ARCH_DEBUG_H

#include "arch/cpu.h"

#define MAX_CORE_REGISTERS 34
#define MAX_BREAKPOINT_SIZE 4

struct arch_names {
	const char *gdb; /* for "set architecture" */
	uint16_t elf_machine;
	const char *saved_registers; /* the member of a task_struct that leads to them */
};

extern const struct arch_names arch_names;

/* Registers as gdb numbers them. The size is in bytes, and 0 from the first that hvsan lacks. */
unsigned int cpu_register_size(unsigned int number);
uint64_t cpu_register(const struct cpu_state *cpu, unsigned int number);
void cpu_set_register(struct cpu_state *cpu, unsigned int number, uint64_t value);

/* A general register as DWARF numbers them. False if @number is none. */
bool cpu_dwarf_register(const struct cpu_state *cpu, unsigned int number, uint64_t *value);

/* The registers in the order of a core file's NT_PRSTATUS. Returns how many there are. */
size_t cpu_core_registers(const struct cpu_state *cpu, uint64_t to[MAX_CORE_REGISTERS]);

bool cpu_interrupts_off(const struct cpu_state *cpu);
/* The running task_struct if a register tells it, and otherwise 0. */
gva_t cpu_current_task(const struct cpu_state *cpu);

/*
 * Replace the registers in @cpu, a saved copy, with those of a task that is not running. @member is
 * the address of its arch_names.saved_registers. The pc becomes a return address.
 */
int cpu_load_sleeper(const struct guest_ram *ram, struct cpu_state *cpu, gva_t member);

/*
 * Make a breakpoint of @code, a copy of the bytes at @pc. Returns how many of them are to be
 * written back, or 0 if there can be none at this place.
 */
size_t make_breakpoint(gva_t pc, uint8_t code[MAX_BREAKPOINT_SIZE]);

/* If the CPU cannot single-step the instruction at the pc, carry it out and return true. */
bool cpu_step_by_hand(const struct guest_ram *ram, struct cpu_state *cpu);

#endif
