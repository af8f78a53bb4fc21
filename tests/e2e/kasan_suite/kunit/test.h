/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* As much of KUnit as the KASAN suite uses. Stock kernels are built without the real one. */
#ifndef HVSAN_TESTS_KASAN_SUITE_KUNIT_TEST_H
#define HVSAN_TESTS_KASAN_SUITE_KUNIT_TEST_H

#include <linux/err.h>
#include <linux/types.h>

struct file;
struct kunit;

struct kunit_case {
	void (*run)(struct kunit *test);
	const char *name;
};

struct kunit_suite {
	const char *name;
	struct kunit_case *test_cases;
	void (*exit)(struct kunit *test);
	int (*suite_init)(struct kunit_suite *suite);
	void (*suite_exit)(struct kunit_suite *suite);
};

extern struct kunit_suite *const the_suite;

#define KUNIT_CASE(function)        \
	{                           \
		function, #function \
	}
#define KUNIT_CASE_SLOW KUNIT_CASE
#define kunit_test_suite(suite) struct kunit_suite *const the_suite = &(suite)
#define KUNIT_SUBTEST_INDENT ""

__printf(3, 4) void kunit_fail(struct kunit *test, int line, const char *fmt, ...);
void __noreturn kunit_abort(struct kunit *test);
void __noreturn kunit_skip(struct kunit *test, const char *reason);

/* Both last until the case ends. */
void *kunit_kmalloc(struct kunit *test, size_t size, gfp_t gfp);
unsigned long kunit_vm_mmap(struct kunit *test, struct file *file, unsigned long address,
			    unsigned long size, unsigned long prot, unsigned long flags,
			    unsigned long offset);

#define KUNIT_FAIL(test, text, ...) kunit_fail(test, __LINE__, "%s", text)
/* KUnit only logs this. The suite uses it to give up on a case, which must not pass. */
#define kunit_err(test, ...) kunit_fail(test, __LINE__, __VA_ARGS__)

#define KUNIT_CHECK(test, condition, fatal)               \
	do {                                              \
		if (condition)                            \
			break;                            \
		KUNIT_FAIL(test, "expected " #condition); \
		if (fatal)                                \
			kunit_abort(test);                \
	} while (0)

#define KUNIT_EXPECT_FALSE(test, value) KUNIT_CHECK(test, !(value), false)
#define KUNIT_EXPECT_EQ(test, a, b) KUNIT_CHECK(test, (a) == (b), false)
#define KUNIT_EXPECT_NE(test, a, b) KUNIT_CHECK(test, (a) != (b), false)
#define KUNIT_EXPECT_LT(test, a, b) KUNIT_CHECK(test, (a) < (b), false)
#define KUNIT_EXPECT_LE(test, a, b) KUNIT_CHECK(test, (a) <= (b), false)
#define KUNIT_EXPECT_GT(test, a, b) KUNIT_CHECK(test, (a) > (b), false)
#define KUNIT_EXPECT_GE(test, a, b) KUNIT_CHECK(test, (a) >= (b), false)
#define KUNIT_EXPECT_PTR_EQ(test, a, b) KUNIT_CHECK(test, (a) == (b), false)
#define KUNIT_EXPECT_PTR_NE(test, a, b) KUNIT_CHECK(test, (a) != (b), false)

#define KUNIT_ASSERT_TRUE(test, value) KUNIT_CHECK(test, value, true)
#define KUNIT_ASSERT_EQ(test, a, b) KUNIT_CHECK(test, (a) == (b), true)
#define KUNIT_ASSERT_LT(test, a, b) KUNIT_CHECK(test, (a) < (b), true)
#define KUNIT_ASSERT_NE_MSG(test, a, b, text) KUNIT_CHECK(test, (a) != (b), true)
#define KUNIT_ASSERT_LT_MSG(test, a, b, text) KUNIT_ASSERT_LT(test, a, b)
#define KUNIT_ASSERT_NULL(test, pointer) KUNIT_CHECK(test, !(pointer), true)
#define KUNIT_ASSERT_NOT_ERR_OR_NULL(test, pointer) \
	KUNIT_CHECK(test, !IS_ERR_OR_NULL(pointer), true)

#endif
