// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * hvsan's agent in the guest kernel. It gives watched allocations pages of their own and tells the
 * monitor what happens to them. Every verdict is the monitor's.
 *
 * It cannot be unloaded: the objects that it has moved outlive any attempt.
 */
#include "alloc/alloc.h"
#include "instrument/instrument.h"

static int (*const reporting_steps[])(void) = {
	report_init, console_hook_init, modules_init, tags_init, instrument_init,
};

static int (*const checking_steps[])(void) = {
	/* What the hooks stand on. */
	mapping_init,
	tlb_init,
	stacks_init,
	chains_init,
	caches_init,
	arena_init,
	reclaim_init,
	/* The hooks. */
	slab_init,
	slab_queries_init,
	pages_init,
	vmalloc_hooks_init,
	vmalloc_tags_init,
	mempool_hooks_init,
	work_init,
	memops_init,
	pools_init,
	pointer_tags_init,
};

static int run_steps(int (*const *steps)(void), size_t count)
{
	int error = 0;
	size_t i;

	for (i = 0; i < count && !error; i++)
		error = steps[i]();
	return error;
}

static int __init agent_init(void)
{
	int error = hypercall_init();

	if (error)
		return error;

	watch_init();
	error = run_steps(reporting_steps, ARRAY_SIZE(reporting_steps));
	if (!error && config_has(HVSAN_ENABLED) && !kernel_checks_itself())
		error = run_steps(checking_steps, ARRAY_SIZE(checking_steps));
	if (!error)
		error = hooks_install() ?: tags_start();
	/* HVSAN_OP_FAILED ends the run, so there is nothing to undo. */
	if (error)
		return give_up(error, "the agent could not start (error %d)", error);

	hypercall_plain(HVSAN_OP_READY);
	return 0;
}
module_init(agent_init);

MODULE_DESCRIPTION("hvsan guest agent");
MODULE_LICENSE("Dual MIT/GPL");
