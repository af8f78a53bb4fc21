/* SPDX-License-Identifier: MIT */
/* From how a guest ended to what hvsan says and exits with. */
#ifndef HVSAN_LAUNCH_CONCLUSION_H
#define HVSAN_LAUNCH_CONCLUSION_H

#include "launch/exit_status.h"
#include "launch/spec.h"
#include "results/run_info.h"
#include "vmm/machine/vm.h"

/* All that is known once the machine has stopped. */
struct guest_end {
	const struct error *failure; /* NULL unless the machine or the monitor failed */
	struct vm_result vm;
	struct monitor_summary summary;
};

struct outcome {
	struct run_result result; /* its detail may point to @sentence */
	struct error sentence;	  /* for stderr, unless empty */
	bool show_console;	  /* the console's last lines would explain it */
	bool had_its_chance;	  /* the guest got far enough for an idle --watch to be a mistake */
};

/* @checks_on is false after kasan=off. */
void outcome_decide(struct outcome *outcome, const struct guest_end *end,
		    const struct run_spec *spec, bool checks_on);
/* Its last step, for whoever has changed the result since. */
void outcome_count_reports(struct outcome *outcome, const struct guest_end *end,
			   const struct run_spec *spec);

struct run_result result_of_signal(int number);

/* A report decides the status, but even --error-exitcode 0 does not hide that hvsan failed. */
int status_after_report(const struct run_spec *spec, const struct run_result *result);
int status_of_trouble(const struct run_spec *spec, bool reported);

#endif
