/* SPDX-License-Identifier: MIT */
/*
 * Hooks that let hvsan see inside a private allocator. Copy this file into your driver, or build
 * with `hvsan build`, which puts it on the include path.
 *
 * They rest on one weak symbol, which hvsan supplies when it loads the module. In any
 * other kernel it stays NULL and each hook is a test and a branch, so one binary runs everywhere.
 * All may be called from any context. Addresses must be multiples of 8; sizes are exact.
 */
#ifndef HVSAN_H
#define HVSAN_H

#include <linux/types.h>

/* These numbers never change. */
enum hvsan_hook_op {
	HVSAN_HOOK_POOL_REGISTER = 1,
	HVSAN_HOOK_POOL_UNREGISTER = 2,
	HVSAN_HOOK_POOL_ALLOC = 3,
	HVSAN_HOOK_POOL_FREE = 4,
	HVSAN_HOOK_POISON = 5,
	HVSAN_HOOK_UNPOISON = 6,
	HVSAN_HOOK_DISABLE = 7,
	HVSAN_HOOK_ENABLE = 8,
	HVSAN_HOOK_POISON_FREED = 9,
};

bool hvsan_hook_v1(enum hvsan_hook_op op, const void *start, size_t size, const char *name)
	__attribute__((weak));

/* Code would reach a weak symbol through a GOT, which arm64's module loader does not make. */
static __always_inline __typeof__(hvsan_hook_v1) *hvsan_entry(void)
{
	static __typeof__(hvsan_hook_v1) *const volatile entry = hvsan_hook_v1;

	return entry;
}

static __always_inline bool hvsan_present(void)
{
	return hvsan_entry() != NULL;
}

static __always_inline bool hvsan_hook(enum hvsan_hook_op op, const void *start, size_t size,
				       const char *name)
{
	bool fine = !hvsan_present() || hvsan_entry()(op, start, size, name);

	/* No tail call: the caller is to show in the stack. */
	__asm__ volatile("" : : : "memory");
	return fine;
}

/* This memory is now a pool's, and all of it is out of bounds until it is handed out. */
static __always_inline void hvsan_pool_register(const char *name, const void *start, size_t size)
{
	hvsan_hook(HVSAN_HOOK_POOL_REGISTER, start, size, name);
}

/* Call this before the memory goes back to the kernel. */
static __always_inline void hvsan_pool_unregister(const void *start, size_t size)
{
	hvsan_hook(HVSAN_HOOK_POOL_UNREGISTER, start, size, NULL);
}

static __always_inline void hvsan_pool_alloc(const void *object, size_t size)
{
	hvsan_hook(HVSAN_HOOK_POOL_ALLOC, object, size, NULL);
}

/* False for a double or invalid free, which has been reported: leave the free list alone. */
static __always_inline bool hvsan_pool_free(const void *object)
{
	return hvsan_hook(HVSAN_HOOK_POOL_FREE, object, 0, NULL);
}

/* Put any heap or global memory out of bounds. Unpoison it before it goes back to the kernel. */
static __always_inline void hvsan_poison(const void *start, size_t size)
{
	hvsan_hook(HVSAN_HOOK_POISON, start, size, NULL);
}

/* The same for memory that has been freed, so that an access is reported as a use after free. */
static __always_inline void hvsan_poison_freed(const void *start, size_t size)
{
	hvsan_hook(HVSAN_HOOK_POISON_FREED, start, size, NULL);
}

static __always_inline void hvsan_unpoison(const void *start, size_t size)
{
	hvsan_hook(HVSAN_HOOK_UNPOISON, start, size, NULL);
}

/* Between these two the current task may touch any byte. They nest. */
static __always_inline void hvsan_disable_current(void)
{
	hvsan_hook(HVSAN_HOOK_DISABLE, NULL, 0, NULL);
}

static __always_inline void hvsan_enable_current(void)
{
	hvsan_hook(HVSAN_HOOK_ENABLE, NULL, 0, NULL);
}

#endif
