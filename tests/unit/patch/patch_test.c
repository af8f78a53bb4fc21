// SPDX-License-Identifier: MIT
/* What the patcher moves of code.S, and what it leaves alone. */
#include <criterion/criterion.h>
#include <elf.h>
#include <errno.h>

#include "tests/e2e/patch_all/loader.h"
#include "tests/unit/patch/input.h"
#include "util/mapping.h"

static struct span file;
static struct loaded loaded;
static struct patch_source source;
static struct patch_counts counts;
static struct twin *twin;
static struct error err;

static void load(void)
{
	cr_assert_eq(map_file(&file, CODE_OBJECT, &err), 0, "%s", err.text);
	cr_assert(load_module(&loaded, file.data, file.size, &source));
}

static void patch_with(unsigned int probes)
{
	load();
	source.probes = probes;
	cr_assert_eq(patch_loaded(&loaded, &source, &counts, &twin, &err), 0, "%s", err.text);
}

static void load_and_patch(void)
{
	patch_with(BIT(PROBE_BOUNDS));
}

static void unload(void)
{
	twin_destroy(twin);
	free(loaded.bytes);
	unmap_file(&file);
}

static void *in_memory(gva_t address)
{
	return loaded.bytes + (address - LOADED_AT);
}

static Elf64_Shdr *section_of_type(uint32_t type)
{
	Elf64_Shdr *section = in_memory(source.sections);

	while (section->sh_type != type)
		section++;
	return section;
}

static gva_t address_of(const char *name)
{
	const Elf64_Shdr *symtab = section_of_type(SHT_SYMTAB),
			 *sections = in_memory(source.sections);
	const char *names = in_memory(sections[symtab->sh_link].sh_addr);
	const Elf64_Sym *symbols = in_memory(symtab->sh_addr);

	for (size_t i = 0; i < symtab->sh_size / sizeof(*symbols); i++) {
		if (!strcmp(names + symbols[i].st_name, name))
			return symbols[i].st_value;
	}
	cr_assert_fail("no symbol %s", name);
	return 0;
}

static bool is_unchanged(const char *name, size_t len)
{
	uint8_t shipped[16];

	memcpy(shipped, in_memory(address_of(name)), len);
	twin_hide_doors(twin, address_of(name), shipped, len);
	return !memcmp(shipped, in_memory(address_of(name)), len);
}

/* Follow the jumps from where @name was shipped, and return the place that they lead to. */
static const struct twin_place *enter_at(const char *name)
{
	gva_t pc = address_of(name);
	const uint8_t *code = in_memory(pc);
	int32_t distance;

	if (code[0] == 0xeb) {
		pc += 2 + (int8_t)code[1];
		code = in_memory(pc);
	}
	cr_assert_eq(code[0], 0xe9, "%s has no door", name);
	memcpy(&distance, code + 1, sizeof(distance));
	return twin_place_at(twin, pc + 5 + distance);
}

static void expect_checked_from_its_door(const char *name)
{
	const struct twin_place *place = enter_at(name);

	cr_expect_eq(place->kind, PLACE_CHECK, "%s", name);
	cr_expect_eq(place_shipped(twin, place), address_of(name), "%s", name);
	cr_expect_eq(twin_running_insn(twin, address_of(name)), place_address(twin, place), "%s",
		     name);
}

TestSuite(patch, .init = load_and_patch, .fini = unload);

Test(patch, each_way_into_moved_code_has_a_door)
{
	expect_checked_from_its_door("at_short_door");
	expect_checked_from_its_door("at_before_call");
	expect_checked_from_its_door("at_nameless");
	expect_checked_from_its_door("fixed_up");
	expect_checked_from_its_door("at_static_branch");
	expect_checked_from_its_door("at_case");
}

Test(patch, what_the_kernel_knows_by_address_stays)
{
	cr_expect(is_unchanged("static_key", 5));
	cr_expect(is_unchanged("between_calls", 5));
	cr_expect(is_unchanged("at_fixup", 3));
	cr_expect_eq(twin_running_insn(twin, address_of("at_fixup")), address_of("at_fixup"));
}

Test(patch, an_access_that_stays_is_checked_on_the_way_to_it)
{
	const struct twin_place *careful = twin->places + twin->nr_usual_places;

	/* The quick check comes early, where a register is free. */
	cr_expect_eq(enter_at("with_fixup")->kind, PLACE_CHECK);
	while (careful->kind != PLACE_CHECK ||
	       place_shipped(twin, careful) != address_of("at_fixup"))
		cr_assert_lt(++careful, twin->places + twin->nr_places);
	cr_expect_eq(twin_checked_insn(twin, careful), address_of("at_fixup"));
}

Test(patch, what_cannot_be_moved_safely_is_left_and_counted)
{
	static const char *const names[] = {
		"at_no_room",	  "at_computed",	"at_relative",	"at_overlap",
		"at_before_data", "at_before_nonsense", "at_unreached", "at_noinstr",
	};

	for (size_t i = 0; i < sizeof(names) / sizeof(names[0]); i++)
		cr_expect(is_unchanged(names[i], 5), "%s", names[i]);
	cr_expect_eq(counts.functions_left, 8);
	/* Each of those, the table's entry, and the data that looks like an access. */
	cr_expect_eq(counts.accesses - counts.checked, 10);
	cr_expect_eq(counts.checked, 9);
}

Test(patch, a_kprobe_fits_only_at_a_patched_functions_way_in)
{
	cr_expect_not(twin_has_in_interior(twin, address_of("with_fixup")));
	cr_expect(twin_has_in_interior(twin, address_of("at_fixup")));
	cr_expect_not(twin_has_in_interior(twin, address_of("at_computed") + 7));
}

static void patch_fully(void)
{
	patch_with(BIT(NR_PROBES) - 1);
}

TestSuite(blocks, .init = patch_fully, .fini = unload);

/* The code is the first thing in the image. */
static struct block *block_of(const char *name)
{
	uint32_t address = address_of(name) - address_of("between_calls");
	const struct block *block = map_block_from(twin->map, address);

	cr_assert_leq(block->address, address, "%s is in no block", name);
	return &twin->map->blocks[block - twin->map->blocks];
}

Test(blocks, take_nothing_from_the_checks)
{
	cr_expect_eq(counts.checked, 9);
	cr_expect(is_unchanged("static_key", 5));
	cr_expect(is_unchanged("at_fixup", 3));
}

Test(blocks, end_at_calls_and_where_other_code_leads_in)
{
	cr_expect_neq(block_of("at_short_door"), block_of("between_calls"));
	cr_expect_neq(block_of("fixed_up"), block_of("at_fixup"));
	cr_expect_eq(block_of("at_fixup"), block_of("with_fixup"));
}

Test(blocks, of_a_function_with_no_access_have_probes)
{
	cr_expect(block_is_known(block_of("without_access")));
	cr_expect(block_of("without_access")->flags & BLOCK_BRANCHES);
}

Test(blocks, that_are_left_are_unknown)
{
	cr_expect_not(block_is_known(block_of("at_computed")));
	cr_expect_not(block_is_known(block_of("at_unreached")));
	cr_expect_not(block_is_known(block_of("at_overlap")));
}

Test(blocks, with_no_room_go_by_the_one_before)
{
	uint8_t tallies[NR_TALLY_KINDS * 256];
	struct block *follower = block_of("after_a_call");

	cr_assert_leq(twin->map->nr_blocks, 256);
	memset(tallies, TALLY_UNTOUCHED, sizeof(tallies));
	map_read_tallies(twin->map, tallies);
	cr_expect(block_is_known(follower) && !(follower->flags & BLOCK_REACHED));
	tallies[follower - 1 - twin->map->blocks] = 0;
	map_read_tallies(twin->map, tallies);
	cr_expect(follower->flags & BLOCK_REACHED);
}

TestSuite(patch_refusal, .init = load, .fini = unload);

static void expect_refusal(int error, const char *words)
{
	cr_expect_eq(patch_loaded(&loaded, &source, &counts, &twin, &err), error);
	cr_expect(strstr(err.text, words), "%s", err.text);
}

Test(patch_refusal, a_live_patch)
{
	section_of_type(SHT_RELA)->sh_flags |= 0x00100000;
	expect_refusal(-ENOTSUP, "live patch");
}

Test(patch_refusal, code_that_is_not_in_memory)
{
	section_of_type(SHT_PROGBITS)->sh_addr = LOADED_AT - GUEST_PAGE_SIZE;
	expect_refusal(-EFAULT, "not in memory");
}

Test(patch_refusal, a_twin_out_of_reach_changes_nothing)
{
	const struct patch_room far_away = { LOADED_BOUNDS, LOADED_BOUNDS,
					     .bounds = LOADED_BOUNDS };
	struct patch *patch;

	cr_assert_eq(patch_begin(&patch, &source, &err), 0);
	while (patch_plan(patch, &err))
		;
	cr_expect_eq(patch_write_twin(patch, &source.memory, far_away, &twin, &err), -ERANGE);
	cr_expect(is_unchanged("at_case", 5));
	patch_destroy(patch);
}
