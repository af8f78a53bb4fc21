// SPDX-License-Identifier: MIT
/* Page walks, and the registers as the monitor sees them. */
#include <sys/user.h>

#include "tests/unit/x86_64/guest.h"

#define HIGH_57 UINT64_C(0xff11000000000000)

static struct guest guest;

static void start(void)
{
	guest_create(&guest, 4);
}

TestSuite(paging, .init = start);
TestSuite(cpu, .init = start);

static int translate(gva_t gva, struct translation *to)
{
	return gva_translate(&guest.ram, &guest.cpu, gva, to);
}

static void expect_translation(gva_t gva, uint64_t gpa, bool closed)
{
	struct translation to;

	cr_assert_eq(translate(gva, &to), 0);
	cr_assert_eq(to.gpa.raw, gpa);
	cr_assert_eq(to.closed, closed);
}

Test(paging, pages_of_every_size_on_four_and_five_levels)
{
	const uint64_t large = KERNEL_RW | PTE_LARGE | BIT(12) | BIT(63); /* with PAT and NX */

	for (unsigned int levels = 4; levels <= 5; levels++) {
		gva_t base = levels == 5 ? HIGH_57 : USER;

		guest_create(&guest, levels);
		*guest_entry(&guest, base, 12) = 0x5000 | KERNEL_RW | BIT(7); /* here that is PAT */
		*guest_entry(&guest, base + 2 * MIB, 21) = 6 * MIB | large;
		*guest_entry(&guest, base + GIB, 30) = 3 * GIB | large | guest.ram.window;
		expect_translation(base + 0x123, 0x5123, false);
		expect_translation(base + 2 * MIB + 0x120456, 6 * MIB + 0x120456, false);
		expect_translation(base + GIB + 0x12340678, 3 * GIB + 0x12340678, true);
	}
}

Test(paging, refuses_what_is_not_mapped)
{
	struct translation to;

	cr_assert_eq(translate(HEAP - 1, &to), -EFAULT);
	cr_assert_eq(translate(HEAP & ~BIT(60), &to), -EFAULT, "not canonical");
	*guest_entry(&guest, USER, 39) = KERNEL_RW | PTE_LARGE;
	cr_assert_eq(translate(USER, &to), -EFAULT, "there are no 512 GiB pages");
	*guest_entry(&guest, USER, 39) = 64 * GIB | KERNEL_RW;
	cr_assert_eq(translate(USER, &to), -EFAULT, "a table outside RAM");
}

Test(paging, a_table_that_maps_itself_ends_the_walk)
{
	uint64_t root = guest.cpu.cr3 & PTE_ADDRESS;

	*guest_entry(&guest, 0, 39) = root | KERNEL_RW;
	expect_translation(0, root, false);
}

Test(paging, copies_cross_pages_or_do_nothing)
{
	const gva_t end = HEAP + HEAP_PAGES * PAGE;
	uint64_t value = UINT64_MAX;

	guest_poke(&guest, HEAP + PAGE - 3, 0x1122334455667788);
	cr_assert_eq(guest_peek(&guest, HEAP + PAGE), 0x1122334455);
	cr_assert_eq(gva_write(&guest.ram, &guest.cpu, end - 4, &value, 8), -EFAULT);
	cr_assert_eq(guest_peek(&guest, end - 8), 0);
	cr_assert_eq(gva_read(&guest.ram, &guest.cpu, end - 4, &value, 8), -EFAULT);
}

Test(paging, only_small_pages_open_and_close)
{
	uint64_t *entry = guest_entry(&guest, HEAP, 12);
	uint64_t closed = *entry;

	cr_assert_eq(gva_set_closed(&guest.ram, &guest.cpu, HEAP + 5, false), 0);
	cr_assert_eq(*entry, closed & ~guest.ram.window);
	cr_assert_eq(gva_set_closed(&guest.ram, &guest.cpu, HEAP + 5, true), 0);
	cr_assert_eq(*entry, closed);

	*guest_entry(&guest, USER, 21) = KERNEL_RW | PTE_LARGE;
	cr_assert_eq(gva_set_closed(&guest.ram, &guest.cpu, USER, true), -EFAULT);
	cr_assert_eq(gva_set_closed(&guest.ram, &guest.cpu, HEAP - 1, true), -EFAULT);
}

Test(cpu, user_space_ends_where_the_kernel_says)
{
	cr_assert(gva_is_user(&guest.cpu, 0x7fffffffefff));
	cr_assert_not(gva_is_user(&guest.cpu, 0x7ffffffff000));
	guest.cpu.cr4 |= X86_CR4_LA57;
	cr_assert(gva_is_user(&guest.cpu, 0x7ffffffff000));
}

/* ptrace's view of the registers begins with the kernel's struct pt_regs. */
Test(cpu, loads_pt_regs)
{
	const struct user_regs_struct regs = {
		.rdi = 1,
		.rsi = 2,
		.rdx = 3,
		.rcx = 4,
		.r8 = 5,
		.r9 = 6,
		.rbp = 7,
		.rip = CODE,
		.rsp = HEAP,
		.cs = 0x33,
	};

	cr_assert_eq(gva_write(&guest.ram, &guest.cpu, HEAP, &regs, sizeof(regs)), 0);
	cr_assert_eq(cpu_load_pt_regs(&guest.ram, &guest.cpu, HEAP), 0);
	for (unsigned int n = 0; n < 6; n++)
		cr_assert_eq(cpu_argument(&guest.cpu, n), n + 1);
	cr_assert(cpu_pc(&guest.cpu) == CODE && cpu_sp(&guest.cpu) == HEAP);
	cr_assert(guest.cpu.gpr[X86_RBP] == 7 && !cpu_in_kernel(&guest.cpu));
	cr_assert_eq(cpu_load_pt_regs(&guest.ram, &guest.cpu, HEAP - 8), -EFAULT);
}

Test(cpu, a_diverted_vcpu_is_as_after_a_call)
{
	guest.cpu.gpr[X86_RSP] = HEAP + 0x108;
	guest.cpu.rflags |= X86_EFLAGS_IF | X86_EFLAGS_AC | X86_EFLAGS_DF;
	cpu_divert(&guest.cpu, CODE, 42);
	cr_assert(cpu_pc(&guest.cpu) == CODE && cpu_argument(&guest.cpu, 0) == 42);
	cr_assert_eq(cpu_sp(&guest.cpu), HEAP + 0xf8);
	cr_assert_eq(guest.cpu.rflags, X86_EFLAGS_FIXED);
}
