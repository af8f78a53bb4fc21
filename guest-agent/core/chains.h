/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The layout of what chains.c learns. x86-64's trampoline reads it too, from assembly. */
#ifndef HVSAN_CORE_CHAINS_H
#define HVSAN_CORE_CHAINS_H

#define CHAIN_BUCKET_BITS 12
#define CHAIN_HASH 0x61c88647

/* Offsets in struct chain. */
#define CHAIN_CALLER 8
#define CHAIN_DEPTH 12
#define CHAIN_OWNED 14
#define CHAIN_LINKS 16

#ifndef __ASSEMBLY__
#include <linux/types.h>

#define CHAIN_MAX_LINKS 13

/* Code addresses are cut to 32 bits: all of a kernel's code lies within 4 GiB. */
struct chain_link {
	u32 offset; /* from the allocator's stack pointer; 0 ends the chain */
	u32 address;
};

/* The calls that led to an allocator. Once it is in a bucket, only @owned changes. */
struct chain {
	const struct chain *next;
	u32 caller;
	u16 depth; /* the stack pointer, modulo THREAD_SIZE */
	u16 owned;
	struct chain_link links[CHAIN_MAX_LINKS + 1];
};

extern const struct chain *chain_buckets[1 << CHAIN_BUCKET_BITS];
#endif

#endif
