/* SPDX-License-Identifier: MIT */
/*
 * --fail-alloc each: as many boots as the sweep takes. A process that has run a guest is confined
 * for good, so each boot is a child's, and this one only keeps the results.
 */
#ifndef HVSAN_LAUNCH_SUPERVISE_SWEEP_H
#define HVSAN_LAUNCH_SUPERVISE_SWEEP_H

#include "launch/supervise/boot.h"

/* As boot_guest(). @listener hears of all the boots as if they were one. */
int sweep_run(const struct run_inputs *inputs, const struct run_files *files,
	      struct run_outputs *outputs, const struct boot_listener *listener, struct error *err);

#endif
