// SPDX-License-Identifier: MIT
#include "tests/unit/arm64/guest.h"

#include <stdlib.h>
#include <sys/mman.h>

#define RAM_START GIB
#define RAM_SIZE (8 * MIB)
#define ENTRY_ADDRESS UINT64_C(0x0000fffffffff000)

struct guest guest;

static uint64_t take_page(void)
{
	guest.used += PAGE;
	cr_assert_leq(guest.used, RAM_SIZE);
	return RAM_START + RAM_SIZE - guest.used;
}

void guest_create(unsigned int address_bits)
{
	void *ram =
		mmap(NULL, RAM_SIZE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	uint64_t unused_bits = 64 - address_bits;

	cr_assert_neq(ram, MAP_FAILED);
	guest = (struct guest){
		.ram = { .banks = { { GPA(RAM_START), RAM_SIZE, ram } },
			 .nr_banks = 1,
			 .window = BIT(38) },
		.address_bits = address_bits,
	};
	REG(ARM64_PSTATE) = PSTATE_EL1H | PSTATE_PAN;
	REG(ARM64_TCR_EL1) = unused_bits | unused_bits << 16 | TCR_TBI;
	REG(ARM64_TTBR0_EL1) = take_page();
	REG(ARM64_TTBR1_EL1) = take_page() | BIT(50) | 1; /* with an ASID, and shared */
	REG(ARM64_VBAR_EL1) = VECTORS;
	REG(ARM64_DCZID_EL0) = 4;
	guest_map(CODE, 1, KERNEL_RW | PTE_READ_ONLY);
	guest_map(HEAP, HEAP_PAGES, KERNEL_RW | guest.ram.window);
}

void guest_init(void)
{
	guest_create(48);
}

uint64_t *guest_entry(gva_t gva, unsigned int shift)
{
	uint64_t *entry = &REG(bit(gva, 55) ? ARM64_TTBR1_EL1 : ARM64_TTBR0_EL1);

	gva &= low_bits(guest.address_bits);
	for (unsigned int at = 12 + (guest.address_bits - 13) / 9 * 9; at >= shift; at -= 9) {
		if (!*entry)
			*entry = take_page() | PTE_PAGE;
		entry = ram_at(&guest.ram, GPA(*entry & ENTRY_ADDRESS), PAGE);
		if (!entry)
			abort();
		entry += (gva >> at) % 512;
	}
	return entry;
}

void guest_map(gva_t gva, size_t pages, uint64_t flags)
{
	for (size_t i = 0; i < pages; i++) {
		uint64_t gpa = take_page();

		*guest_entry(gva + i * PAGE, GUEST_PAGE_SHIFT) = gpa | flags;
	}
}

uint64_t guest_peek(gva_t gva)
{
	uint64_t value;

	cr_assert_eq(gva_read(&guest.ram, &guest.cpu, gva, &value, sizeof(value)), 0);
	return value;
}

void guest_poke(gva_t gva, uint64_t value)
{
	cr_assert_eq(gva_write(&guest.ram, &guest.cpu, gva, &value, sizeof(value)), 0);
}

void guest_place(gva_t gva, const uint32_t *words, size_t size)
{
	cr_assert_eq(gva_write(&guest.ram, &guest.cpu, gva, words, size), 0);
}

struct insn guest_decode(const uint32_t *words, size_t size)
{
	struct insn insn;

	REG(ARM64_PC) = CODE;
	guest_place(CODE, words, size);
	guest_place(CODE + size, WORDS(0xd65f03c0 /* ret */));
	cr_assert_eq(insn_decode(&guest.ram, &guest.cpu, &insn), 0);
	return insn;
}

int guest_run(const uint32_t *words, size_t size)
{
	struct insn insn = guest_decode(words, size);

	return insn_emulate(&guest.ram, &guest.cpu, &insn, NO_LIMITS);
}
