/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* All that the agent and the monitor say to each other. */
#ifndef HVSAN_ABI_H
#define HVSAN_ABI_H

#include <linux/types.h>

/* x86-64: a 32-bit write to this port, with the message's address as the first C argument. */
#define HVSAN_HYPERCALL_PORT 0x0e70

struct hvsan_range {
	__u64 start;
	__u64 size;
};

#define HVSAN_MODULE_RANGES 8

/* A module that is about to run. Addresses are guest-virtual. */
struct hvsan_module {
	char name[64];
	__u8 build_id[20]; /* all zero if unknown */
	__u32 reserved;
	struct hvsan_range memory[HVSAN_MODULE_RANGES]; /* code and data; unused ones are empty */
	struct hvsan_range symtab; /* Elf64_Sym, relocated, init code included */
	__u64 strtab;
	struct hvsan_range orc_ips; /* .orc_unwind_ip, sorted */
	struct hvsan_range orc_entries; /* .orc_unwind */
	struct hvsan_range fixups; /* __ex_table */
};

#endif
