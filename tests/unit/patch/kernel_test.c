// SPDX-License-Identifier: MIT
/* Which of kernel.S's functions are patched, and what stays in place in them. */
#include <criterion/criterion.h>
#include <errno.h>
#include <sys/mman.h>
#include <unistd.h>

#include "patch/kernel/doors.h"
#include "patch/kernel/plans.h"
#include "patch/kernel/text.h"
#include "patch/module.h"

#define AT(name)                             \
	({                                   \
		extern uint8_t toy_##name[]; \
		(gva_t) toy_##name;          \
	})
#define PART(start, end) ((struct kernel_part){ start, { (uint8_t *)(start), (end) - (start) } })
#define TWIN (ALIGN_UP(AT(end), GUEST_PAGE_SIZE) + GIB)

extern const struct kernel_symbol toy_symbols[], toy_symbols_end[];

static struct kernel_file file;
static struct text outline;
static struct kernel_text text;
static struct patch_counts counts;
static struct twin *twin;
static struct plan_store store;
static struct error err;
static uint8_t shipped[GUEST_PAGE_SIZE];

static int read_text(void *context, gva_t address, void *to, size_t len)
{
	memcpy(to, (const void *)address, len);
	return 0;
}

static int write_text(void *context, gva_t address, const void *from, size_t len)
{
	if (address < TWIN)
		memcpy((void *)address, from, len);
	return 0;
}

static const struct patch_memory memory = { NULL, read_text, write_text };

static int open_text(void)
{
	text_close(&text);
	text_free(&outline);
	cr_assert_eq(outline_make(&outline, &file), 0);
	return text_open(&text, (struct span){ (uint8_t *)outline.data, outline.len }, AT(_stext),
			 &err);
}

static void set_up(void)
{
	file = (struct kernel_file){
		.code = PART(AT(_stext), AT(_etext)),
		.data = { PART(AT(data), AT(fixups)) },
		.fixups = PART(AT(fixups), AT(end)),
		.symbols = toy_symbols,
		.nr_symbols = toy_symbols_end - toy_symbols,
	};
	memcpy(shipped, file.code.bytes.data, file.code.bytes.size);
	cr_assert_eq(open_text(), 0, "%s", err.text);
}

static void tear_down(void)
{
	twin_destroy(twin);
	text_close(&text);
	text_free(&outline);
}

static void patch_wanted(void)
{
	const struct hvsan_detour detours[HVSAN_MAX_DETOURS] = { { AT(memcpy), TWIN - MIB } };
	const struct patch_room room = { .twin = TWIN,
					 .tallies = TWIN + MIB,
					 .agent = { TWIN, TWIN, TWIN } };
	struct text_batch batch;
	const struct patch_source source = {
		.memory = memory,
		.probes = BIT(PROBE_BOUNDS),
		.batch = &batch,
		.detours = detours,
		.store = &store,
	};
	struct patch *patch;
	int ret;

	cr_assert_eq(text_take_batch(&text, &batch), 0);
	cr_assert_eq(patch_begin(&patch, &source, &err), 0, "%s", err.text);
	while ((ret = patch_plan(patch, &err)) > 0)
		continue;
	ret = ret ?: patch_write_twin(patch, &memory, room, &twin, &err);
	cr_assert_eq(ret ?: patch_write_doors(patch, &memory, twin, &err), 0, "%s", err.text);
	counts = *patch_counts(patch);
	patch_destroy(patch);
	free(batch.functions);
}

static bool has_moved(gva_t address)
{
	return twin_moved_insn(twin, address) != address;
}

static bool is_as_shipped(gva_t address, size_t len)
{
	return !memcmp((const void *)address, shipped + (address - AT(_stext)), len);
}

static gva_t target_of(gva_t jump)
{
	int32_t distance;

	memcpy(&distance, (const void *)(jump + 1), sizeof(distance));
	return jump + JUMP_SIZE + distance;
}

static bool has_door(gva_t address)
{
	return *(const uint8_t *)address == 0xe9 &&
	       target_of(address) == twin_running_insn(twin, address);
}

TestSuite(kernel_text, .init = set_up, .fini = tear_down);

Test(kernel_text, an_import_brings_what_is_within_four_calls)
{
	text_import(&text, AT(imported));
	patch_wanted();
	cr_expect(has_door(AT(imported) + JUMP_SIZE));
	cr_expect(has_door(AT(depth4)));
	cr_expect(is_as_shipped(AT(depth5), AT(_etext) - AT(depth5)));
	cr_expect_eq(counts.kernel_checked, 5);
}

Test(kernel_text, a_later_import_reaches_further_and_patches_nothing_twice)
{
	text_import(&text, AT(imported));
	patch_wanted();
	twin_destroy(twin);
	text_import(&text, AT(depth1));
	patch_wanted();
	cr_expect(has_door(AT(depth5)));
	cr_expect_eq(counts.kernel_accesses, 1);
}

Test(kernel_text, after_a_rewind_an_import_is_patched_again)
{
	text_import(&text, AT(imported));
	patch_wanted();
	for (size_t i = 0; i < twin->nr_shipped; i++)
		text_give_back(&text, twin->shipped[i].address);
	text_forget_imports(&text);
	memcpy((void *)AT(_stext), shipped, file.code.bytes.size);
	twin_destroy(twin);
	text_import(&text, AT(imported));
	patch_wanted();
	cr_expect(has_door(AT(depth4)));
}

Test(kernel_text, what_cannot_be_proved_safe_is_left_and_counted)
{
	text_want_all(&text);
	patch_wanted();
	cr_expect(is_as_shipped(AT(_stext), AT(imported) - AT(_stext)));
	cr_expect(is_as_shipped(AT(sets_up_cpu), AT(rewritten) - AT(sets_up_cpu)));
	cr_expect(has_door(AT(mutex_lock) + JUMP_SIZE));
	/* In memcpy, entry, sets_up_cpu and never_called. */
	cr_expect_eq(counts.kernel_accesses - counts.kernel_checked, 4);
}

Test(kernel_text, what_the_kernel_rewrites_or_looks_up_stays)
{
	text_name(&text, AT(rewritten));
	patch_wanted();
	cr_expect(is_as_shipped(AT(rewritten), JUMP_SIZE));
	cr_expect(is_as_shipped(AT(key_site), JUMP_SIZE));
	cr_expect(is_as_shipped(AT(static_call), JUMP_SIZE));
	cr_expect(!has_moved(AT(faulting)));
	cr_expect(has_door(AT(key_target)));
	cr_expect(has_door(AT(fixup)));
}

Test(kernel_text, ways_in_from_elsewhere_have_doors)
{
	text_name(&text, AT(warm));
	patch_wanted();
	cr_expect(has_door(AT(back)));
	cr_expect(has_door(AT(in_table)));
	cr_expect(has_moved(AT(covered)) && !has_door(AT(covered)));
}

Test(kernel_text, a_call_of_memcpy_goes_by_way_of_the_twin)
{
	text_import(&text, AT(imported));
	patch_wanted();
	cr_expect_eq(*(const uint8_t *)AT(copy), 0xe8);
	cr_expect_lt(target_of(AT(copy)) - TWIN, twin->size);
}

Test(kernel_text, a_function_with_a_kprobe_inside_is_not_taken)
{
	text_note_kprobe(&text, AT(covered));
	text_note_kprobe(&text, AT(imported));
	text_want_all(&text);
	patch_wanted();
	cr_expect(is_as_shipped(AT(warm), AT(_etext) - AT(warm)));
	cr_expect(has_door(AT(imported) + JUMP_SIZE));
}

Test(kernel_text, taking_doors_out_keeps_what_the_kernel_has_rewritten)
{
	const struct shipped_code *function;

	text_want_all(&text);
	patch_wanted();
	function = twin_function_at(twin, AT(rewritten));
	cr_expect_eq(doors_way_on(twin, function, AT(fixup)), AT(fixup));
	*(uint8_t *)AT(key_site) = shipped[AT(key_site) - AT(_stext)] = 0xe9;
	cr_assert_eq(doors_take_out(&memory, function), 0);
	twin_forget_function(twin, function);
	cr_expect(is_as_shipped(AT(rewritten), AT(warm) - AT(rewritten)));
	cr_expect(!twin_has_in_interior(twin, AT(key_target)));
	cr_expect(twin_has_in_interior(twin, AT(back)) && twin_function_at(twin, AT(warm)));
}

Test(kernel_text, a_kernel_whose_tables_are_not_found_is_refused)
{
	file.data[0] = PART(AT(data), AT(keys));
	cr_expect_eq(open_text(), -ENOTSUP);
	cr_expect_str_eq(err.text, "its table of static keys cannot be found");
	file.fixups = (struct kernel_part){ 0 };
	cr_expect_eq(open_text(), -ENOTSUP);
	cr_expect_str_eq(err.text, "its exception table cannot be found");
}

Test(kernel_text, a_damaged_outline_is_refused)
{
	text_close(&text);
	cr_expect_eq(text_open(&text, (struct span){ (uint8_t *)outline.data, outline.len - 1 },
			       AT(_stext), &err),
		     -EINVAL);
}

/* As a later boot would, with @known from the cache. Returns whether the plan was made anew. */
static bool patch_again(struct span known)
{
	twin_destroy(twin);
	memcpy((void *)file.code.bytes.data, shipped, file.code.bytes.size);
	cr_assert_eq(open_text(), 0);
	store.known = known;
	text_import(&text, AT(imported));
	patch_wanted();
	return lseek(store.fd, 0, SEEK_CUR) > (off_t)known.size;
}

Test(kernel_text, a_stored_plan_gives_the_same_doors_and_only_to_the_same_code)
{
	static uint64_t records[8 * KIB];
	uint8_t opened[sizeof(shipped)];
	struct span known = { (const uint8_t *)records, 0 };
	gva_t moved;

	store.fd = memfd_create("plans", MFD_CLOEXEC);
	cr_assert(patch_again(known));
	memcpy(opened, file.code.bytes.data, file.code.bytes.size);
	moved = twin_moved_insn(twin, AT(depth4));
	known.size = pread(store.fd, records, sizeof(records), 0);
	cr_assert_eq(plans_whole_size(known), known.size);
	cr_expect_eq(plans_whole_size((struct span){ known.data, known.size - 1 }), 0);

	cr_expect_not(patch_again(known));
	cr_expect_arr_eq(file.code.bytes.data, opened, file.code.bytes.size);
	cr_expect_eq(twin_moved_insn(twin, AT(depth4)), moved);
	cr_expect_eq(counts.kernel_checked, 5);

	/* Another register, in the first access of the last function. */
	shipped[AT(depth4) - AT(_stext) + 2] ^= 0x08;
	cr_expect(patch_again(known));
	close(store.fd);
}
