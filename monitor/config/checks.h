/* SPDX-License-Identifier: MIT */
/*
 * The options that say what a run checks. A row is all that one needs: it becomes a member of
 * struct check_options, an option of the command line with its help, and a flag for the agent. The
 * struct goes whole to the monitor and the results, and the option as typed to a second hvsan.
 */
#ifndef HVSAN_MONITOR_CONFIG_CHECKS_H
#define HVSAN_MONITOR_CONFIG_CHECKS_H

#include "monitor/modes/mode.h"
#include "monitor/watch.h"

/*
 * row(the member's type, its name, the agent's flag while it is not zero,
 *     the option, its value in the help, its parser in cli/options.c, its help)
 */
/* clang-format off */
#define CHECK_OPTIONS(row)								\
	row(enum heap_scope, heap, 0,							\
	    "heap", "SCOPE", set_heap,							\
	    "how much of everybody else's memory is guarded: all\n"			\
	    "(default), sampled, or own for none")					\
	row(const struct mode *, mode, 0,						\
	    "mode", "MODE", set_mode, mode_help)					\
	row(bool, no_patch, HVSAN_NO_PATCH,						\
	    "no-patch", NULL, option_set_flag,						\
	    "add no checks to the watched modules' machine code")			\
	row(bool, kcov, HVSAN_KCOV,							\
	    "kcov", NULL, option_set_flag,						\
	    "give the guest /sys/kernel/debug/kcov, which traces\n"			\
	    "the watched modules and functions, or with --watch\n"			\
	    "all the whole kernel")							\
	row(bool, leaks, HVSAN_LEAKS,							\
	    "leaks", NULL, option_set_flag,						\
	    "report what a watched module has lost every pointer\n"			\
	    "to, when it unloads and when the run ends")				\
	row(const char *, fail_alloc, HVSAN_FAIL_ALLOC,					\
	    "fail-alloc", "each|SITE", set_fail_alloc,					\
	    "run the command once for each allocation site of the\n"			\
	    "watched modules, and make that fail; or only SITE")			\
	row(bool, warnings_are_errors, 0,						\
	    "warnings", "show|error", set_warnings,					\
	    "whether the kernel's warnings, stalls and hung tasks\n"			\
	    "are only shown (default), or count as reports")

#define CHECK_MEMBER(type, member, ...) type member;
#define CHECK_FLAG(type, member, flag, ...) | (checks->member ? (flag) : 0)

struct check_options {
	CHECK_OPTIONS(CHECK_MEMBER)
};

/* For struct hvsan_config. */
static inline uint32_t checks_agent_flags(const struct check_options *checks)
{
	return 0 CHECK_OPTIONS(CHECK_FLAG);
}
/* clang-format on */

#endif
