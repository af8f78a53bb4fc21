// SPDX-License-Identifier: MIT
/* What a report says of a stack or global variable. */
#include <inttypes.h>

#include "monitor/report/printer.h"

static void print_global(struct printer *printer, const struct finding *finding)
{
	const struct variable *variable = &finding->variable;
	/* An access that comes from the variable before is named for the redzone that it hit. */
	gva_t address = max_u64(finding->addr, variable->start);

	print_styled(printer, STYLE_HEADING, "The buggy address belongs to the variable:");
	print_styled(printer, STYLE_HEADING, " %s+0x%" PRIx64 "/0x%" PRIx64 " [%s]", variable->name,
		     address - variable->start, variable->size_with_redzone, variable->module);
}

static void print_frame(struct printer *printer, const struct finding *finding)
{
	const struct variable *variable = &finding->variable;
	struct text function = { 0 };

	print_styled(printer, STYLE_HEADING, " and is located at offset %" PRId64 " in frame:",
		     (int64_t)(finding->addr - variable->start));
	render_frame(&function, &variable->frame);
	print_line(printer, " %s", text_str(&function));
	text_free(&function);
	if (!variable->nr_locals)
		return;

	print_blank(printer);
	print_line(printer, "This frame has %" PRIu64 " object%s:", variable->all_locals,
		   variable->all_locals == 1 ? "" : "s");
	for (unsigned int i = 0; i < variable->nr_locals; i++) {
		const struct local *local = &variable->locals[i];

		print_line(printer, " [%" PRIu64 ", %" PRIu64 ") '%s'", local->offset,
			   local->offset + local->size, local->name);
	}
}

static void print_stack(struct printer *printer, const struct finding *finding)
{
	const struct variable *variable = &finding->variable;

	if (variable->name[0])
		print_styled(printer, STYLE_HEADING,
			     "The buggy address belongs to stack of task %s/%u", variable->name,
			     variable->pid);
	else
		print_styled(printer, STYLE_HEADING,
			     "The buggy address belongs to an interrupt stack");
	if (variable->start)
		print_frame(printer, finding);
}

void print_variable(struct printer *printer, const struct finding *finding)
{
	if (finding->variable.storage == STORAGE_GLOBAL)
		print_global(printer, finding);
	else
		print_stack(printer, finding);
	print_blank(printer);
}
