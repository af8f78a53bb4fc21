// SPDX-License-Identifier: MIT
/* What a comparison in user space cannot show: faults, limits, refusals and atomicity. */
#include <pthread.h>

#include "tests/unit/x86_64/guest.h"

#define LOAD "\x48\x8b\x07"		 /* mov (%rdi), %rax */
#define STORE "\x48\x89\x07"		 /* mov %rax, (%rdi) */
#define LOCK_XADD "\xf0\x48\x0f\xc1\x07" /* lock xadd %rax, (%rdi) */
#define REP_MOVSB "\xf3\xa4"
#define REP_STOSQ "\xf3\x48\xab"

#define HEAP_END (HEAP + HEAP_PAGES * PAGE)
#define PATTERN UINT64_C(0x1122334455667788)

static struct guest guest;
static uint64_t *const gpr = guest.cpu.gpr;

static void start(void)
{
	guest_create(&guest, 4);
	gpr[X86_RAX] = PATTERN;
}

TestSuite(emulate, .init = start);

static uint64_t *pte(gva_t gva)
{
	return guest_entry(&guest, gva, GUEST_PAGE_SHIFT);
}

static void expect_fault(gva_t address, uint32_t error_code)
{
	cr_assert(guest.cpu.page_fault.pending);
	cr_assert_eq(guest.cpu.page_fault.address, address);
	cr_assert_eq(guest.cpu.page_fault.error_code, error_code);
	cr_assert_eq(guest.cpu.rip, CODE);
}

static bool faults(const char *bytes, size_t len)
{
	cr_assert_eq(guest_run(&guest, bytes, len), 0);
	return guest.cpu.page_fault.pending;
}

Test(emulate, sets_accessed_and_dirty_bits)
{
	gpr[X86_RDI] = HEAP;
	cr_assert_not(faults(BYTES(LOAD)));
	cr_assert_eq(*pte(HEAP) & (PTE_ACCESSED | PTE_DIRTY), PTE_ACCESSED);
	cr_assert_not(faults(BYTES(STORE)));
	cr_assert(*pte(HEAP) & PTE_DIRTY);
	cr_assert_eq(*guest_entry(&guest, HEAP, 21) & (PTE_ACCESSED | PTE_DIRTY), PTE_ACCESSED);
}

Test(emulate, a_store_into_an_unmapped_page_writes_nothing_before_it)
{
	gpr[X86_RDI] = HEAP_END - 4;
	cr_assert(faults(BYTES(STORE)));
	expect_fault(HEAP_END, PF_WRITE);
	cr_assert_eq(guest_peek(&guest, HEAP_END - 8), 0);
}

Test(emulate, honours_write_protection_at_every_level)
{
	gpr[X86_RDI] = HEAP;
	*guest_entry(&guest, HEAP, 30) &= ~PTE_WRITABLE;
	cr_assert_not(faults(BYTES(LOAD)));
	cr_assert(faults(BYTES(STORE)));
	expect_fault(HEAP, PF_PRESENT | PF_WRITE);
	cr_assert_not(*pte(HEAP) & PTE_DIRTY);

	guest.cpu.cr0 &= ~X86_CR0_WP;
	cr_assert_not(faults(BYTES(STORE)));
}

Test(emulate, keeps_kernel_and_user_apart)
{
	guest_map(&guest, USER, 1, USER_RW);
	gpr[X86_RDI] = USER;
	cr_assert(faults(BYTES(LOAD)));
	expect_fault(USER, PF_PRESENT);
	guest.cpu.rflags |= X86_EFLAGS_AC;
	cr_assert_not(faults(BYTES(LOAD)));

	guest.cpu.cpl = 3;
	cr_assert_not(faults(BYTES(STORE)));
	gpr[X86_RDI] = HEAP;
	cr_assert(faults(BYTES(LOAD)));
	expect_fault(HEAP, PF_PRESENT | PF_USER);
}

Test(emulate, a_copy_to_user_space_stops_at_each_fault_and_resumes)
{
	guest_map(&guest, USER, 2, USER_RW);
	*pte(USER + PAGE) &= ~PTE_WRITABLE; /* copy on write */
	guest_poke(&guest, HEAP + 100 + PAGE, PATTERN);
	guest.cpu.rflags |= X86_EFLAGS_AC;
	gpr[X86_RSI] = HEAP;
	gpr[X86_RDI] = USER + PAGE - 100;
	gpr[X86_RCX] = 100 + PAGE + 8;

	cr_assert(faults(BYTES(REP_MOVSB)));
	expect_fault(USER + PAGE, PF_PRESENT | PF_WRITE);
	cr_assert(gpr[X86_RSI] == HEAP + 100 && gpr[X86_RCX] == PAGE + 8);

	*pte(USER + PAGE) |= PTE_WRITABLE;
	cr_assert(faults(BYTES(REP_MOVSB)));
	expect_fault(USER + 2 * PAGE, PF_WRITE);

	guest_map(&guest, USER + 2 * PAGE, 1, USER_RW);
	cr_assert_not(faults(BYTES(REP_MOVSB)));
	cr_assert_eq(guest.cpu.rip, CODE + 2);
	cr_assert_eq(guest_peek(&guest, USER + 2 * PAGE), PATTERN);
}

Test(emulate, a_copy_to_a_non_canonical_address_is_a_protection_fault)
{
	gpr[X86_RSI] = HEAP;
	gpr[X86_RDI] = 0xdead000000000100;
	gpr[X86_RCX] = 8;
	cr_assert(faults(BYTES(REP_MOVSB)));
	cr_assert(guest.cpu.page_fault.non_canonical && !guest.cpu.page_fault.error_code);
}

Test(emulate, a_long_repeat_lets_the_guest_run_in_between)
{
	guest_map(&guest, HEAP_END, MIB / PAGE, KERNEL_RW);
	gpr[X86_RDI] = HEAP;
	gpr[X86_RCX] = MIB / 8 + 1;
	cr_assert_not(faults(BYTES(REP_STOSQ)));
	cr_assert(guest.cpu.rip == CODE && gpr[X86_RCX] == 1 && gpr[X86_RDI] == HEAP + MIB);
}

Test(emulate, a_limited_repeat_ends_as_if_it_had_done_it_all)
{
	struct insn insn;

	gpr[X86_RDI] = HEAP;
	gpr[X86_RCX] = BIT(40);
	insn = guest_decode(&guest, BYTES(REP_STOSQ));
	cr_assert_eq(
		insn_emulate(&guest.ram, &guest.cpu, &insn, &(struct insn_limits){ 20, false }), 0);
	cr_assert(guest.cpu.rip == CODE + 3 && !gpr[X86_RCX] && gpr[X86_RDI] == HEAP + BIT(43));
	cr_assert_eq(guest_peek(&guest, HEAP + 8), PATTERN);
	cr_assert_eq(guest_peek(&guest, HEAP + 16), 0);
}

Test(emulate, dropped_writes_still_change_registers)
{
	const struct insn_limits drop = { UINT64_MAX, true };
	struct insn insn;

	guest_poke(&guest, HEAP, 7);
	gpr[X86_RDI] = HEAP;
	gpr[X86_RCX] = 2;
	insn = guest_decode(&guest, BYTES(LOCK_XADD));
	cr_assert_eq(insn_emulate(&guest.ram, &guest.cpu, &insn, &drop), 0);
	cr_assert_eq(gpr[X86_RAX], 7);

	gpr[X86_RAX] = PATTERN;
	insn = guest_decode(&guest, BYTES(REP_STOSQ));
	cr_assert_eq(insn_emulate(&guest.ram, &guest.cpu, &insn, &drop), 0);
	cr_assert_eq(gpr[X86_RDI], HEAP + 16);
	cr_assert_eq(guest_peek(&guest, HEAP), 7);
}

static void expect_step(const char *bytes, size_t len)
{
	struct insn insn = guest_decode(&guest, bytes, len);
	struct cpu_state before = guest.cpu;

	cr_assert_eq(insn_emulate(&guest.ram, &guest.cpu, &insn, NO_LIMITS), -ENOTSUP);
	cr_assert_arr_eq(gpr, before.gpr, sizeof(before.gpr));
	cr_assert(guest.cpu.rip == CODE && !guest.cpu.page_fault.pending);
}

Test(emulate, leaves_the_rest_to_the_cpu)
{
	gpr[X86_RDI] = gpr[X86_RSI] = gpr[X86_RSP] = HEAP + 65;
	gpr[X86_RCX] = 8;
	expect_step(BYTES("\xf3\x0f\x6f\x07")); /* movdqu */
	expect_step(BYTES("\xf2\x0f\x10\x07")); /* the other movsd */
	expect_step(BYTES("\x8c\x1f"));		/* mov %ds, (%rdi) */
	expect_step(BYTES("\xf7\x2f"));		/* imull (%rdi) */
	expect_step(BYTES("\xff\x17"));		/* call *(%rdi) */
	expect_step(BYTES("\xff\xf0"));		/* push %rax */
	expect_step(BYTES("\xf3\xa6"));		/* repe cmpsb */
	expect_step(BYTES(LOCK_XADD));		/* not aligned */
	expect_step(BYTES("\x48\x0f\xc7\x0f")); /* cmpxchg16b, not aligned */

	*pte(USER) = 0xfee00000 | KERNEL_RW; /* a device */
	gpr[X86_RDI] = USER;
	expect_step(BYTES(REP_MOVSB));
}

Test(emulate, a_step_that_would_fault_is_a_fault)
{
	gpr[X86_RDI] = HEAP_END - 8;
	cr_assert(faults(BYTES("\xf3\x0f\x6f\x07"))); /* movdqu */
	expect_fault(HEAP_END, 0);
}

#define INCREMENTS 200000

static bool emulator_done;

/* Another vCPU, for which the page is open. */
static void *increment_natively(void *counter)
{
	uintptr_t count = 0;

	while (!__atomic_load_n(&emulator_done, __ATOMIC_RELAXED)) {
		__atomic_fetch_add((uint64_t *)counter, 1, __ATOMIC_SEQ_CST);
		count++;
	}
	__atomic_fetch_sub((uint64_t *)counter, count, __ATOMIC_SEQ_CST);
	return NULL;
}

/* @succeeded says whether the instruction, just run, added one to the counter. */
static void race(const char *bytes, size_t len, bool (*succeeded)(void))
{
	uint8_t *counter = guest_map(&guest, HEAP_END, 1, KERNEL_RW);
	struct insn insn;
	pthread_t other;
	int failures = 0;

	gpr[X86_RDI] = HEAP_END;
	gpr[X86_RDX] = gpr[X86_RCX] = 0;
	insn = guest_decode(&guest, bytes, len);
	cr_assert_eq(pthread_create(&other, NULL, increment_natively, counter), 0);
	for (int done = 0; done < INCREMENTS && !failures;) {
		guest.cpu.rip = CODE;
		gpr[X86_RBX] = gpr[X86_RAX] + 1;
		failures += insn_emulate(&guest.ram, &guest.cpu, &insn, NO_LIMITS) != 0;
		done += guest.cpu.rip != CODE && succeeded();
	}
	__atomic_store_n(&emulator_done, true, __ATOMIC_RELAXED);
	cr_assert_eq(pthread_join(other, NULL), 0);
	cr_assert_eq(guest_peek(&guest, HEAP_END), INCREMENTS);
}

static bool always(void)
{
	return true;
}

static bool exchanged(void)
{
	return guest.cpu.rflags & X86_EFLAGS_ZF;
}

Test(emulate, lock_inc_loses_no_update)
{
	race(BYTES("\xf0\x48\xff\x07"), always);
}

Test(emulate, lock_cmpxchg_loses_no_update)
{
	race(BYTES("\xf0\x48\x0f\xb1\x1f"), exchanged);
}

Test(emulate, lock_cmpxchg16b_loses_no_update)
{
	race(BYTES("\xf0\x48\x0f\xc7\x0f"), exchanged);
}
