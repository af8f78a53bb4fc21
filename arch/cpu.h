/* SPDX-License-Identifier: MIT */
/* What the monitor needs of a stopped vCPU: its registers and its address space. */
#ifndef HVSAN_ARCH_CPU_H
#define HVSAN_ARCH_CPU_H

#include <stdbool.h>

#include "arch/ram.h"
#include "cpu_state.h" /* the chosen architecture's */

gva_t cpu_pc(const struct cpu_state *cpu);
gva_t cpu_sp(const struct cpu_state *cpu);
bool cpu_in_kernel(const struct cpu_state *cpu);

/* Argument @n (0 to 5) of the kernel's C calling convention. A hypercall passes its own so. */
uint64_t cpu_argument(const struct cpu_state *cpu, unsigned int n);

/* A plain copy of @cpu is good only until the vCPU runs. This one can be assigned back later. */
void cpu_save(struct cpu_state *copy, const struct cpu_state *cpu);

/*
 * Make the vCPU enter the C function @fn(@argument) on its current stack, with interrupts masked
 * and user access off. @fn must not return: the caller keeps a copy of @cpu to go back to.
 */
void cpu_divert(struct cpu_state *cpu, gva_t fn, uint64_t argument);

/* Change these two, and no other register. */
void cpu_move_to(struct cpu_state *cpu, gva_t pc, gva_t sp);
/* Return from a leaf function that has saved no register, to its caller's @pc and @sp. */
void cpu_return_to(struct cpu_state *cpu, gva_t pc, gva_t sp);
void cpu_set_result(struct cpu_state *cpu, uint64_t value);

/* Replace the registers in @cpu with those of the kernel's struct pt_regs at @regs. */
int cpu_load_pt_regs(const struct guest_ram *ram, struct cpu_state *cpu, gva_t regs);
/* Write @cpu back to the pt_regs. -ENOTSUP if the kernel would not resume where @cpu is. */
int cpu_store_pt_regs(const struct guest_ram *ram, const struct cpu_state *cpu, gva_t regs);

/* Whether @gva lies in user space. It need not be mapped. */
bool gva_is_user(const struct cpu_state *cpu, gva_t gva);

/*
 * The top byte of a pointer, where the CPU ignores it. A plain kernel pointer has GVA_NO_TAG, and
 * so has every pointer on a CPU without tags. The functions below take a tagged pointer too.
 */
#define GVA_NO_TAG 0xff
uint8_t gva_tag(gva_t gva);
gva_t gva_untagged(gva_t gva);
gva_t gva_tagged(gva_t gva, uint8_t tag);

struct translation {
	gpa_t gpa;   /* in RAM proper: the window bit is taken off */
	bool closed; /* the mapping goes through the trap window */
};

/* Walk the guest's page tables, ignoring permissions. -EFAULT if @gva is not mapped. */
int gva_translate(const struct guest_ram *ram, const struct cpu_state *cpu, gva_t gva,
		  struct translation *to);

/* Copy from or to guest-virtual memory, closed or not. -EFAULT unless all of it is mapped RAM. */
int gva_read(const struct guest_ram *ram, const struct cpu_state *cpu, gva_t gva, void *to,
	     size_t len);
int gva_write(const struct guest_ram *ram, const struct cpu_state *cpu, gva_t gva, const void *from,
	      size_t len);

/*
 * Point the page at @gva into the trap window or out of it, with one atomic change of its page
 * table entry. No TLB is flushed. -EFAULT unless a last-level entry maps it.
 */
int gva_set_closed(const struct guest_ram *ram, const struct cpu_state *cpu, gva_t gva,
		   bool closed);

#endif
