/* SPDX-License-Identifier: MIT */
/* Findings and files for the tests of reports, suppressions and outputs. */
#ifndef HVSAN_TESTS_UNIT_REPORT_SAMPLE_H
#define HVSAN_TESTS_UNIT_REPORT_SAMPLE_H

#include <criterion/criterion.h>
#include <stdio.h>
#include <string.h>

#include "monitor/report/finding.h"

#define SET(field, string) snprintf(field, sizeof(field), "%s", string)

#define assert_has(text, part) cr_assert(strstr(text, part), "no \"%s\" in:\n%s", part, text)
#define assert_lacks(text, part) cr_assert(!strstr(text, part), "\"%s\" in:\n%s", part, text)

/* A write just past 123 bytes from kmalloc(), in demo_write(). Each call resets the same one. */
struct finding *sample_finding(void);
struct frame *push_frame(struct trace *trace, const char *function, const char *module);

/* For a suite's .init and .fini: work in an empty folder. */
void enter_scratch(void);
void leave_scratch(void);

#endif
