/* SPDX-License-Identifier: MIT */
/* A debugger sees a patched module as it was shipped. These are for a guest that is halted. */
#ifndef HVSAN_VMM_DEBUG_SHIPPED_H
#define HVSAN_VMM_DEBUG_SHIPPED_H

#include "arch/cpu.h"

struct vm;
struct vcpu;

/* The registers to show: at an oops, for one, those of the code that faulted. */
void shipped_registers(const struct vcpu *vcpu, struct cpu_state *to);
/* @bytes have been read from @address: make them the module's own. */
void shipped_code(const struct vm *vm, gva_t address, void *bytes, size_t len);
/* Where a breakpoint has to go, to be met before the instruction that was shipped at @pc. */
gva_t running_insn(const struct vm *vm, gva_t pc);
/* After a single step: false if @vcpu is in the middle of what stands for one instruction. */
bool settle_step(struct vcpu *vcpu);

#endif
