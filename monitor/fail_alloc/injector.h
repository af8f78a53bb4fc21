/* SPDX-License-Identifier: MIT */
/* --fail-alloc in one boot: the agent's questions, and a guest that does not survive a failure. */
#ifndef HVSAN_MONITOR_FAIL_ALLOC_INJECTOR_H
#define HVSAN_MONITOR_FAIL_ALLOC_INJECTOR_H

#include "monitor/fail_alloc/sweep.h"
#include "monitor/finding/reporter.h"
#include "monitor/report/snapshot.h"

struct injector {
	const struct sweep_config *config;
	const struct watch_list *watches;
	struct tracks *tracks;
	struct reporter *reporter;
};

/* HVSAN_OP_MAY_FAIL and HVSAN_OP_ROUND_OVER. */
bool injector_may_fail(struct injector *injector, const struct hvsan_event *event);
bool injector_end_round(struct injector *injector, uint64_t status, bool modules_unloaded);

/* Make a finding of a guest that has crashed or hung, unless a report has said why already. */
void injector_report_death(struct injector *injector, bool crashed, const char *text,
			   const struct snapshot *snapshot);

#endif
