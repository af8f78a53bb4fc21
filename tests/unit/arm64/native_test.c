// SPDX-License-Identifier: MIT
/* Random instructions of each class, run on this CPU and in the emulator. Needs an arm64 host. */
#include <setjmp.h>
#include <signal.h>
#include <sys/mman.h>

#include "arch/arm64/emulator/interpret.h"
#include "tests/unit/arm64/guest.h"

#define ROUNDS 200
#define NR_REGISTERS 16
#define BASE_REGISTER 10

struct machine {
	uint64_t x[NR_REGISTERS];
	uint64_t flags;
};

static uint32_t *code;
static uint8_t *page; /* between two that fault; the guest has its copy at the same address */
static sigjmp_buf recovery;

static void recover(int signal)
{
	siglongjmp(recovery, signal);
}

static void native_init(void)
{
	uint64_t dczid;

	guest_init();
	code = mmap(NULL, PAGE, PROT_READ | PROT_WRITE | PROT_EXEC, MAP_PRIVATE | MAP_ANONYMOUS, -1,
		    0);
	page = mmap(NULL, 3 * PAGE, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	cr_assert(code != MAP_FAILED && page != MAP_FAILED);
	page += PAGE;
	cr_assert_eq(mprotect(page, PAGE, PROT_READ | PROT_WRITE), 0, "this needs 4 KiB pages");
	guest_map((gva_t)page, 1, USER_RW);
	REG(ARM64_PSTATE) = PSTATE_EL1H;
	__asm__("mrs %0, dczid_el0" : "=r"(dczid));
	REG(ARM64_DCZID_EL0) = dczid;
	signal(SIGILL, recover);
	signal(SIGSEGV, recover);
	signal(SIGBUS, recover);
}

TestSuite(arm64_native, .init = native_init);

static uint64_t random_number(void)
{
	static uint64_t state = 0x9e3779b97f4a7c15;

	state ^= state << 13;
	state ^= state >> 7;
	state ^= state << 17;
	return state;
}

/* Edge cases are where flags go wrong. */
static uint64_t random_operand(void)
{
	uint64_t near_edge = BIT(random_number() % 8 * 8 + 7) + random_number() % 3 - 1;
	const uint64_t choices[] = { random_number(), near_edge, -near_edge,
				     random_number() % 3 - 1 };

	return choices[random_number() % ARRAY_SIZE(choices)];
}

static struct machine random_machine(void)
{
	struct machine machine = { .flags = random_number() & PSTATE_NZCV };

	for (size_t i = 0; i < NR_REGISTERS; i++)
		machine.x[i] = random_operand();
	return machine;
}

static __attribute__((noinline)) void call_code(struct machine *machine)
{
#define EACH_PAIR(op)                                                                      \
	op " x0, x1, [%0, #0]\n" op " x2, x3, [%0, #16]\n" op " x4, x5, [%0, #32]\n" op    \
	   " x6, x7, [%0, #48]\n" op " x8, x9, [%0, #64]\n" op " x10, x11, [%0, #80]\n" op \
	   " x12, x13, [%0, #96]\n" op " x14, x15, [%0, #112]\n"
	__asm__ volatile(
		"ldr x16, [%0, #128]\n msr nzcv, x16\n" EACH_PAIR("ldp") "blr %1\n" EACH_PAIR(
			"stp") "mrs x16, nzcv\n str x16, [%0, #128]"
		:
		: "r"(machine), "r"(code)
		: "x0", "x1", "x2", "x3", "x4", "x5", "x6", "x7", "x8", "x9", "x10", "x11", "x12",
		  "x13", "x14", "x15", "x16", "x30", "v0", "v1", "v2", "v3", "v4", "v5", "v6", "v7",
		  "cc", "memory");
}

/* Returns the signal that @word raised, or 0. */
static int run_natively(uint32_t word, struct machine *machine)
{
	int signal = sigsetjmp(recovery, true);

	if (signal)
		return signal;
	if (code[0] != word) {
		code[0] = word;
		code[1] = 0xd65f03c0; /* ret */
		__builtin___clear_cache((char *)code, (char *)(code + 2));
	}
	call_code(machine);
	return 0;
}

static void load_guest(const struct machine *machine)
{
	memcpy(guest.cpu.registers, machine->x, sizeof(machine->x));
	flags_set(&guest.cpu, machine->flags >> PSTATE_NZCV_SHIFT);
}

static void expect_same_registers(uint32_t word, const struct machine *machine)
{
	cr_assert(!memcmp(guest.cpu.registers, machine->x, sizeof(machine->x)) &&
			  (REG(ARM64_PSTATE) & PSTATE_NZCV) == machine->flags,
		  "%08x", word);
}

static uint32_t random_word(struct encoding class)
{
	return (random_number() & ~class.mask) | class.value;
}

Test(arm64_native, data_processing)
{
	/* With the top bit of each register's number clear. */
	static const struct encoding classes[] = {
		{ 0x1f800210, 0x11000000 }, { 0x1f300210, 0x0b000000 }, { 0x1ff00210, 0x0b200000 },
		{ 0x1ff0fe10, 0x1a000000 }, { 0x1f100210, 0x0a000000 }, { 0x1f800210, 0x12000000 },
		{ 0x1f800010, 0x12800000 }, { 0x1f800210, 0x13000000 }, { 0x7ff0f210, 0x1ac02000 },
		{ 0x3ff00610, 0x3a400000 }, { 0x3ff00a10, 0x1a800000 },
	};

	for (size_t i = 0; i < ROUNDS * ARRAY_SIZE(classes); i++) {
		uint32_t word = random_word(classes[i / ROUNDS]);
		struct machine machine = random_machine();
		bool known;

		load_guest(&machine);
		known = interpret(&guest.cpu, word);
		cr_assert_eq(known, !run_natively(word, &machine), "%08x", word);
		expect_same_registers(word, &machine);
	}
}

/* Point @machine's base register so that @word's operand starts at @offset in the page. */
static struct insn aim(uint32_t word, struct machine *machine, int64_t offset)
{
	struct insn insn;

	machine->x[BASE_REGISTER] = 0;
	load_guest(machine);
	insn = guest_decode(WORDS(word));
	machine->x[BASE_REGISTER] =
		(gva_t)page + offset - gva_tagged(insn.accesses[0].addr, insn.accesses[0].tag);
	load_guest(machine);
	return guest_decode(WORDS(word));
}

static int signal_at(uint32_t word, struct machine machine, int64_t offset)
{
	aim(word, &machine, offset);
	return run_natively(word, &machine);
}

/* The operand fits at either end of the page, and not one byte further out. */
static void expect_extent(uint32_t word, struct machine machine, int64_t size)
{
	cr_assert(!signal_at(word, machine, (int64_t)PAGE - size) &&
			  signal_at(word, machine, (int64_t)PAGE - size + 1) &&
			  signal_at(word, machine, -1),
		  "%08x is not %jd bytes wide", word, (intmax_t)size);
}

static void expect_same_effect(uint32_t word, struct machine machine)
{
	struct insn insn = aim(word, &machine, 64);
	uint64_t *operand = (uint64_t *)(page + 64), copy[4];

	for (size_t i = 0; i < ARRAY_SIZE(copy); i++) {
		/* Often what a compare-and-swap expects. */
		operand[i] = random_number() % 2 ? random_operand() : machine.x[8 + i % 2];
		guest_poke((gva_t)&operand[i], operand[i]);
	}
	if (insn_emulate(&guest.ram, &guest.cpu, &insn, NO_LIMITS)) {
		cr_assert_eq(insn.arch.operation, OP_OTHER, "%08x is not emulated", word);
		return;
	}
	cr_assert_eq(run_natively(word, &machine), 0);
	expect_same_registers(word, &machine);
	gva_read(&guest.ram, &guest.cpu, (gva_t)operand, copy, sizeof(copy));
	cr_assert_arr_eq(copy, operand, sizeof(copy), "%08x", word);
}

Test(arm64_native, loads_and_stores)
{
	/* The base is X10, the first register X0 to X3, the second X4 to X7, and any third X8. */
	static const struct encoding classes[] = {
		{ 0x3b0003fc, 0x39000140 }, /* unsigned offset */
		{ 0x3b2003fc, 0x38000140 }, /* signed offset */
		{ 0x3b3f0ffc, 0x38280940 }, /* register offset */
		{ 0x3a0073fc, 0x28001140 }, /* pairs */
		{ 0x3f3f8ffc, 0x38280140 }, /* atomic operations */
		{ 0x3f3ffffc, 0x38288140 }, /* SWP */
		{ 0x3fbffffc, 0x089ffd40 }, /* LDAR, STLR */
		{ 0x3fbf7ffc, 0x08a87d40 }, /* CAS */
		{ 0xbfbf7ffd, 0x08287d40 }, /* CASP */
		{ 0x3f200ffc, 0x19000140 }, /* LDAPUR, STLUR */
		{ 0xbe1f03fc, 0x0c000140 }, /* SIMD structures */
	};
	unsigned int tried = 0;

	for (size_t i = 0; i < ROUNDS * ARRAY_SIZE(classes); i++) {
		uint32_t word = random_word(classes[i / ROUNDS]);
		struct machine machine = random_machine();
		struct insn insn = guest_decode(WORDS(word));
		int signal = insn.nr_accesses ? signal_at(word, machine, 0) : SIGILL;

		/* Unallocated, or newer than this CPU. */
		if (signal == SIGILL)
			continue;
		cr_assert_eq(signal, 0, "%08x faults at its own address", word);
		expect_extent(word, machine, (int64_t)insn.accesses[0].size);
		expect_same_effect(word, machine);
		tried++;
	}
	cr_expect_gt(tried, 3 * ROUNDS);
}
