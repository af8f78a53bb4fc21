/* SPDX-License-Identifier: MIT */
/* The agent's side of the ABI, played by hand in a guest with no CPU, against the real monitor. */
#ifndef HVSAN_TESTS_UNIT_MONITOR_AGENT_H
#define HVSAN_TESTS_UNIT_MONITOR_AGENT_H

#include "monitor/monitor.h"
#include "tests/unit/symbols/fixture.h"

#define MESSAGE UINT64_C(0xffffc90000000000)
#define REPORT_ENTRY UINT64_C(0xffffffffc0000100)

/* agent_alloc() puts this object at the end of the first page of HEAP. */
#define OBJECT (HEAP + PAGE - 128)
#define OBJECT_SIZE 123

struct agent {
	struct fixture f;
	struct monitor_config config; /* may be changed before agent_start() */
	struct monitor *monitor;
	struct hvsan_shared *shared;
	struct error err;
	struct finding finding; /* the last one */
	unsigned int nr_findings;
	char warning[512]; /* the last one */
	int allowed_pages;
};

/* One for each test, which has a process of its own. */
extern struct agent agent;

void agent_start(void);
struct monitor_summary agent_finish(void);
void agent_stop(void);

/* Returns what monitor_hypercall() does, and leaves the answer in @call. */
int agent_call(enum hvsan_op op, struct hvsan_call *call, size_t size);
int agent_call_plain(enum hvsan_op op);

struct hvsan_event agent_event(enum hvsan_event_kind kind, uint8_t flags);
void agent_post(struct hvsan_event event);
void agent_alloc(uint8_t flags);

/* Fault on an instruction whose memory operand is (%rdi). */
int agent_fault(const void *bytes, size_t len, gva_t rdi);
/* If the vCPU was sent to print a report, do so and come back. */
bool agent_print_report(void);

#endif
