// SPDX-License-Identifier: MIT
#include "arch/arm64/paging.h"

#include "tests/unit/arm64/guest.h"

#define LOAD WORDS(0xf9400001 /* ldr x1, [x0] */)
#define STORE WORDS(0xf9000001 /* str x1, [x0] */)
#define LOAD_AS_USER WORDS(0xf8400801 /* ldtr x1, [x0] */)

TestSuite(arm64_paging, .init = guest_init);

static int translate(gva_t gva, struct translation *where)
{
	return gva_translate(&guest.ram, &guest.cpu, gva, where);
}

/* The status of the abort that an access to @gva takes, or 0. */
static unsigned int abort_of(const uint32_t *words, size_t size, gva_t gva)
{
	uint64_t pstate = REG(ARM64_PSTATE);

	REG(0) = gva;
	cr_assert_eq(guest_run(words, size), 0);
	REG(ARM64_PSTATE) = pstate;
	return REG(ARM64_PC) == CODE + 4 ? 0 : bits(REG(ARM64_ESR_EL1), 5, 0);
}

Test(arm64_paging, walks_three_four_and_five_levels)
{
	static const unsigned int sizes[] = { 39, 48, 52 };
	const gva_t top = UINT64_C(0xffffffc000001000);
	struct translation where;

	for (size_t i = 0; i < ARRAY_SIZE(sizes); i++) {
		guest_create(sizes[i]);
		guest_map(top, 2, KERNEL_RW);
		guest_poke(top + PAGE - 4, 0x1122334455667788);
		cr_expect_eq(guest_peek(top + PAGE), 0x11223344, "%u bits", sizes[i]);
		cr_expect_eq(translate(top + 2 * PAGE, &where), -EFAULT);
		cr_expect_eq(translate(top ^ BIT(sizes[i]), &where), -EFAULT);
	}
}

Test(arm64_paging, a_block_is_translated_but_cannot_be_closed)
{
	struct translation where;

	*guest_entry(HEAP + 2 * MIB, 21) = GIB | 1 | PTE_ACCESSED;
	cr_assert_eq(translate(HEAP + 2 * MIB + 0x12345, &where), 0);
	cr_expect_eq(where.gpa.raw, GIB + 0x12345);
	cr_expect_eq(gva_set_closed(&guest.ram, &guest.cpu, HEAP + 2 * MIB, true), -EFAULT);
}

Test(arm64_paging, opening_a_page_keeps_its_address)
{
	struct translation closed, open;

	cr_assert_eq(translate(HEAP, &closed), 0);
	cr_assert_eq(gva_set_closed(&guest.ram, &guest.cpu, HEAP, false), 0);
	cr_assert_eq(translate(HEAP, &open), 0);
	cr_expect(closed.closed && !open.closed && closed.gpa.raw == open.gpa.raw);
}

Test(arm64_paging, the_top_byte_is_ignored_only_if_the_kernel_says_so)
{
	gva_t tagged = gva_tagged(HEAP, 0x2a);

	cr_expect_eq(abort_of(LOAD, tagged), 0);
	cr_expect(gva_untagged(tagged) == HEAP && gva_tag(tagged) == 0x2a);
	cr_expect(!gva_is_user(&guest.cpu, tagged) && gva_is_user(&guest.cpu, USER | BIT(60)));
	REG(ARM64_TCR_EL1) &= ~TCR_TBI;
	cr_expect_eq(abort_of(LOAD, tagged), FAULT_TRANSLATION);
}

Test(arm64_paging, user_pages_take_unprivileged_accesses)
{
	guest_map(USER, 1, USER_RW);
	cr_expect_eq(abort_of(LOAD, USER), FAULT_PERMISSION + 3);
	cr_expect_eq(abort_of(LOAD_AS_USER, USER), 0);
	cr_expect_eq(abort_of(LOAD_AS_USER, HEAP), FAULT_PERMISSION + 3);
	REG(ARM64_PSTATE) = PSTATE_EL1H | PSTATE_UAO;
	cr_expect_eq(abort_of(LOAD, USER), 0);
	cr_expect_eq(abort_of(LOAD_AS_USER, HEAP), 0);
}

Test(arm64_paging, a_table_can_forbid_writes)
{
	*guest_entry(HEAP, 21) |= BIT(62);
	cr_expect_eq(abort_of(LOAD, HEAP), 0);
	cr_expect_eq(abort_of(STORE, HEAP), FAULT_PERMISSION + 3);
}

Test(arm64_paging, access_and_dirty_flags_are_the_cpus_or_the_kernels_to_set)
{
	uint64_t *entry = guest_entry(HEAP, GUEST_PAGE_SHIFT);

	*entry = (*entry & ~PTE_ACCESSED) | PTE_READ_ONLY | PTE_DBM;
	cr_expect_eq(abort_of(LOAD, HEAP), FAULT_ACCESS_FLAG + 3);
	REG(ARM64_TCR_EL1) |= TCR_HA_HD;
	cr_expect_eq(abort_of(LOAD, HEAP), 0);
	cr_expect((*entry & PTE_ACCESSED) && (*entry & PTE_READ_ONLY));
	cr_expect_eq(abort_of(STORE, HEAP), 0);
	cr_expect_not(*entry & PTE_READ_ONLY);
	cr_expect_eq(abort_of(STORE, CODE + 64), FAULT_PERMISSION + 3);
}

Test(arm64_paging, an_abort_is_precise)
{
	gva_t end = HEAP + HEAP_PAGES * PAGE;

	REG(0) = end - 8;
	REG(1) = 7;
	REG(ARM64_PSTATE) = PSTATE_EL1H | PSTATE_NZCV;
	cr_assert_eq(guest_run(WORDS(0xa8810401 /* stp x1, x1, [x0], #16 */)), 0);
	cr_expect(guest_peek(end - 8) == 0 && REG(0) == end - 8);
	cr_expect_eq(REG(ARM64_PC), VECTORS + 0x200);
	cr_expect_eq(REG(ARM64_ESR_EL1), 0x96000047);
	cr_expect_eq(REG(ARM64_FAR_EL1), end);
	cr_expect_eq(REG(ARM64_ELR_EL1), CODE);
	cr_expect_eq(REG(ARM64_SPSR_EL1), PSTATE_EL1H | PSTATE_NZCV);
	cr_expect_eq(REG(ARM64_PSTATE), PSTATE_EL1H | PSTATE_NZCV | PSTATE_DAIF | PSTATE_PAN);
}

Test(arm64_paging, tables_outside_ram_map_nothing)
{
	struct translation where;

	*guest_entry(HEAP, 30) = BIT(40) | PTE_PAGE;
	cr_expect_eq(translate(HEAP, &where), -EFAULT);
}
