// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Making a closed page closed on every CPU, before kfree() returns.
 *
 * kfree() may run with interrupts off, so it cannot wait for an IPI. The monitor can have the
 * hypervisor flush all vCPUs at any time, at the price of an exit. An idle CPU needs neither: it
 * is marked as stale, and flushes when it wakes. And what can wait a little goes into a ring, which
 * each CPU works off for itself.
 */
#include <asm/tlbflush.h>
#include <trace/events/power.h>

#include "core/arch.h"
#include "core/hook.h"
#include "core/hypercall.h"
#include "core/mm/pte.h"
#include "core/mm/tlb.h"

#define NR_PENDING 256
#define MAX_FLUSHED_SINGLY 32

enum cpu_tlb {
	TLB_IN_USE,
	TLB_IDLE,
	TLB_IDLE_STALE,
};

static DEFINE_PER_CPU(enum cpu_tlb, cpu_tlb);

/*
 * The hypervisor flushes only if there is a stage-2 entry to drop. Reading this closed page, which
 * the monitor lets through, makes one.
 */
static DEFINE_PER_CPU(const char *, flush_page);

/* Pages that every CPU is to drop soon. The lock is for writers, and the indexes run freely. */
static DEFINE_RAW_SPINLOCK(pending_lock);
static unsigned long pending[NR_PENDING], pending_head;
static DEFINE_PER_CPU(unsigned long, pending_tail);
static bool cpus_catch_up __read_mostly;

static void (*flush_one)(unsigned long address) __read_mostly;

/*
 * Where the kernel maps itself with global entries, flush_tlb_one_kernel() counts on that to reach
 * every PCID. A page that has once held code has lost the bit for good.
 */
void __nocfi tlb_flush_page(unsigned long address)
{
	if (__default_kernel_pte_mask & _PAGE_GLOBAL & ~pte_value_at(address))
		flush_own_tlb_whole();
	else
		flush_one(address);
}

static void flush_by_monitor(void)
{
	const char *page = this_cpu_read(flush_page);

	READ_ONCE(*page);
	hypercall_range(HVSAN_OP_FLUSH, (unsigned long)page, PAGE_SIZE);
}

void tlb_flush_others(void)
{
	int cpu;

	for_each_online_cpu(cpu) {
		if (cpu != smp_processor_id() &&
		    cmpxchg(per_cpu_ptr(&cpu_tlb, cpu), TLB_IDLE, TLB_IDLE_STALE) == TLB_IN_USE) {
			flush_by_monitor();
			return;
		}
	}
}

void tlb_flush_everywhere(void)
{
	flush_own_tlb_whole();
	tlb_flush_others();
}

static void flush_pending(unsigned long from, unsigned long to)
{
	unsigned long i;

	for (i = from; to - from <= MAX_FLUSHED_SINGLY && i != to; i++)
		tlb_flush_page(READ_ONCE(pending[i % NR_PENDING]));
	smp_rmb(); /* the entries are read before it is checked that none was overwritten */
	if (i != to || READ_ONCE(pending_head) - from >= NR_PENDING)
		flush_own_tlb_whole();
}

void tlb_catch_up(void)
{
	unsigned long flags, head;

	if (READ_ONCE(pending_head) == this_cpu_read(pending_tail))
		return;
	local_irq_save(flags);
	head = smp_load_acquire(&pending_head);
	flush_pending(this_cpu_read(pending_tail), head);
	this_cpu_write(pending_tail, head);
	local_irq_restore(flags);
}

void tlb_flush_others_soon(unsigned long address)
{
	unsigned long flags, head;

	if (!cpus_catch_up || in_nmi()) {
		tlb_flush_others();
		return;
	}
	raw_spin_lock_irqsave(&pending_lock, flags);
	head = pending_head;
	WRITE_ONCE(pending[head % NR_PENDING], address);
	smp_store_release(&pending_head, head + 1);
	if (this_cpu_read(pending_tail) == head)
		this_cpu_write(pending_tail, head + 1);
	raw_spin_unlock_irqrestore(&pending_lock, flags);
}

static void on_pause(const struct call *call)
{
	tlb_catch_up();
}

static struct hook catch_up_hooks[] = {
	{ { "irq_enter_rcu" }, .optional = true, .observe = on_pause },
	{ { "rcu_note_context_switch" }, .optional = true, .observe = on_pause },
};

static void wake_up_cpu(void)
{
	if (xchg(this_cpu_ptr(&cpu_tlb), TLB_IN_USE) == TLB_IDLE_STALE)
		flush_own_tlb_whole();
}

static void on_idle(void *data, unsigned int state, unsigned int cpu)
{
	if (state == PWR_EVENT_EXIT)
		wake_up_cpu();
	else
		cmpxchg(this_cpu_ptr(&cpu_tlb), TLB_IN_USE, TLB_IDLE);
}

/* The handler of the interrupt that ends an idle spell runs before the idle loop knows of it. */
static void on_interrupt_from_idle(const struct call *call)
{
	wake_up_cpu();
}

static struct hook wake_hook = {
	.names = { "tick_irq_enter" },
	.optional = true,
	.observe = on_interrupt_from_idle,
};

static int make_flush_page(int cpu)
{
	unsigned long page = get_zeroed_page(GFP_KERNEL);

	if (!page)
		return out_of_memory();
	per_cpu(flush_page, cpu) = (const char *)page;
	/* The first flush through a page is what makes the monitor let it through. */
	hypercall_range(HVSAN_OP_FLUSH, page, PAGE_SIZE);
	pte_set_window_bit(page);
	return 0;
}

static void flush_this_cpu(void *unused)
{
	flush_own_tlb_whole();
}

int tlb_init(void)
{
	int cpu, error;

	flush_one = kernel_function("flush_tlb_one_kernel");
	if (!flush_one)
		return give_up(-ENOENT, "this kernel has no flush_tlb_one_kernel()");
	if (num_possible_cpus() == 1)
		return 0;

	for_each_possible_cpu(cpu) {
		error = make_flush_page(cpu);
		if (error)
			return error;
	}
	on_each_cpu(flush_this_cpu, NULL, 1);

	/* Without the hook and the tracepoint no CPU counts as idle, which is slower but right. */
	error = hooks_add(&wake_hook, 1);
	if (!error && wake_hook.address)
		register_trace_cpu_idle(on_idle, NULL);
	if (!error && config_has(HVSAN_HEAP_ALL | HVSAN_HEAP_SAMPLED))
		error = hooks_add(catch_up_hooks, ARRAY_SIZE(catch_up_hooks));
	cpus_catch_up = catch_up_hooks[0].address && catch_up_hooks[1].address;
	return error;
}
