/* SPDX-License-Identifier: MIT */
/* The monitor's insides. Every function here is called with the monitor's lock held. */
#ifndef HVSAN_MONITOR_STATE_H
#define HVSAN_MONITOR_STATE_H

#include <pthread.h>
#include <stdatomic.h>

#include "guest-agent/abi.h"
#include "monitor/check/budget.h"
#include "monitor/check/cut_copies.h"
#include "monitor/monitor.h"
#include "monitor/symbols/symbols.h"
#include "shadow/shadow.h"
#include "util/text.h"

#define MAX_STEP_PAGES 8
#define NR_BLOCK_ROUTINES 5
#define MAX_UNCHECKED_STACKS 256

struct vcpu {
	/* Made, and waiting for the agent to say which task it was. */
	struct finding *finding;
	/* From a finding until the agent has printed it. Another bug meanwhile is only counted. */
	bool reporting;
	/* The monitor itself sent the vCPU into the agent, from @interrupted. */
	bool diverted;
	struct cpu_state interrupted;

	gpa_t step_pages[MAX_STEP_PAGES]; /* window pages let through for a single step */
	unsigned int nr_step_pages;
	unsigned int idle_faults; /* in a row, with no closed page to explain them */
	unsigned int unchecked;	  /* depth of hvsan_disable_current() in an interrupt */
};

struct monitor {
	atomic_bool hurried;
	pthread_mutex_t lock; /* covers everything below, once a vCPU runs */
	struct monitor_config config;
	struct monitor_machine machine;
	const struct guest_ram *ram;

	struct hvsan_hello agent;	   /* as it introduced itself */
	struct hvsan_shared *shared;	   /* guest memory, so untrusted; NULL until then */
	uint32_t event_tail, release_head; /* the true values of those in @shared */
	gpa_t doorbells[MONITOR_MAX_CPUS];
	unsigned int nr_doorbells;

	struct shadow *shadow;
	struct symbols *symbols;
	struct budget budget;
	struct cut_copies cut_copies;
	struct code_range block_routines[NR_BLOCK_ROUTINES];
	uint32_t nr_tracks;
	uint64_t nr_buried;
	uint64_t hurried_bytes; /* of the events since monitor_hurry() */
	bool watch_matched[HVSAN_MAX_WATCHES];
	struct {
		struct hvsan_range stack;
		unsigned int depth;
	} unchecked[MAX_UNCHECKED_STACKS];
	unsigned int nr_unchecked;
	bool has_inline_checks;
	unsigned int warned; /* a bit for each enum warning */

	struct vcpu vcpus[MONITOR_MAX_CPUS];
	bool reported;		    /* the one report that KASAN makes by default is spent */
	struct text device_reports; /* made with no vCPU at hand to print them */
	enum hvsan_panic device_panic;
	struct guest_scan *guest_scan;
	struct monitor_summary summary;
};

/* monitor.c */

enum warning {
	WARN_DEPOT_FULL,
	WARN_NO_SYMBOLS,
	WARN_POOL_UNALIGNED,
	WARN_POOL_UNKNOWN,
	WARN_POOL_UNMAPPED,
	WARN_PAGE_GIVEN_BACK,
	WARN_EXCLUSIVE_GIVEN_BACK,
};

void warn_user(struct monitor *m, const char *fmt, ...) PRINTF_LIKE(2, 3);

#define warn_once(m, which, ...)                   \
	do {                                       \
		if (!((m)->warned & BIT(which)))   \
			warn_user(m, __VA_ARGS__); \
		(m)->warned |= BIT(which);         \
	} while (0)

/* watch.c */

int watch_validate(const struct monitor_config *config, struct error *err);
void watch_configure_agent(const struct monitor *m, struct hvsan_config *config);
void watch_note(struct monitor *m, int kind, const char *name);
void watch_warn_of_unmatched(struct monitor *m);

/* events.c */

/* Catch up with the guest. Whatever looks at the shadow must do this first. */
int events_drain(struct monitor *m, struct error *err);
/* Returns an enum hvsan_verdict, or -errno. */
int event_apply(struct monitor *m, struct vcpu *vcpu, const struct cpu_state *cpu,
		struct hvsan_event *event, struct error *err);
/* Hand the agent what the quarantine holds beyond @keep bytes. */
void release_quarantine(struct monitor *m, uint64_t keep);
struct track track_event(struct monitor *m, const struct hvsan_event *event);
uint32_t save_name(struct monitor *m, const char *name);

/* pool_events.c */

int pool_event_apply(struct monitor *m, struct vcpu *vcpu, const struct cpu_state *cpu,
		     const struct hvsan_event *event);

/* check/block_calls.c */

void block_calls_init(struct monitor *m);

/* check/calls.c */

enum hvsan_verdict judge_free(struct monitor *m, struct vcpu *vcpu, const struct cpu_state *cpu,
			      const struct hvsan_event *event);
enum hvsan_verdict judge_slack(struct monitor *m, struct vcpu *vcpu, const struct cpu_state *cpu,
			       const struct hvsan_event *event);
enum hvsan_verdict judge_access(struct monitor *m, struct vcpu *vcpu, const struct cpu_state *cpu,
				const struct hvsan_event *event);
enum hvsan_verdict judge_oops(struct monitor *m, struct vcpu *vcpu, const struct cpu_state *cpu,
			      gva_t regs);

/* check/unchecked.c */

void checks_disable(struct monitor *m, struct vcpu *vcpu, struct hvsan_range stack);
void checks_enable(struct monitor *m, struct vcpu *vcpu, struct hvsan_range stack);
bool checks_are_off(const struct monitor *m, const struct vcpu *vcpu, const struct cpu_state *cpu);

/* check/bug.c */

/* How a pointer's tag compares with that of the memory it points to. */
enum tag_verdict {
	TAG_UNUSED,
	TAG_MATCHES_ALL,
	TAG_MATCHES,
	TAG_DIFFERS,
	TAG_UNWATCHED, /* it has one, but no object lies there now */
};

/* A bug as it is caught, before anything has been looked up. */
struct bug {
	const char *type; /* NULL: whatever the shadow at @first_bad says */
	enum finding_source source;
	enum finding_action action;
	gva_t addr;
	uint64_t size;
	gva_t first_bad;
	uint8_t tag; /* the pointer's, which the addresses here are without */
	enum tag_verdict tag_verdict;
	/* Where the call trace comes from: one of these, or neither for a device. */
	const struct cpu_state *cpu;
	const struct hvsan_event *event;
	const char *device;
	const struct hvsan_variable *variable; /* unless it is heap memory */
	bool by_inline_check; /* a fault in the check, so @addr is rounded and @action unknown */
	bool trapped;	      /* by stage 2, so the agent knows nothing of it */
};

/* Check a range against the shadow, and fill in @bug if it is bad. */
bool bug_in_range(const struct monitor *m, gva_t pointer, uint64_t size, bool write,
		  struct bug *bug);
/* The object that a report about @address describes. */
struct object *bug_object(const struct monitor *m, gva_t address);
/* The same for @bug: if its pointer is stale, the object that it was for. */
const struct object *bug_subject(const struct monitor *m, const struct bug *bug);
void bug_describe(struct monitor *m, const struct bug *bug, struct finding *finding);

/* check/hw_tags.c */

uint32_t hw_tags_agent_flags(const struct monitor *m);
/* Judge and run the instruction that the pt_regs at @regs point to. Returns the agent's answer. */
uint64_t hw_tags_fault(struct monitor *m, struct vcpu *vcpu, const struct cpu_state *cpu,
		       gva_t regs, bool late);
enum hvsan_verdict judge_late_fault(struct monitor *m, struct vcpu *vcpu,
				    const struct cpu_state *cpu, const struct hvsan_event *event);
/* Whether @bug is only the agent, writing or checking the pattern in an object's last granule. */
bool hw_tags_is_slack_work(const struct monitor *m, const struct cpu_state *cpu,
			   const struct bug *bug);
/* Put memory tags in the place of @finding's shadow bytes, if they are what shows @bug. */
void hw_tags_describe(const struct monitor *m, const struct bug *bug, struct finding *finding);

/* check/sw_tags.c */

enum tag_verdict sw_tags_compare(const struct monitor *m, gva_t pointer);
/* Put tags in the place of @finding's shadow bytes, if they are what shows @bug. */
void sw_tags_describe(const struct monitor *m, const struct bug *bug, struct finding *finding);
/* Whether the mode itself is to blame for a fault at @address. If so, the user has been told. */
bool sw_tags_caused_oops(struct monitor *m, const struct cpu_state *cpu, gva_t address);

/* check/variables.c */

enum hvsan_verdict judge_variable(struct monitor *m, struct vcpu *vcpu, const struct cpu_state *cpu,
				  const struct hvsan_variable *variable);
void variable_describe(struct monitor *m, const struct bug *bug, struct finding *finding);
/* Fill in a frame's locals from the compiler's description, as far as that makes sense. */
void variable_parse_frame(struct variable *variable, const char *text);
/* Whether the fault that @bug describes was an inline check's, and if so, of which @pointer. */
bool variable_check_faulted(const struct monitor *m, const struct bug *bug, gva_t *pointer);

/* reporting.c */

/* Count @bug, and leave its finding with @vcpu if it is one to report. */
enum hvsan_verdict report_bug(struct monitor *m, struct vcpu *vcpu, const struct bug *bug);
/* If @vcpu has a finding, make @cpu go and print it before its next instruction. */
void report_divert(struct monitor *m, struct vcpu *vcpu, struct cpu_state *cpu);
enum hvsan_panic report_complete(struct monitor *m, struct vcpu *vcpu, const struct cpu_state *cpu,
				 const struct hvsan_report *report);
void report_done(struct vcpu *vcpu, struct cpu_state *cpu);
void report_device_bug(struct monitor *m, const struct bug *bug);
/* A guest_scan callback. */
void report_guest_finding(void *monitor, const struct finding *finding);
/* The guest has stopped: pass on the findings that it never came back for. */
void report_flush(struct monitor *m);

#endif
