// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * hvsan's agent in the guest kernel. It gives watched allocations pages of their own and tells the
 * monitor what happens to them. Every verdict is the monitor's.
 *
 * It cannot be unloaded: the objects that it has moved outlive any attempt.
 */
#include <linux/module.h>

#include "core/handshake.h"
#include "core/mm/arena.h"
#include "core/mm/caches.h"
#include "core/mm/charge.h"
#include "core/mm/mapping.h"
#include "core/modules.h"
#include "core/report/console.h"
#include "core/report/crash.h"
#include "core/report/report.h"
#include "core/traces.h"
#include "core/unchecked.h"
#include "fuzz/inputs.h"
#include "heap/final_check.h"
#include "heap/marks.h"
#include "heap/reclaim.h"
#include "heap/stores/areas.h"
#include "heap/stores/in_place.h"
#include "heap/stores/pages.h"
#include "heap/stores/slab_pages.h"
#include "hooks/active.h"
#include "hooks/dma.h"
#include "hooks/hibernation.h"
#include "hooks/io_uring.h"
#include "hooks/kmemleak.h"
#include "hooks/mounts.h"
#include "hooks/sleepers.h"
#include "hooks/table.h"
#include "hooks/trampoline.h"
#include "imports/link.h"
#include "instrument/instrument.h"
#include "leaks/leaks.h"
#include "modes/mode.h"
#include "patch/twins.h"
#include "quirks/quirks.h"
#include "self_test/self_test.h"
#include "trace/kcov.h"
#include "watch/modules.h"

/* Every run needs these, if only to report an oops or an instrumented module's bug. */
static int (*const reporting_steps[])(void) = {
	stale_code_init, report_init, crash_notifiers_init, console_hook_init,
	modules_init,	 mode_init,   instrument_init,	    mount_hooks_init,
};

static int (*const watching_steps[])(void) = {
	/* What the heap stands on. */
	mapping_init,
	arena_init,
	traces_init,
	caches_init,
	charges_init,
	unchecked_init,
	watch_modules_init,
	/* The heap. */
	marks_init,
	slab_pages_init,
	in_place_init,
	pages_init,
	areas_init,
	reclaim_init,
	final_check_init,
	leaks_init,
	twins_init,
	/* What leads into it. */
	allocator_hooks_init,
	active_hooks_init,
	dma_hooks_init,
	hibernation_hooks_init,
	io_uring_hooks_init,
	kmemleak_hooks_init,
	sleeper_hooks_init,
	imports_init,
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
	int error = handshake();

	if (error)
		return error;

	error = run_steps(reporting_steps, ARRAY_SIZE(reporting_steps));
	if (!error && !mode_watches_memory() && config_has(HVSAN_LEAKS | HVSAN_FAIL_ALLOC))
		return give_up(
			-EINVAL,
			"--leaks and --fail-alloc cannot be used beside the kernel's own KASAN");
	if (!error && mode_watches_memory())
		error = run_steps(watching_steps, ARRAY_SIZE(watching_steps));
	if (!error && kcov_is_ours() && (!mode_watches_memory() || config_has(HVSAN_NO_PATCH)))
		return give_up(
			-EINVAL,
			"--kcov patches code, so it cannot be used with --no-patch, kasan=off or the kernel's own KASAN");
	if (!error)
		error = inputs_init() ?: hooks_install(trampoline_prepare()) ?: mode_start();
	if (!error && mode_watches_memory())
		error = self_test();
	if (!error && mode_watches_memory())
		twins_start();
	/* HVSAN_OP_FAILED ends the run, so there is nothing to undo. */
	if (error)
		return give_up(error, "the agent could not start (error %d)", error);

	hypercall_plain(HVSAN_OP_READY);
	return 0;
}
module_init(agent_init);

MODULE_DESCRIPTION("hvsan guest agent");
MODULE_LICENSE("Dual MIT/GPL");
