/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * Stands in for mm/kasan/kasan.h, and tells the suite that it faces generic KASAN. The suite
 * includes it last, so the kernel's headers have seen the stock configuration and no other.
 */
#ifndef HVSAN_TESTS_KASAN_SUITE_KASAN_H
#define HVSAN_TESTS_KASAN_SUITE_KASAN_H

#define CONFIG_KASAN_GENERIC 1
#define CONFIG_KASAN_VMALLOC 1
#define CONFIG_KASAN_KUNIT_TEST_MODULE 1
#define KASAN_GRANULE_SIZE 8UL

/* Each of these makes cases run that would be skipped with Debian's configuration and compiler. */
#define CONFIG_CC_HAS_KASAN_MEMINTRINSIC_PREFIX 1
#define CONFIG_SLUB_RCU_DEBUG 1
#undef CONFIG_AMD_MEM_ENCRYPT

#define kasan_enabled() true
#define kasan_vmalloc_enabled() true
#define kasan_sync_fault_possible() true
#define kasan_async_fault_possible() false

/* The guest boots with kasan_multi_shot, and a report fails no case by itself. */
#define kasan_save_enable_multi_shot() true
#define kasan_restore_multi_shot(enabled) ((void)(enabled))
#define kasan_kunit_test_suite_start() ((void)0)
#define kasan_kunit_test_suite_end() ((void)0)

/* Only code for tags or Rust uses the rest, and none of that is reached. */
#undef CONFIG_RUST
#define kasan_test_rust_uaf() BUG()
#define kasan_force_async_fault() BUG()
#define kasan_enable_hw_tags() BUG()
#define kasan_poison(address, size, tag, init) BUG()
#define get_tag(pointer) KASAN_TAG_KERNEL
#define set_tag(pointer, tag) (pointer)

#endif
