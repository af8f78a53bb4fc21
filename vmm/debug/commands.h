/* SPDX-License-Identifier: MIT */
/* What a user can ask hvsan from gdb, with "monitor COMMAND". */
#ifndef HVSAN_VMM_DEBUG_COMMANDS_H
#define HVSAN_VMM_DEBUG_COMMANDS_H

#include "util/text.h"

struct vcpu;

/* The guest is halted, and @vcpu is gdb's current thread. */
void run_monitor_command(const struct vcpu *vcpu, const char *line, struct text *out);

#endif
