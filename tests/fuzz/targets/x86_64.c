// SPDX-License-Identifier: MIT
/* x86-64: instructions under page tables that may be damaged, and stacks under ORC tables. */
#include "monitor/symbols/tables.h"
#include "tests/fuzz/targets/machine.h"
#include "tests/unit/x86_64/guest.h"

#define CODE_BYTES 32
#define FUNCTION_SIZE 64
#define MAX_FRAMES 32
#define ORC_IP_SIZE 4
#define ORC_ENTRY_SIZE 6
/* Code that has no symbol is only believed in module space. */
#define GENERATED UINT64_C(0xffffffffc0000000)

static const uint64_t bases[] = { HEAP, 0, CODE, USER, GENERATED, -PAGE, BIT(47) - PAGE };

static uint64_t take_word(struct span *in)
{
	return take_near(in, bases, ARRAY_SIZE(bases));
}

static void take_registers(struct span *in, struct cpu_state *cpu)
{
	for (unsigned int i = 0; i < X86_NR_GPRS; i++)
		cpu->gpr[i] = take_word(in);
	cpu->rflags |= take_number(in, 3);
	cpu->gs_base = take_word(in);
}

/* Last of all, since the rig trusts the tables that it walks. */
static void damage_entry(struct span *in, struct guest *guest)
{
	gva_t page = HEAP + take_number(in, 1) % HEAP_PAGES * PAGE;
	uint64_t *entry = guest_entry(guest, page, GUEST_PAGE_SHIFT + take_number(in, 1) % 4 * 9);

	*entry ^= take_number(in, 8);
}

FUZZ_TARGET(emulate_x86_64)
{
	uint8_t setup = take_number(in, 1);
	struct guest guest;
	const void *page;
	bool ran;

	guest_create(&guest, setup & 1 ? 5 : 4);
	guest_map(&guest, USER, 1, USER_RW);
	guest.cpu.cpl = setup & 2 ? 3 : 0;
	guest.cpu.rip = setup & 4 ? CODE + PAGE - CODE_BYTES : CODE;
	page = page_at(&guest.ram, &guest.cpu, HEAP);
	take_into_guest(in, CODE_BYTES, &guest.ram, &guest.cpu, guest.cpu.rip);
	take_into_guest(in, 16, &guest.ram, &guest.cpu, HEAP);
	take_registers(in, &guest.cpu);
	damage_entry(in, &guest);
	ran = emulate_some(in, &guest.ram, &guest.cpu, page);
	ram_release(&guest.ram);
	return ran;
}

static uint64_t rule_at(const void *tables, gva_t pc)
{
	return tables_rule_at(tables, pc);
}

/* Four functions, each with a cold part further on. */
static bool function_at(const void *context, gva_t pc, struct function_code *code)
{
	gva_t start = CODE + ALIGN_DOWN(pc - CODE, FUNCTION_SIZE) % (4 * FUNCTION_SIZE);

	code->body = (struct code_range){ start, FUNCTION_SIZE };
	code->cold = (struct code_range){ start + 4 * FUNCTION_SIZE, FUNCTION_SIZE };
	return pc - CODE < 8 * FUNCTION_SIZE;
}

static gva_t kernel_symbol(const void *context, const char *name)
{
	return CODE + FUNCTION_SIZE;
}

static uint32_t take_rules(struct span *in, struct code_tables *to)
{
	size_t count = take_number(in, 1) % 32;
	struct unwind_tables tables = { .ips_address = CODE };
	struct unwind_entry *rules;
	uint32_t format;

	tables.ips = take_copy(in, count * ORC_IP_SIZE);
	tables.entries = take_copy(in, count * ORC_ENTRY_SIZE);
	format = unwind_format(&tables);
	ensure(!unwind_decode(&tables, format, &rules, &to->nr_rules));
	for (size_t i = 1; i < to->nr_rules; i++)
		ensure(rules[i - 1].pc <= rules[i].pc);
	to->rules = rules;
	free((void *)tables.ips.data);
	free((void *)tables.entries.data);
	return format;
}

FUZZ_TARGET(orc)
{
	struct code_tables tables = { 0 };
	const struct code_map map = { take_rules(in, &tables), &tables, rule_at, function_at,
				      kernel_symbol,	       NULL,	NULL };
	struct unwinder *unwinder = unwinder_create(&map);
	struct call_site sites[MAX_FRAMES];
	struct guest guest;
	size_t count;

	guest_create(&guest, 4);
	guest_map(&guest, GENERATED, 1, PTE_PRESENT);
	take_into_guest(in, take_size(in), &guest.ram, &guest.cpu, CODE);
	take_into_guest(in, take_size(in), &guest.ram, &guest.cpu, GENERATED);
	take_registers(in, &guest.cpu);
	guest.cpu.rip = take_word(in);
	for (gva_t slot = HEAP; in->size && slot < HEAP + PAGE; slot += 8)
		guest_poke(&guest, slot, take_word(in));

	count = unwinder_walk(unwinder, &guest.ram, &guest.cpu, sites, MAX_FRAMES);
	ensure(count <= MAX_FRAMES);
	unwinder_destroy(unwinder);
	free((void *)tables.rules);
	ram_release(&guest.ram);
	return count > 2;
}
