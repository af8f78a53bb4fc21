/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * A raw spinlock that costs no call, for the few that every object passes. Lockdep does not
 * see it.
 */
#ifndef HVSAN_CORE_LOCK_H
#define HVSAN_CORE_LOCK_H

#include <linux/irqflags.h>
#include <linux/spinlock.h>

#define DEFINE_QUICK_LOCK(name) arch_spinlock_t name = __ARCH_SPIN_LOCK_UNLOCKED

/* Returns the state of interrupts, which are off until quick_unlock(). */
static __always_inline unsigned long quick_lock(arch_spinlock_t *lock)
{
	unsigned long flags;

	local_irq_save(flags);
	arch_spin_lock(lock);
	return flags;
}

static __always_inline void quick_unlock(arch_spinlock_t *lock, unsigned long flags)
{
	arch_spin_unlock(lock);
	local_irq_restore(flags);
}

#endif
