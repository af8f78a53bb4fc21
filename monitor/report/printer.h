/* SPDX-License-Identifier: MIT */
/* The lines that a text report is made of. Private to the renderer. */
#ifndef HVSAN_MONITOR_REPORT_PRINTER_H
#define HVSAN_MONITOR_REPORT_PRINTER_H

#include "monitor/report/render.h"

/* printk() cuts a record at 1024 bytes, its prefix included. */
#define PRINTER_LINE_MAX 900

struct printer {
	struct text *out;
	unsigned int flags; /* enum render_flags */
};

enum style {
	STYLE_PLAIN,
	STYLE_ALERT,
	STYLE_HEADING,
	STYLE_PLACE,
};

/* Each line is escaped as a whole, so its arguments may come straight from the guest. */
void print_styled(struct printer *printer, enum style style, const char *fmt, ...)
	PRINTF_LIKE(3, 4);
#define print_line(printer, ...) print_styled(printer, STYLE_PLAIN, __VA_ARGS__)
void print_blank(struct printer *printer);

/* A stack as the stack depot prints it, and as dump_stack() does. */
void print_saved_trace(struct printer *printer, const struct trace *trace);
void print_call_trace(struct printer *printer, const struct trace *trace);

/* The source line of @frame and a blank one, or nothing if its file cannot be read. */
void print_source(struct printer *printer, const struct frame *frame);

/* The object, its history, its page and the shadow around it, as far as they are known. */
void print_memory(struct printer *printer, const struct finding *finding);
/* @subject begins the sentence. */
void print_leaked_object(struct printer *printer, const struct finding *finding,
			 const char *subject);
void print_variable(struct printer *printer, const struct finding *finding);

#endif
