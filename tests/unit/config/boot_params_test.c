// SPDX-License-Identifier: MIT
#include <errno.h>

#include "monitor/config/boot_params.h"
#include "tests/unit/report/sample.h"

static struct kasan_params parse(const char *cmdline)
{
	struct kasan_params params;
	struct error err;

	cr_assert_eq(kasan_params_parse(&params, cmdline, &err), 0, "%s", err.text);
	return params;
}

Test(boot_params, defaults)
{
	struct kasan_params params = parse(" quiet panic_on_warn=1 kasan_test.fault=x ");

	cr_assert(params.enabled && params.stacktrace && params.vmalloc && !params.multi_shot);
	cr_assert_eq(params.fault, KASAN_FAULT_REPORT);
	cr_assert_eq(params.page_alloc_sample, 1);
	cr_assert_eq(params.page_alloc_sample_order, 3);
}

Test(boot_params, every_parameter_with_dashes_and_quotes)
{
	struct kasan_params params = parse(
		"kasan=off kasan-multi_shot\tkasan.fault=panic \"kasan.fault=panic_on_write\" "
		"kasan.stacktrace=\"off\" kasan.stack-ring-size=0x100 kasan.vmalloc=off\n"
		"kasan.page-alloc.sample=010 kasan.page_alloc.sample.order=0 kasan.mode=asymm");

	cr_assert(!params.enabled && !params.stacktrace && !params.vmalloc && params.multi_shot);
	cr_assert_eq(params.fault, KASAN_FAULT_PANIC_ON_WRITE);
	cr_assert_eq(params.mode, KASAN_MODE_ASYMM);
	cr_assert_eq(params.stack_ring_size, 256);
	cr_assert_eq(params.page_alloc_sample, 8);
	cr_assert_eq(params.page_alloc_sample_order, 0);
}

Test(boot_params, leaves_alone_what_is_not_the_kernels)
{
	cr_assert(parse("dyndbg=\"file x kasan=off\"").enabled);
	cr_assert(parse("ro -- kasan=off kasan.nonsense").enabled);
}

Test(boot_params, notes_a_panic_on_warn_that_lacks_its_value)
{
	cr_assert(parse("panic-on-warn").bare_panic_on_warn);
	cr_assert_not(parse("panic_on_warn panic_on_warn=0").bare_panic_on_warn);
}

Test(boot_params, refuses_by_name)
{
	static const char *const bad[] = {
		"kasan",
		"kasan=0",
		"kasan.fault=",
		"kasan.fault=panic-on-write",
		"kasan_multi_shot=0",
		"kasan_multishot",
		"kasan.mode=late",
		"kasan.stacktraces",
		"kasan.stack_ring_size=-1",
		"kasan.stack_ring_size=4k",
		"kasan.page_alloc.sample=0",
		"kasan.page_alloc.sample.order=4294967296",
	};
	struct kasan_params params;
	struct error err;

	for (size_t i = 0; i < ARRAY_SIZE(bad); i++) {
		cr_assert_eq(kasan_params_parse(&params, bad[i], &err), -EINVAL, "%s", bad[i]);
		assert_has(err.text, bad[i]);
	}
}
