// SPDX-License-Identifier: MIT
#include "monitor/report/complaint_kinds.h"

#include <fnmatch.h>

#define MEMORY COMPLAINT_MEMORY
#define WORDY COMPLAINT_WORDY
#define STALL (COMPLAINT_STACKLESS | COMPLAINT_STALL)
#define ONE_LINE (COMPLAINT_STACKLESS | COMPLAINT_ONE_LINE)
#define VAGUE COMPLAINT_VAGUE

/* The first row that matches counts. */
static const struct complaint_kind kinds[] = {
	{ "refcount-error", MEMORY, "refcount_t: *" },
	{ "refcount-error", MEMORY, "rcuref - imbalanced put*" },
	{ "list-corruption", MEMORY, "list_add corruption*" },
	{ "list-corruption", MEMORY, "list_del corruption*" },
	{ "list-corruption", MEMORY, "list_add double add*" },
	{ "objects-remaining", MEMORY | WORDY, "BUG * (*): Objects remaining *" },
	{ "objects-remaining", MEMORY, "kmem_cache_destroy *: Slab cache still has objects*" },
	{ "slab-corruption", MEMORY | WORDY, "BUG * (Tainted: *): *" },
	{ "slab-corruption", MEMORY | WORDY, "BUG * (Not tainted): *" },
	{ "slab-corruption", MEMORY, "*: Wrong slab cache. *" },
	{ "slab-corruption", MEMORY | VAGUE, "kernel BUG at mm/slub.c:*" },
	{ "bad-page-state", MEMORY, "BUG: Bad page * in process *" },
	{ "bad-usercopy", MEMORY, "usercopy: Kernel memory * attempt detected *" },
	{ "bad-usercopy", MEMORY, "Bad or missing usercopy whitelist? *" },
	{ "bad-usercopy", MEMORY, "Buffer overflow detected (*)!" },
	{ "fortify-overflow", MEMORY, "detected buffer overflow in *" },
	{ "fortify-overflow", MEMORY, "*: detected buffer overflow*" },
	{ "fortify-overflow", MEMORY, "*: detected field-spanning write *" },
	{ "array-index-out-of-bounds", MEMORY, "UBSAN: array-index-out-of-bounds in *" },
	{ "array-index-out-of-bounds", MEMORY, "UBSAN: object-size-mismatch in *" },
	{ "dma-on-stack-or-vmalloc", MEMORY, "*: rejecting DMA map of vmalloc memory" },
	{ "dma-on-stack", MEMORY, "transfer buffer is on stack" },
	{ "dma-on-stack", MEMORY, "setup packet is on stack" },

	{ "undefined-behaviour", 0, "UBSAN: * in *:*" },
	{ "kernel-warning", VAGUE, "WARNING: CPU: * PID: * at *" },
	{ "kernel-warning", VAGUE | COMPLAINT_UNCUT, "WARNING: *at *, CPU#*" },
	{ "kernel-warning", 0, "irq *: nobody cared*" },
	{ "kernel-warning", 0, "BUG: workqueue leaked *" },
	{ "kernel-warning", 0, "BUG: using * in preemptible *" },
	{ "kernel-warning", ONE_LINE, "BUG: Bad rss-counter state *" },
	{ "kernel-warning", ONE_LINE, "unregister_netdevice: waiting for * to become free*" },
	{ "sleep-in-atomic", 0, "BUG: sleeping function called from invalid context*" },
	{ "sleep-in-atomic", 0, "BUG: scheduling while atomic: *" },
	{ "locking-error", 0, "WARNING: possible * detected*" },
	{ "locking-error", 0, "WARNING: * lock order detected*" },
	{ "locking-error", 0, "WARNING: inconsistent lock state*" },
	{ "locking-error", 0, "WARNING: bad unlock balance detected*" },
	{ "locking-error", 0, "WARNING: held lock freed*" },
	{ "locking-error", 0, "WARNING: suspicious RCU usage*" },
	{ "locking-error", 0, "? BUG: Invalid wait context ?" },
	{ "locking-error", 0, "BUG: spinlock * on CPU#*" },
	{ "lockup", STALL, "*BUG: soft lockup - CPU#*" },
	{ "lockup", STALL, "*Watchdog detected hard LOCKUP on cpu *" },
	{ "lockup", ONE_LINE, "BUG: workqueue lockup - *" },
	{ "rcu-stall", STALL, "*INFO: rcu_* self-detected stall on CPU*" },
	{ "rcu-stall", STALL, "*INFO: rcu_* detected *stalls on *" },
	{ "hung-task", ONE_LINE, "INFO: task *:* blocked *for more than * seconds*" },
};

static const char *const printers[] = {
	"dump_backtrace*", "show_stack*",     "*dump_stack*", "ubsan_*",
	"__ubsan_*",	   "nmi_*backtrace*", "__warn*",      "warn_slowpath_*",
};

static const char *const checks[] = {
	"refcount_*",	    "rcuref_*",		"__list_*",	   "usercopy_*",
	"__check_*",	    "check_*",		"*fortify_*",	   "__copy_overflow",
	"*slab_*",	    "*kmem_cache_*",	"object_err*",	   "print_trailer*",
	"*_debug_process*", "free_to_partial*", "*kmalloc*",	   "list_slab_obj*",
	"*bad_page*",	    "*_page_is_bad*",	"*free_*page*",	   "*folio_put*",
	"__might_*sleep*",  "__might_resched*", "__schedule_bug*", "usb_hcd_*",
	"usb_submit_urb",
};

const struct complaint_kind *complaint_kind_of(const char *line)
{
	for (size_t i = 0; i < ARRAY_SIZE(kinds); i++)
		if (!fnmatch(kinds[i].pattern, line, 0))
			return &kinds[i];
	return NULL;
}

bool complaint_type_matches(const char *pattern)
{
	for (size_t i = 0; i < ARRAY_SIZE(kinds); i++)
		if (!fnmatch(pattern, kinds[i].type, FNM_CASEFOLD))
			return true;
	return false;
}

static bool is_among(const struct frame *frame, const char *const *patterns, size_t count)
{
	for (size_t i = 0; i < count && !frame->module[0]; i++)
		if (!fnmatch(patterns[i], frame->function, 0))
			return true;
	return false;
}

bool frame_prints_complaints(const struct frame *frame)
{
	return is_among(frame, printers, ARRAY_SIZE(printers));
}

bool frame_makes_complaints(const struct frame *frame)
{
	return is_among(frame, checks, ARRAY_SIZE(checks));
}
