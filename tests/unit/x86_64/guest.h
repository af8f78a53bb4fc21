/* SPDX-License-Identifier: MIT */
/* A little guest for the tests: RAM, page tables in it, and one vCPU in kernel mode. */
#ifndef HVSAN_TESTS_UNIT_X86_64_GUEST_H
#define HVSAN_TESTS_UNIT_X86_64_GUEST_H

#include <asm/processor-flags.h>
#include <criterion/criterion.h>
#include <errno.h>
#include <string.h>

#include "arch/insn.h"
#include "arch/x86_64/paging.h"

#define PAGE GUEST_PAGE_SIZE
#define KERNEL_RW (PTE_PRESENT | PTE_WRITABLE)
#define USER_RW (KERNEL_RW | PTE_USER)

/* guest_create() maps a page of code, and HEAP_PAGES of closed heap. */
#define CODE UINT64_C(0xffffffff81000000)
#define HEAP UINT64_C(0xffff888000200000)
#define HEAP_PAGES 4
#define USER UINT64_C(0x00007f0000000000)

#define NO_LIMITS (&(const struct insn_limits){ .max_bytes = UINT64_MAX })

/* An instruction, as a string literal. */
#define BYTES(literal) (literal), sizeof(literal) - 1

struct guest {
	struct guest_ram ram;
	struct cpu_state cpu;
	uint64_t used; /* of RAM, which is handed out from the top so that nothing is contiguous */
};

void guest_create(struct guest *guest, unsigned int levels);

/* The entry for @gva that covers 2^@shift bytes. Missing tables above it are made. */
uint64_t *guest_entry(struct guest *guest, gva_t gva, unsigned int shift);
/* Map fresh pages. Returns the host's view of the first. */
uint8_t *guest_map(struct guest *guest, gva_t gva, size_t pages, uint64_t flags);

uint64_t guest_peek(const struct guest *guest, gva_t gva);
void guest_poke(const struct guest *guest, gva_t gva, uint64_t value);

/* Put an instruction at CODE, point the vCPU at it, and decode it. */
struct insn guest_decode(struct guest *guest, const void *bytes, size_t len);
/* The same, then insn_emulate() without limits. */
int guest_run(struct guest *guest, const void *bytes, size_t len);

#endif
