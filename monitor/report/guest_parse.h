/* SPDX-License-Identifier: MIT */
/* Reads the fields of a finding out of the text of a KASAN or KFENCE report. */
#ifndef HVSAN_MONITOR_REPORT_GUEST_PARSE_H
#define HVSAN_MONITOR_REPORT_GUEST_PARSE_H

#include "monitor/report/finding.h"

#define GUEST_LINE_MAX 1024

enum guest_title {
	TITLE_NONE,
	TITLE_VAGUE, /* starts as a title does, but names no function */
	TITLE_FULL,
};

enum guest_title guest_title_kind(const char *line);

/* "function+0x12/0x34 [module]". A guess of the unwinder's, "? function+...", is no frame. */
bool guest_parse_frame(const char *s, struct frame *frame);
/* "CPU: 1 UID: 0 PID: 97 Comm: insmod Tainted: G OE 6.12.0 #1" */
void guest_parse_task(struct finding *finding, const char *line);

/* Fill in @finding, which is zeroed but for its guest_text, as far as that text allows. */
void guest_parse(struct finding *finding);

#endif
