// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <linux/vmalloc.h>

#include <asm/cacheflush.h>

#include "core/arch.h"
#include "core/hypercall.h"
#include "core/mm/address.h"
#include "core/mm/mapping.h"
#include "core/mm/placed.h"
#include "imports/link.h"
#include "patch/careful.h"
#include "patch/probes.h"
#include "patch/room.h"
#include "trace/kcov.h"

DEFINE_MUTEX(patch_mutex);

static struct hvsan_entries entries = {
	.probe = (unsigned long)probe_entry,
	.check = (unsigned long)check_entry,
	.stack_at = offsetof(struct task_struct, stack),
	.interrupt_mask = NMI_MASK | HARDIRQ_MASK | SOFTIRQ_OFFSET,
};
/*
 * The kernel's twins go downwards from here, and so lie where they did when their plans were
 * stored.
 */
static unsigned long ceiling;

u64 patch_flags(void)
{
	u64 flags = modules_get_checks() ? HVSAN_CHECK_BOUNDS : 0;

	if (kcov_is_ours())
		flags |= HVSAN_TRACE_FOR_KCOV;
	if (pointer_tag_bits)
		flags |= HVSAN_COMPARE_TAGS;
	if (num_online_cpus() == 1 && num_possible_cpus() > 1)
		flags |= HVSAN_LOCKS_MAY_CHANGE;
	return flags;
}

/* The pages that are needed, or 0 if the monitor leaves the code alone. */
static unsigned long plan(void)
{
	unsigned long answer;

	while ((answer = hypercall_plain(HVSAN_OP_PATCH_PLAN)) == HVSAN_PATCH_AGAIN)
		cond_resched();
	return answer;
}

/* /proc/vmallocinfo names these areas after this function. */
static noinline void *alloc_near(struct hvsan_range reach, unsigned long size, pgprot_t prot)
{
	return vmalloc_placed(size, PAGE_SIZE, reach.start, reach.start + reach.size, prot);
}

static struct hvsan_range range_of(const void *memory, unsigned long size)
{
	return (struct hvsan_range){ (unsigned long)memory, memory ? size : 0 };
}

/* vmalloc() wants a page after each area. */
static void *alloc_in_turn(struct hvsan_range reach, unsigned long size, pgprot_t prot)
{
	const struct hvsan_range place = { ceiling - size - PAGE_SIZE, size + PAGE_SIZE };
	void *memory =
		place.start - reach.start < reach.size ? alloc_near(place, size, prot) : NULL;

	if (memory)
		ceiling = place.start;
	return memory ?: alloc_near(reach, size, prot);
}

int room_init(unsigned long text_start, unsigned long text_end)
{
	ceiling = arch_quiet_code_end(text_start);
	if (!kcov_is_ours())
		return 0;
#ifdef CONFIG_X86_64
	entries.current_at = arch_current_at();
	entries.preempt_count_at = arch_preempt_count_at();
#endif
	entries.gate = (unsigned long)alloc_in_turn(arch_branch_reach(text_start, text_end),
						    PAGE_SIZE, PAGE_KERNEL);
	if (!entries.gate)
		return out_of_memory();
	*(u8 *)entries.gate = 0;
	return kcov_init((u8 *)entries.gate);
}

bool twin_make(struct twin_room *room, unsigned long low, unsigned long high, bool of_kernel)
{
	const struct hvsan_range reach = arch_branch_reach(low, high);
	unsigned long pages = plan(), tallies_size = lower_32_bits(pages) * PAGE_SIZE;
	struct hvsan_twin message = { .entries = entries };

	if (!pages)
		return false;
	room->size = upper_32_bits(pages) * PAGE_SIZE;
	room->memory = (of_kernel ? alloc_in_turn : alloc_near)(reach, room->size, PAGE_KERNEL_ROX);
	room->tallies = room->memory ? alloc_near(reach, tallies_size, PAGE_KERNEL) : NULL;
	message.code = range_of(room->memory, room->size);
	message.tallies = range_of(room->tallies, tallies_size);
	if (!hypercall(HVSAN_OP_PATCH_APPLY, &message) || !room->tallies) {
		vfree(room->tallies);
		vfree(room->memory);
		return false;
	}
	flush_icache_range(message.code.start + PAGE_SIZE, message.code.start + room->size);
	if (modules_get_checks())
		range_close(room->memory, PAGE_SIZE);
	return true;
}

void twin_free(const struct twin_room *room)
{
	hypercall_range(HVSAN_OP_TWIN_FREED, (unsigned long)room->memory, room->size);
	if (modules_get_checks())
		range_open(room->memory, PAGE_SIZE);
	vfree(room->memory);
	vfree(room->tallies);
}
