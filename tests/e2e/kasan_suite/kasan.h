/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * Stands in for mm/kasan/kasan.h, and tells the suite which KASAN it faces: the generic one, unless
 * a mode.h defines CONFIG_KASAN_HW_TAGS or CONFIG_KASAN_SW_TAGS. The suite includes this last, so
 * the kernel's headers have seen the stock configuration and no other.
 */
#ifndef HVSAN_TESTS_KASAN_SUITE_KASAN_H
#define HVSAN_TESTS_KASAN_SUITE_KASAN_H

#if __has_include("mode.h")
#include "mode.h"
#endif

#if defined(CONFIG_KASAN_HW_TAGS) || defined(CONFIG_KASAN_SW_TAGS)
#define KASAN_GRANULE_SIZE 16UL
#define get_tag(pointer) ((u8)((unsigned long)(pointer) >> 56))
#define set_tag(pointer, tag) \
	((void *)(((unsigned long)(pointer) << 8 >> 8) | (unsigned long)(tag) << 56))
#else
#define CONFIG_KASAN_GENERIC 1
#define KASAN_GRANULE_SIZE 8UL
#define get_tag(pointer) KASAN_TAG_KERNEL
#define set_tag(pointer, tag) (pointer)
#endif

#ifdef __SANITIZE_ADDRESS__
#define CONFIG_KASAN_STACK 1
#endif
#define CONFIG_KASAN_VMALLOC 1
#define CONFIG_KASAN_KUNIT_TEST_MODULE 1

/* Each of these makes cases run that would be skipped with Debian's configuration and compiler. */
#define CONFIG_CC_HAS_KASAN_MEMINTRINSIC_PREFIX 1
#define CONFIG_SLUB_RCU_DEBUG 1
#undef CONFIG_AMD_MEM_ENCRYPT

#define kasan_enabled() true
#define kasan_vmalloc_enabled() true
#define kasan_write_only_enabled() false
#define kasan_sync_fault_possible() true
/* The agent looks for an asynchronous fault whenever a task calls the scheduler. */
#define kasan_async_fault_possible() IS_ENABLED(CONFIG_KASAN_HW_TAGS)
#define kasan_force_async_fault() schedule()
/* Unlike the kernel, hvsan leaves tag checks on after a fault. */
#define kasan_enable_hw_tags() ((void)0)
/* No module can choose the tag of watched memory, so the one case that tries to must fail. */
#define kasan_poison(address, size, tag, init) ((void)0)

/* The guest boots with kasan_multi_shot, and a report fails no case by itself. */
#define kasan_save_enable_multi_shot() true
#define kasan_restore_multi_shot(enabled) ((void)(enabled))
#define kasan_kunit_test_suite_start() ((void)0)
#define kasan_kunit_test_suite_end() ((void)0)

#undef CONFIG_RUST
#define kasan_test_rust_uaf() BUG()

#endif
