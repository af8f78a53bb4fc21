// SPDX-License-Identifier: MIT
#include "tests/unit/arm64/guest.h"

#define CPYP 0x1d010440 /* cpyp [x0]!, [x1]!, x2! */
#define CPYM 0x1d410440 /* cpym [x0]!, [x1]!, x2! */

TestSuite(arm64_emulate, .init = guest_init);

Test(arm64_emulate, loads_extend_and_write_back)
{
	guest_poke(HEAP + 8, 0x80000001fffffffe);
	REG(0) = HEAP;
	cr_assert_eq(guest_run(WORDS(0x69c10801 /* ldpsw x1, x2, [x0, #8]! */)), 0);
	cr_expect(REG(0) == HEAP + 8 && REG(1) == (uint64_t)-2 && REG(2) == 0xffffffff80000001);
	cr_assert_eq(guest_run(WORDS(0x38dff401 /* ldrsb w1, [x0], #-1 */)), 0);
	cr_expect(REG(0) == HEAP + 7 && REG(1) == 0xfffffffe && REG(ARM64_PC) == CODE + 4);
}

Test(arm64_emulate, a_pair_can_straddle_two_pages)
{
	REG(0) = HEAP + PAGE - 11;
	REG(1) = 0x0102030405060708;
	REG(2) = 0x1112131415161718;
	cr_assert_eq(guest_run(WORDS(0xa9000801 /* stp x1, x2, [x0] */)), 0);
	cr_assert_eq(guest_run(WORDS(0xa9400c00 /* ldp x0, x3, [x0] */)), 0);
	cr_expect(REG(0) == REG(1) && REG(3) == REG(2));
	cr_expect_eq(guest_peek(HEAP + PAGE), 0x1112131415);
}

Test(arm64_emulate, atomics_return_what_was_there)
{
	guest_poke(HEAP, 0x11ff);
	REG(0) = HEAP;
	REG(1) = 2;
	cr_assert_eq(guest_run(WORDS(0x38210002 /* ldaddb w1, w2, [x0] */)), 0);
	cr_expect(REG(2) == 0xff && guest_peek(HEAP) == 0x1101);
	REG(2) = REG(3) = 0;
	REG(4) = 4;
	REG(5) = 5;
	cr_assert_eq(guest_run(WORDS(0x48227c04 /* casp x2, x3, x4, x5, [x0] */)), 0);
	cr_expect(REG(2) == 0x1101 && guest_peek(HEAP) == 0x1101);
	cr_assert_eq(guest_run(WORDS(0x48227c04 /* casp x2, x3, x4, x5, [x0] */)), 0);
	cr_expect(guest_peek(HEAP) == 4 && guest_peek(HEAP + 8) == 5);
}

Test(arm64_emulate, dropped_writes_leave_memory_alone)
{
	static const uint32_t writes[] = {
		0xf9000001 /* str x1, [x0] */,
		0xf8218002 /* swp x1, x2, [x0] */,
		0xd50b7420 /* dc zva, x0 */,
	};
	const struct insn_limits drop = { .max_bytes = UINT64_MAX, .drop_writes = true };

	guest_poke(HEAP, 9);
	REG(0) = HEAP;
	for (size_t i = 0; i < ARRAY_SIZE(writes); i++) {
		struct insn insn = guest_decode(WORDS(writes[i]));

		cr_assert_eq(insn_emulate(&guest.ram, &guest.cpu, &insn, &drop), 0);
		cr_expect(guest_peek(HEAP) == 9 && REG(ARM64_PC) == CODE + 4);
	}
}

Test(arm64_emulate, the_cpu_steps_what_is_not_emulated_once_it_is_mapped)
{
	REG(0) = HEAP + 1;
	cr_expect_eq(guest_run(WORDS(0x3d800000 /* str q0, [x0] */)), -ENOTSUP);
	cr_expect_eq(guest_run(WORDS(0xb8210002 /* ldadd w1, w2, [x0] */)), -ENOTSUP);
	cr_expect_eq(guest.cpu.changed, 0);
	REG(0) = HEAP + HEAP_PAGES * PAGE - 1;
	cr_expect_eq(guest_run(WORDS(0x3d800000 /* str q0, [x0] */)), 0);
	cr_expect_eq(REG(ARM64_PC), VECTORS + 0x200);
}

static uint64_t fetch_counting(const void *source, enum arm64_register name)
{
	return ((const struct cpu_state *)source)->registers[name];
}

/* Each one costs an ioctl. */
Test(arm64_emulate, a_load_needs_four_registers_and_changes_two)
{
	struct cpu_state lazy = { .fetch = fetch_counting, .source = &guest.cpu }, saved;
	struct insn insn;

	REG(0) = HEAP;
	REG(9) = 99;
	guest_decode(WORDS(0xf9400001 /* ldr x1, [x0] */));
	cr_assert_eq(insn_decode(&guest.ram, &lazy, &insn), 0);
	cr_assert_eq(insn_emulate(&guest.ram, &lazy, &insn, NO_LIMITS), 0);
	cr_expect_eq(lazy.changed, BIT(1) | BIT(ARM64_PC));
	cr_expect_eq(lazy.known & ~lazy.changed,
		     BIT(0) | BIT(ARM64_TCR_EL1) | BIT(ARM64_TTBR1_EL1));

	cpu_save(&saved, &lazy);
	REG(9) = 0;
	cr_expect(x_get(&saved, 9) == 99 && (saved.changed & BIT(9)));
	cr_expect_not(saved.changed & BIT(ARM64_TTBR0_EL1));
}

Test(arm64_emulate, a_block_copy_is_two_ranges_and_may_overlap)
{
	struct insn insn;

	for (uint64_t i = 0; i < PAGE / 4; i++)
		guest_poke(HEAP + 8 * i, i);
	REG(0) = HEAP + 24;
	REG(1) = HEAP;
	REG(2) = 2 * PAGE;
	insn = guest_decode(WORDS(CPYP));
	cr_assert(insn.repeats && insn.nr_accesses == 2);
	cr_expect(insn.accesses[1].addr == HEAP + 24 && insn.accesses[1].size == 2 * PAGE);
	cr_assert_eq(guest_run(WORDS(CPYP)), 0);
	cr_expect(REG(ARM64_PC) == CODE + 12 && REG(2) == 0);
	for (uint64_t i = 0; i < PAGE / 4; i++)
		cr_assert_eq(guest_peek(HEAP + 24 + 8 * i), i);
}

Test(arm64_emulate, a_block_copy_is_taken_up_in_either_format)
{
	static const struct {
		unsigned int flags;
		int offset, size;
	} formats[] = {
		{ 0, 16, -16 }, { 0, 0, 16 }, { FLAG_C, 0, 16 }, { FLAG_C | FLAG_N, 16, 16 }
	};

	for (size_t i = 0; i < ARRAY_SIZE(formats); i++) {
		guest_poke(HEAP + 8, 100 + i);
		flags_set(&guest.cpu, formats[i].flags);
		REG(0) = HEAP + PAGE + formats[i].offset;
		REG(1) = HEAP + formats[i].offset;
		REG(2) = formats[i].size;
		cr_assert_eq(guest_run(WORDS(CPYM)), 0);
		cr_expect_eq(guest_peek(HEAP + PAGE + 8), 100 + i);
		cr_expect(REG(ARM64_PC) == CODE + 8 && REG(2) == 0);
	}
}

Test(arm64_emulate, a_cut_copy_down_to_a_device_is_stepped_only_with_nothing_changed)
{
	const struct insn_limits limits = { .max_bytes = 8 };
	struct insn insn;

	*guest_entry(HEAP + PAGE, GUEST_PAGE_SHIFT) = KERNEL_RW; /* below RAM */
	flags_set(&guest.cpu, 0);
	REG(0) = HEAP + PAGE;
	REG(1) = HEAP;
	REG(2) = 32;
	insn = guest_decode(WORDS(CPYM));
	cr_assert_eq(insn_emulate(&guest.ram, &guest.cpu, &insn, &limits), 0);
	cr_expect(REG(ARM64_PC) == CODE && REG(2) == 8);
	insn = guest_decode(WORDS(CPYM));
	cr_assert_eq(insn_emulate(&guest.ram, &guest.cpu, &insn, &limits), -ENOTSUP);
	cr_expect(REG(ARM64_PC) == CODE && REG(2) == 8);
}

Test(arm64_emulate, a_block_fill_stops_at_a_fault_with_its_progress)
{
	gva_t end = HEAP + HEAP_PAGES * PAGE;

	REG(0) = end - 8;
	REG(1) = 0x5a;
	REG(2) = 20;
	cr_assert_eq(guest_run(WORDS(0x19c10440 /* setp [x0]!, x2!, x1 */)), 0);
	cr_expect(REG(0) == end && REG(2) == 12 && REG(ARM64_FAR_EL1) == end);
	cr_expect_eq(guest_peek(end - 8), 0x5a5a5a5a5a5a5a5a);
}

Test(arm64_emulate, a_copy_loop_is_followed_to_its_end)
{
	enum insn_next next;
	struct insn insn;

	REG(0) = HEAP + PAGE;
	REG(3) = REG(0) + 32;
	REG(1) = HEAP + 32;
	REG(2) = 64;
	guest_poke(HEAP + 88, 42);
	insn = guest_decode(WORDS(0xa8c11424 /* ldp x4, x5, [x1], #16 */,
				  0xa8811464 /* stp x4, x5, [x3], #16 */,
				  0xf1004042 /* subs x2, x2, #16 */, 0x54ffffa8 /* b.hi .-12 */));
	cr_assert(insn_whole_call(&guest.ram, &guest.cpu, insn.accesses));
	cr_expect(insn.accesses[0].addr == HEAP && insn.accesses[0].size == 96);
	while ((next = insn_advance(&guest.ram, &guest.cpu, &insn)) == NEXT_ACCESS)
		cr_assert_eq(insn_emulate(&guest.ram, &guest.cpu, &insn, NO_LIMITS), 0);
	cr_expect(next == NEXT_RETURN && guest_peek(HEAP + PAGE + 88) == 42);
}
