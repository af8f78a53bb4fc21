// SPDX-License-Identifier: MIT
/* arm64: instructions under page tables that may be damaged, and stacks of frame records. */
#include "arch/unwind.h"
#include "tests/fuzz/targets/machine.h"
#include "tests/unit/arm64/guest.h"

#define CODE_BYTES 32
#define FUNCTION_SIZE 64
#define MAX_FRAMES 32
#define TAGGED_HEAP (HEAP ^ UINT64_C(0x0c) << 56)

static const uint64_t bases[] = { HEAP, 0, CODE, USER, TAGGED_HEAP, -PAGE, BIT(48) - PAGE };

static uint64_t take_word(struct span *in)
{
	return take_near(in, bases, ARRAY_SIZE(bases));
}

static void take_guest(struct span *in, size_t code_bytes)
{
	static const unsigned int address_bits[] = { 48, 52 };

	guest_create(take_one_of(in, address_bits));
	guest_map(USER, 1, USER_RW);
	take_into_guest(in, code_bytes, &guest.ram, &guest.cpu, CODE);
	REG(ARM64_PC) = CODE;
	for (unsigned int i = ARM64_X0; i <= ARM64_SP_EL1; i++)
		REG(i) = take_word(in);
}

/* Last of all, since the rig trusts the tables that it walks. */
static void damage_translation(struct span *in)
{
	gva_t page = HEAP + take_number(in, 1) % HEAP_PAGES * PAGE;
	uint64_t *entry = guest_entry(page, GUEST_PAGE_SHIFT + take_number(in, 1) % 3 * 9);

	*entry ^= take_number(in, 8);
	REG(ARM64_TCR_EL1) ^= take_number(in, 8);
	REG(ARM64_SCTLR_EL1) ^= take_number(in, 8);
	REG(ARM64_PSTATE) ^= take_number(in, 4);
}

FUZZ_TARGET(emulate_arm64)
{
	const void *page;
	struct insn insn;
	bool ran;

	take_guest(in, CODE_BYTES);
	take_into_guest(in, 16, &guest.ram, &guest.cpu, HEAP);
	page = page_at(&guest.ram, &guest.cpu, HEAP);
	damage_translation(in);
	if (take_number(in, 1) == 1 && !insn_decode(&guest.ram, &guest.cpu, &insn) &&
	    insn.nr_accesses)
		insn_whole_call(&guest.ram, &guest.cpu, &insn.accesses[0]);
	ran = emulate_some(in, &guest.ram, &guest.cpu, page);
	ram_release(&guest.ram);
	return ran;
}

static bool function_at(const void *context, gva_t pc, struct function_code *code)
{
	*code = (struct function_code){ .body = { ALIGN_DOWN(pc, FUNCTION_SIZE), FUNCTION_SIZE } };
	return pc - CODE < PAGE;
}

static gva_t kernel_symbol(const void *context, const char *name)
{
	return CODE + strlen(name) % 4 * FUNCTION_SIZE;
}

FUZZ_TARGET(unwind_arm64)
{
	const struct code_map map = { .function_at = function_at, .kernel_symbol = kernel_symbol };
	struct unwinder *unwinder = unwinder_create(&map);
	struct call_site sites[MAX_FRAMES];
	size_t count;

	take_guest(in, 2 * FUNCTION_SIZE);
	REG(ARM64_PC) = take_word(in);
	for (gva_t slot = HEAP; in->size && slot < HEAP + PAGE; slot += 8)
		guest_poke(slot, take_word(in));
	count = unwinder_walk(unwinder, &guest.ram, &guest.cpu, sites, MAX_FRAMES);
	ensure(count <= MAX_FRAMES);
	unwinder_destroy(unwinder);
	ram_release(&guest.ram);
	return count > 2;
}
