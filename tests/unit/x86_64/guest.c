// SPDX-License-Identifier: MIT
#include <sys/mman.h>

#include "tests/unit/x86_64/guest.h"

#define RAM_SIZE (8 * MIB)

static uint64_t take_page(struct guest *guest)
{
	guest->used += PAGE;
	cr_assert_leq(guest->used, RAM_SIZE);
	return RAM_SIZE - guest->used;
}

void guest_create(struct guest *guest, unsigned int levels)
{
	void *ram =
		mmap(NULL, RAM_SIZE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

	cr_assert_neq(ram, MAP_FAILED);
	*guest = (struct guest){
		.ram = { .banks = { { GPA(0), RAM_SIZE, ram } }, .nr_banks = 1, .window = BIT(38) },
		.cpu = {
			.rflags = X86_EFLAGS_FIXED,
			.cr0 = X86_CR0_PG | X86_CR0_WP,
			.cr4 = X86_CR4_SMAP | (levels == 5 ? X86_CR4_LA57 : 0),
		},
	};
	guest->cpu.cr3 = take_page(guest) | 0x801; /* with a PCID */
	guest_map(guest, CODE, 1, PTE_PRESENT);
	guest_map(guest, HEAP, HEAP_PAGES, KERNEL_RW | guest->ram.window);
}

uint64_t *guest_entry(struct guest *guest, gva_t gva, unsigned int shift)
{
	uint64_t *entry = &guest->cpu.cr3;

	for (unsigned int at = guest->cpu.cr4 & X86_CR4_LA57 ? 48 : 39; at >= shift; at -= 9) {
		if (!*entry)
			*entry = take_page(guest) | USER_RW;
		entry = (uint64_t *)(guest->ram.banks[0].host + (*entry & PTE_ADDRESS));
		entry += (gva >> at) % 512;
	}
	return entry;
}

uint8_t *guest_map(struct guest *guest, gva_t gva, size_t pages, uint64_t flags)
{
	uint8_t *first = NULL;

	for (size_t i = 0; i < pages; i++) {
		uint64_t gpa = take_page(guest);

		*guest_entry(guest, gva + i * PAGE, GUEST_PAGE_SHIFT) = gpa | flags;
		if (!first)
			first = ram_at(&guest->ram, GPA(gpa), PAGE);
	}
	return first;
}

uint64_t guest_peek(const struct guest *guest, gva_t gva)
{
	uint64_t value;

	cr_assert_eq(gva_read(&guest->ram, &guest->cpu, gva, &value, sizeof(value)), 0);
	return value;
}

void guest_poke(const struct guest *guest, gva_t gva, uint64_t value)
{
	cr_assert_eq(gva_write(&guest->ram, &guest->cpu, gva, &value, sizeof(value)), 0);
}

struct insn guest_decode(struct guest *guest, const void *bytes, size_t len)
{
	struct insn insn;

	guest->cpu.rip = CODE;
	guest->cpu.page_fault.pending = false;
	cr_assert_eq(gva_write(&guest->ram, &guest->cpu, CODE, bytes, len), 0);
	cr_assert_eq(insn_decode(&guest->ram, &guest->cpu, &insn), 0);
	return insn;
}

int guest_run(struct guest *guest, const void *bytes, size_t len)
{
	struct insn insn = guest_decode(guest, bytes, len);

	return insn_emulate(&guest->ram, &guest->cpu, &insn, NO_LIMITS);
}
