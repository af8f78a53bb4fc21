// SPDX-License-Identifier: MIT
#include "monitor/report/printer.h"

#include <stdarg.h>
#include <stdio.h>
#include <sys/stat.h>

#include "util/escape.h"

/* In the kernel's form, five stacks of this size and all other lines stay under 32 KiB. */
#define TRACE_MAX_BYTES (4 * KIB)
#define SOURCE_MAX_BYTES (64 * MIB)
#define SOURCE_MAX_COLUMNS 160

static const char *const colours[] = {
	[STYLE_ALERT] = "\033[1;31m",
	[STYLE_HEADING] = "\033[1m",
	[STYLE_PLACE] = "\033[36m",
};

static void put(struct printer *printer, enum style style, const char *string)
{
	bool colour = (printer->flags & RENDER_COLOUR) && colours[style];

	if (colour)
		text_printf(printer->out, "%s", colours[style]);
	text_escape(printer->out, string, PRINTER_LINE_MAX);
	if (colour)
		text_printf(printer->out, "\033[0m");
}

void print_blank(struct printer *printer)
{
	text_append(printer->out, "\n", 1);
}

void print_styled(struct printer *printer, enum style style, const char *fmt, ...)
{
	char line[PRINTER_LINE_MAX + 1];
	va_list args;

	va_start(args, fmt);
	vsnprintf(line, sizeof(line), fmt, args);
	va_end(args);
	put(printer, style, line);
	print_blank(printer);
}

void render_frame(struct text *out, const struct frame *frame)
{
	if (!frame->function[0]) {
		text_printf(out, "(unknown)");
		return;
	}
	text_escape(out, frame->function, SIZE_MAX);
	text_printf(out, "+0x%x/0x%x", frame->offset, frame->size);
	if (frame->module[0]) {
		text_printf(out, " [");
		text_escape(out, frame->module, SIZE_MAX);
		text_printf(out, "]");
	}
}

static void put_place(struct printer *printer, struct source_place source)
{
	char place[PRINTER_LINE_MAX];

	snprintf(place, sizeof(place), " %s:%u", source.file, source.line);
	put(printer, STYLE_PLACE, place);
}

static void print_frame(struct printer *printer, const struct frame *frame)
{
	bool with_lines = (printer->flags & RENDER_LINES) && frame->file[0];

	for (unsigned int depth = 0; with_lines && depth < frame->nr_inlined; depth++) {
		put(printer, STYLE_PLAIN, " ");
		put(printer, STYLE_PLAIN, frame_source(frame, depth).function);
		put(printer, STYLE_PLAIN, " [inline]");
		put_place(printer, frame_source(frame, depth));
		print_blank(printer);
	}
	put(printer, STYLE_PLAIN, " ");
	render_frame(printer->out, frame);
	if (with_lines)
		put_place(printer, frame_source(frame, frame->nr_inlined));
	print_blank(printer);
}

/* Only a stack of absurdly long names runs out of room, and loses its outer frames. */
static bool has_room(const struct printer *printer, size_t start)
{
	return printer->flags || printer->out->len - start < TRACE_MAX_BYTES;
}

void print_saved_trace(struct printer *printer, const struct trace *trace)
{
	size_t start = printer->out->len;

	if (!trace->nr_frames)
		print_line(printer, "(stack is not available)");
	for (unsigned int i = 0; i < trace->nr_frames && has_room(printer, start); i++)
		print_frame(printer, &trace->frames[i]);
}

void print_call_trace(struct printer *printer, const struct trace *trace)
{
	size_t start = printer->out->len;
	const char *open = NULL;

	print_styled(printer, STYLE_HEADING, "Call Trace:");
	if (!trace->nr_frames)
		print_line(printer, "(stack is not available)");
	for (unsigned int i = 0; i < trace->nr_frames && has_room(printer, start); i++) {
		const struct frame *frame = &trace->frames[i];

		if (!open || frame->in_irq != frame[-1].in_irq) {
			if (open)
				print_line(printer, " </%s>", open);
			open = frame->in_irq ? "IRQ" : "TASK";
			print_line(printer, " <%s>", open);
		}
		print_frame(printer, frame);
	}
	if (open)
		print_line(printer, " </%s>", open);
}

/* Debug info can name any path, and a FIFO or a device must not hold up the report. */
static FILE *open_source(const char *path)
{
	struct stat st;

	if (stat(path, &st) || !S_ISREG(st.st_mode) || (uint64_t)st.st_size > SOURCE_MAX_BYTES)
		return NULL;
	return fopen(path, "re");
}

/* Line @number without its indentation, and with spaces for its other tabs. */
static bool read_source_line(const char *path, uint32_t number, char *line, size_t size)
{
	FILE *file = open_source(path);
	uint32_t at = 1;
	size_t len = 0;
	int c;

	if (!file)
		return false;
	while (at <= number && len < size - 1 && (c = getc(file)) != EOF) {
		bool blank = c == ' ' || c == '\t';

		if (c == '\n')
			at++;
		else if (at == number && c != '\r' && (len || !blank))
			line[len++] = (char)(blank ? ' ' : c);
	}
	line[len] = '\0';
	fclose(file);
	return len;
}

void print_source(struct printer *printer, const struct frame *frame)
{
	char line[SOURCE_MAX_COLUMNS];

	if (!read_source_line(frame->file, frame->line, line, sizeof(line)))
		return;
	print_styled(printer, STYLE_PLACE, " %s:%u", frame->file, frame->line);
	print_styled(printer, STYLE_HEADING, " %5u | %s", frame->line, line);
	print_blank(printer);
}
