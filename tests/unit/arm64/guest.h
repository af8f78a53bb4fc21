/* SPDX-License-Identifier: MIT */
/* A little arm64 guest for the tests: RAM, page tables in it, and one vCPU at EL1. */
#ifndef HVSAN_TESTS_UNIT_ARM64_GUEST_H
#define HVSAN_TESTS_UNIT_ARM64_GUEST_H

#include <criterion/criterion.h>
#include <errno.h>
#include <string.h>

#include "arch/arm64/registers.h"
#include "arch/insn.h"

#define PAGE GUEST_PAGE_SIZE

#define PTE_PAGE UINT64_C(3)
#define PTE_USER BIT(6)
#define PTE_READ_ONLY BIT(7)
#define PTE_ACCESSED BIT(10)
#define PTE_DBM BIT(51)
#define KERNEL_RW (PTE_PAGE | PTE_ACCESSED)
#define USER_RW (KERNEL_RW | PTE_USER)

#define TCR_TBI (BIT(37) | BIT(38))
#define TCR_HA_HD (BIT(39) | BIT(40))

/* guest_create() maps a page of code, and HEAP_PAGES of closed heap. */
#define CODE UINT64_C(0xffff800080010000)
#define VECTORS (CODE + 0x800)
#define HEAP UINT64_C(0xffff000000200000)
#define HEAP_PAGES 4
#define USER UINT64_C(0x0000aaaa00000000)

#define NO_LIMITS (&(const struct insn_limits){ .max_bytes = UINT64_MAX })

/* Instructions, as their words. */
#define WORDS(...) (const uint32_t[]){ __VA_ARGS__ }, sizeof((const uint32_t[]){ __VA_ARGS__ })

struct guest {
	struct guest_ram ram;
	struct cpu_state cpu;
	unsigned int address_bits;
	uint64_t used; /* of RAM, which is handed out from the top so that nothing is contiguous */
};

/* One for each test, which has a process of its own. */
extern struct guest guest;
#define REG(name) (guest.cpu.registers[name])

void guest_create(unsigned int address_bits);
/* With 48 bits, for a test's .init. */
void guest_init(void);

/* The entry for @gva that covers 2^@shift bytes. Missing tables above it are made. */
uint64_t *guest_entry(gva_t gva, unsigned int shift);
void guest_map(gva_t gva, size_t pages, uint64_t flags);

uint64_t guest_peek(gva_t gva);
void guest_poke(gva_t gva, uint64_t value);
void guest_place(gva_t gva, const uint32_t *words, size_t size);

/* Put instructions at CODE, point the vCPU at the first, and decode it. */
struct insn guest_decode(const uint32_t *words, size_t size);
/* The same, then insn_emulate() without limits. */
int guest_run(const uint32_t *words, size_t size);

#endif
