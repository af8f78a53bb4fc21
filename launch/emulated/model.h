/* SPDX-License-Identifier: MIT */
/* What the emulated host is made of, for each architecture. */
#ifndef HVSAN_LAUNCH_EMULATED_MODEL_H
#define HVSAN_LAUNCH_EMULATED_MODEL_H

#include "launch/host/packages.h"
#include "launch/kernel/kernel.h"

/* QEMU's bugs are known for the series up to this one. A later one is only a last resort. */
#define NEWEST_PROVEN_HOST KERNEL_SERIES(6, 12)

struct host_board {
	const char *machine; /* QEMU's arguments */
	const char *kernel_arguments;
};

struct host_model {
	const char *qemu;
	enum package qemu_package;
	struct host_board plain;
	struct host_board with_iommu; /* slower to boot; zeroed if there is none */
	const char *tags; /* more arguments for QEMU, for memory tagging; NULL if there is none */
	/* More for its kernel, or NULL. The second is for a QEMU whose CMPXCHG16B is broken. */
	const char *cpu_arguments, *old_cpu_arguments;
	/* The file from kernel_unpack() that QEMU can boot, and the CONFIG_ option it takes. */
	const char *unpacked, *unpacked_option;
	const char *kvm_driver; /* NULL if KVM cannot be a module */
	/*
	 * Whenever an x86 CPU restores its FPU, QEMU rewrites some of CPU 0's flags, with no lock.
	 * They say whether that CPU is running a guest, so a lost update is fatal. Where there are
	 * other CPUs, CPU 0 is therefore a spare: it boots the kernel alone, and runs no guest.
	 */
	bool spare_cpu;
	/* A restored machine needs restart_timers(), which has no effect on Linux 7.3. */
	bool loses_timers;
};

const struct host_model *host_model(const struct target *target);

#endif
