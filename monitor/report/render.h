/* SPDX-License-Identifier: MIT */
/* A finding in the words of Linux 6.12's KASAN. */
#ifndef HVSAN_MONITOR_REPORT_RENDER_H
#define HVSAN_MONITOR_REPORT_RENDER_H

#include "monitor/report/finding.h"
#include "util/text.h"

/* With no flags the text is the kernel's exact form, fit for printk. */
enum render_flags {
	RENDER_LINES = 1, /* what debug info adds: source lines, inlined frames, the member */
	RENDER_COLOUR = 2,
	RENDER_SOURCE = 4, /* quote the faulting source line */
};

/* Append the whole report, rule lines included. No control character of the guest's survives. */
void render_report(struct text *out, const struct finding *finding, unsigned int flags);

/*
 * Append "BUG: KASAN: <type> in <function>+0x../0x.. [module]", without a newline. A report of the
 * guest's keeps its own title, and a complaint has "BUG: kernel:" or "WARNING: kernel:".
 */
void render_title(struct text *out, const struct finding *finding);

/* Append only what a report says of its object. */
void render_object(struct text *out, const struct finding *finding, unsigned int flags);

/* Append "<function>+0x../0x.. [module]", as %pS does. */
void render_frame(struct text *out, const struct frame *frame);

#endif
