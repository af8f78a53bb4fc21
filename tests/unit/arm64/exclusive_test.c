// SPDX-License-Identifier: MIT
#include <pthread.h>

#include "tests/unit/arm64/guest.h"

#define ROUNDS 20000

/* The loops of the kernel's atomic_add() and cmpxchg(). */
static const uint32_t add[] = {
	0xc85f7c01 /* ldxr x1, [x0] */,
	0x91000421 /* add x1, x1, #1 */,
	0xc802fc01 /* stlxr w2, x1, [x0] */,
	0x35ffffa2 /* cbnz w2, .-12 */,
};
static const uint32_t exchange[] = {
	0x885f7c01 /* ldxr w1, [x0] */, 0x4a030022 /* eor w2, w1, w3 */,
	0x35000062 /* cbnz w2, .+12 */, 0x8802fc04 /* stlxr w2, w4, [x0] */,
	0x35ffff82 /* cbnz w2, .-16 */,
};

TestSuite(arm64_exclusive, .init = guest_init);

Test(arm64_exclusive, a_pair_is_one_write_and_makes_progress)
{
	REG(0) = HEAP;
	REG(2) = 9;
	cr_expect(guest_decode(add, sizeof(add)).accesses[0].write);
	cr_assert_eq(guest_run(add, sizeof(add)), 0);
	cr_expect(guest_peek(HEAP) == 1 && REG(2) == 0 && REG(ARM64_PC) == CODE + 12);
}

Test(arm64_exclusive, a_failed_comparison_stores_nothing)
{
	guest_poke(HEAP, 5);
	REG(0) = HEAP;
	REG(4) = 7;
	cr_assert_eq(guest_run(exchange, sizeof(exchange)), 0);
	cr_expect(guest_peek(HEAP) == 5 && REG(1) == 5 && REG(ARM64_PC) == CODE + 20);
	REG(3) = 5;
	cr_assert_eq(guest_run(exchange, sizeof(exchange)), 0);
	cr_expect_eq(guest_peek(HEAP), 7);
}

Test(arm64_exclusive, sixteen_bytes_at_once)
{
	guest_poke(HEAP, 1);
	guest_poke(HEAP + 8, 2);
	REG(0) = HEAP;
	cr_assert_eq(guest_run(WORDS(0xc87f0801 /* ldxp x1, x2, [x0] */,
				     0xc8230402 /* stxp w3, x2, x1, [x0] */)),
		     0);
	cr_expect(guest_peek(HEAP) == 2 && guest_peek(HEAP + 8) == 1);
}

Test(arm64_exclusive, a_load_that_only_waits_is_a_read)
{
	static const uint32_t wait[] = { 0x885f7c01 /* ldxr w1, [x0] */, 0xd503205f /* wfe */ };

	REG(0) = HEAP;
	cr_expect_not(guest_decode(wait, sizeof(wait)).accesses[0].write);
	cr_assert_eq(guest_run(wait, sizeof(wait)), 0);
	cr_expect_eq(REG(ARM64_PC), CODE + 4);
}

Test(arm64_exclusive, a_store_behind_a_branch_makes_it_a_write)
{
	static const uint32_t far[] = { 0xc85f7c01 /* ldxr x1, [x0] */,
					0xb4000801 /* cbz x1, .+256 */, 0xd503205f /* wfe */ };

	guest_place(CODE + 260, WORDS(0xc8027c03 /* stxr w2, x3, [x0] */));
	REG(0) = HEAP;
	REG(3) = 7;
	cr_expect(guest_decode(far, sizeof(far)).accesses[0].write);
	cr_assert_eq(guest_run(far, sizeof(far)), 0);
	cr_expect_eq(guest_peek(HEAP), 7);
	/* Now the branch is not taken. */
	cr_expect_not(guest_decode(far, sizeof(far)).accesses[0].write);
}

Test(arm64_exclusive, a_store_that_traps_alone_fails)
{
	REG(0) = HEAP;
	REG(1) = 3;
	cr_assert_eq(guest_run(WORDS(0xc8027c01 /* stxr w2, x1, [x0] */)), 0);
	cr_expect(REG(2) == 1 && guest_peek(HEAP) == 0);
}

Test(arm64_exclusive, what_cannot_be_followed_is_not_left_to_spin)
{
	REG(0) = HEAP;
	cr_expect_eq(
		guest_run(WORDS(0xc85f7c01 /* ldxr x1, [x0] */, 0x9ac14c21 /* crc32x w1, w1, x1 */,
				0xc8027c01 /* stxr w2, x1, [x0] */)),
		-EDEADLK);
	cr_expect_eq(guest.cpu.changed, 0);
}

/* Stands for a vCPU that reaches the same memory without trapping. */
static void *add_natively(void *counter)
{
	for (int i = 0; i < 50 * ROUNDS; i++)
		__atomic_fetch_add((uint64_t *)counter, 1, __ATOMIC_RELAXED);
	return NULL;
}

Test(arm64_exclusive, no_update_is_lost_against_a_running_cpu)
{
	struct translation where;
	struct insn insn;
	pthread_t other;

	REG(0) = HEAP;
	insn = guest_decode(add, sizeof(add));
	cr_assert_eq(gva_translate(&guest.ram, &guest.cpu, HEAP, &where), 0);
	cr_assert_eq(pthread_create(&other, NULL, add_natively, ram_at(&guest.ram, where.gpa, 8)),
		     0);
	for (int done = 0; done < ROUNDS; done += !REG(2)) {
		REG(ARM64_PC) = CODE;
		insn_emulate(&guest.ram, &guest.cpu, &insn, NO_LIMITS);
	}
	pthread_join(other, NULL);
	cr_expect_eq(guest_peek(HEAP), UINT64_C(51) * ROUNDS);
}
