/* SPDX-License-Identifier: MIT */
/* Workarounds for QEMU that the emulated host's init applies to its CPUs. */
#ifndef HVSAN_LAUNCH_EMULATED_INIT_CPUS_H
#define HVSAN_LAUNCH_EMULATED_INIT_CPUS_H

/*
 * Bring CPUs 1 to @count online, and keep this process and its children to them. An x86-64 kernel
 * must have stopped patching itself by then: see vmm/quirks/quirks.c.
 */
void start_late_cpus(unsigned int count);

/*
 * QEMU can overlook an interrupt that arrives just as its CPU leaves a guest, until the next one.
 * If it was the timer's, there may be no next one, so this sends each CPU one.
 */
void interrupt_every_cpu(void);

/*
 * QEMU saves the registers of arm64's EL2 timer, but not that it is running. A kernel that was
 * saved with its tick due would wait for that tick for good.
 */
void restart_timers(void);

#endif
