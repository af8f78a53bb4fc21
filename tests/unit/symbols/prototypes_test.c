// SPDX-License-Identifier: MIT
/* Finding a function's parameters in the kernel's BTF. */
#include "monitor/symbols/image/prototypes.h"
#include "tests/unit/symbols/fixture.h"

TEST_KERNELS(prototypes, give_positions_by_type_or_name)
{
	cr_expect_eq(symbols_parameter(f->symbols, "kmem_cache_free", "kmem_cache *"), 0);
	cr_expect_eq(symbols_parameter(f->symbols, "kmem_cache_free", "gfp_t|void *"), 1);
	cr_expect_eq(symbols_parameter(f->symbols, "kfree", "void *"), 0, "const is left out");
	cr_expect_eq(symbols_parameter(f->symbols, "kmem_cache_free_bulk", "void **"), 2);
	cr_expect_eq(symbols_parameter(f->symbols, "kmem_cache_free_bulk", "void *"), -ENOENT);
	cr_expect_eq(symbols_parameter(f->symbols, "remap_pfn_range", "size"), 3);
	cr_expect_eq(symbols_parameter(f->symbols, "vmap", "pgprot_t"), 3, "a struct of one word");
	cr_expect_eq(symbols_parameter(f->symbols, "dump_stack", "void"), -ENOENT);
	cr_expect_eq(symbols_parameter(f->symbols, "jiffies", "void *"), -ENODATA);
	cr_expect_eq(symbols_parameter(f->symbols, "no_such_function", "void *"), -ENODATA);
}

Test(prototypes, are_unknown_without_btf)
{
	struct fixture f;

	fixture_open(&f, TINY_KERNEL, NULL);
	cr_expect_eq(symbols_parameter(f.symbols, "copy", "void *"), -ENODATA);
	fixture_close(&f);
}

Test(prototypes, match_whole_words_only)
{
	const char *list = "(size_t|new_size|||gfp_t|flags|";

	cr_expect_eq(parameter_position(list, "size"), -ENOENT);
	cr_expect_eq(parameter_position(list, "new_size_t"), -ENOENT);
	cr_expect_eq(parameter_position(list, "|"), -ENOENT, "a struct's second word has no name");
	cr_expect_eq(parameter_position(list, "order|flags"), 2);
	cr_expect_eq(parameter_position("(gfp_t", "gfp_t"), -ENOENT, "a list that is cut short");
}
