/* SPDX-License-Identifier: MIT */
/*
 * The sanitizer as the VMM sees it: vCPU exits go in, findings come out. It knows nothing of KVM.
 *
 * Any thread may call any function between monitor_attach() and monitor_finish().
 */
#ifndef HVSAN_MONITOR_MONITOR_H
#define HVSAN_MONITOR_MONITOR_H

#include "arch/cpu.h"
#include "monitor/config/boot_params.h"
#include "monitor/config/checks.h"
#include "monitor/config/suppressions.h"
#include "monitor/fail_alloc/sweep.h"
#include "monitor/finding/event.h"
#include "monitor/gaps.h"
#include "monitor/machine.h"
#include "monitor/report/finding.h"
#include "monitor/report/snapshot.h"
#include "monitor/symbols/kernel_image.h"
#include "patch/patch.h"
#include "patch/kernel/plans.h"

enum input_source {
	INPUTS_NONE,
	INPUTS_REPLAYED, /* the guest's program asks for them: see standstill.h */
	INPUTS_FUZZED,	 /* patched code is traced too, and the guest may be saved */
	INPUTS_SESSIONS, /* the guest may be saved, and each input begins a session with no end */
};

/* All that a config points to must outlive the monitor. */
struct monitor_config {
	struct check_options checks;
	const struct watch *watches;
	size_t nr_watches;
	struct kasan_params params;
	const struct suppressions *suppressions;
	bool has_events;      /* the machine calls monitor_take_event() after each exit */
	bool can_be_stepped;  /* by a debugger */
	bool counts_branches; /* and not only blocks */
	enum input_source inputs;
	struct sweep_config fail_alloc;
	const struct kernel_image *kernel;
	struct plan_store plans;
	const char *const *debug_files;
	size_t nr_debug_files;

	/*
	 * These are called in the order of what they tell, and never two at once. Each runs on the
	 * thread that met the finding or the warning, before that returns from the monitor. One
	 * that blocks holds up only the threads that have a finding or a warning of their own.
	 */
	void *context;
	void (*on_finding)(void *context, const struct finding *finding);
	void (*on_warning)(void *context, const char *sentence);
	/* From monitor_tell_coverage(), for each module that was patched. May be NULL. */
	void (*on_coverage)(void *context, const struct block_map *map);
};

struct monitor_summary {
	bool agent_ready;      /* every hook was in place; false means that nothing was checked */
	char agent_error[256]; /* why not, if the agent said */
	bool own_kasan;	       /* the kernel checks itself, and the agent watches nothing */
	bool oopsed;
	bool panicked;
	uint64_t reports;
	uint64_t complaints; /* the kernel's own that count as reports; not among @reports */
	uint64_t suppressed;
	uint64_t unreported; /* bad accesses after the first, without kasan_multi_shot */
	uint64_t exact, guarded, tagged, skipped; /* objects */
	uint64_t instrumented;			  /* loads of modules with the compiler's checks */
	struct patch_counts patched;
	uint64_t gaps; /* a bit for each enum gap */
	bool no_watch_matched;
	uint64_t leak_scans;
	bool made_last_leak_scan;
	struct sweep_counts sweep; /* the caller's to fill in, since a sweep outlasts a boot */
	uint64_t hypercalls, traps, steps, permission_changes;
	uint64_t monitor_bytes; /* of heap, at the end */
};

struct inspector;
struct monitor;

int monitor_create(struct monitor **monitor, const struct monitor_config *config,
		   struct error *err);
/* Before the first vCPU runs. @machine is copied. */
int monitor_attach(struct monitor *monitor, const struct monitor_machine *machine,
		   struct error *err);
/* The run is ending: cut short any long work that the guest has asked for. It takes no lock. */
void monitor_begin_shutdown(struct monitor *monitor);
/* All that has been reached so far. Any thread may call this, and monitor_finish() does. */
void monitor_tell_coverage(struct monitor *monitor);
/* After the last vCPU has stopped, while RAM is still mapped: the last findings and warnings. */
void monitor_finish(struct monitor *monitor, struct monitor_summary *summary);
/* After that, in a sweep: see injector_report_death(). This brings @summary up to date. */
void monitor_report_death(struct monitor *monitor, bool crashed, const char *text,
			  const struct snapshot *snapshot, struct monitor_summary *summary);
/*
 * After that, if the guest had its chance to use them: warn of a --watch or a mode that lay
 * idle.
 */
void monitor_warn_of_idle_options(struct monitor *monitor, struct monitor_summary *summary);
void monitor_destroy(struct monitor *monitor);

/*
 * vCPU @index wrote to HVSAN_HYPERCALL_PORT; or KVM_RUN failed with EFAULT, which ends a step too.
 * These return an enum monitor_resume, or -errno if the guest cannot go on.
 */
int monitor_hypercall(struct monitor *monitor, unsigned int index, struct cpu_state *cpu,
		      struct error *err);
int monitor_fault(struct monitor *monitor, unsigned int index, struct cpu_state *cpu,
		  struct error *err);
int monitor_stepped(struct monitor *monitor, unsigned int index, struct cpu_state *cpu,
		    struct error *err);

/*
 * KVM has emulated an instruction, or part of a repeating one, and left vCPU @index as @cpu. This
 * ends a step too. @access, which this may change, is empty if no closed page was touched.
 */
int monitor_emulated(struct monitor *monitor, unsigned int index, struct cpu_state *cpu,
		     struct emulated_access *access, struct error *err);

/* Whether vCPU @index has just met an event. Each is taken once. */
bool monitor_take_event(struct monitor *monitor, unsigned int index, struct monitor_event *event);
/* Whether it is away in the agent, to print a report. */
bool monitor_has_diverted(struct monitor *monitor, unsigned int index);
/* Whether the kernel has oopsed. This takes no lock. */
bool monitor_has_oopsed(const struct monitor *monitor);

/* Every byte of console output, in order: until the agent sends the log, complaints are there. */
void monitor_console(struct monitor *monitor, const char *bytes, size_t len);

/* @device ("virtio-blk vda") is about to read or write guest memory. It goes ahead either way. */
void monitor_check_dma(struct monitor *monitor, const char *device, gpa_t gpa, uint64_t len,
		       bool write);
/* Whether @gpa lies in or beside an object that --watch covers. */
bool monitor_watches(struct monitor *monitor, gpa_t gpa);

/*
 * While no vCPU runs, and after monitor_finish() too: lock the monitor, for the questions in
 * inspect/inspector.h.
 */
const struct inspector *monitor_inspect(struct monitor *monitor);
void monitor_inspect_done(struct monitor *monitor);

#endif
