// SPDX-License-Identifier: MIT
#include "monitor/symbols/source/line.h"

#include <dwarf.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct position {
	const char *file;
	Dwarf_Word line;
};

static Dwarf_Die *find_unit(Dwfl_Module *elf, Dwarf_Addr address, Dwarf_Addr *bias)
{
	Dwarf_Die *unit = dwfl_module_addrdie(elf, address, bias);

	if (unit && dwarf_haspc(unit, address - *bias) > 0)
		return unit;
	/* Clang writes no table of the units' addresses. */
	for (unit = NULL; (unit = dwfl_module_nextcu(elf, unit, bias));) {
		if (dwarf_haspc(unit, address - *bias) > 0)
			break;
	}
	return unit;
}

/* A header in an include folder, unless that lies beside the file being compiled. */
static bool is_kernel_header(Dwarf_Die *unit, const char *file)
{
	const char *source = dwarf_diename(unit) ?: "";
	const char *slash = strrchr(source, '/');
	const char *suffix = strrchr(file, '.');

	if (slash && !strncmp(file, source, (size_t)(slash - source) + 1))
		return false;
	return suffix && !strcmp(suffix, ".h") && strstr(file, "include/");
}

static void move_to_caller(Dwarf_Die *unit, Dwarf_Die *inlined, struct position *position)
{
	Dwarf_Attribute attribute;
	Dwarf_Word file, line;
	Dwarf_Files *files;
	const char *name;

	if (dwarf_formudata(dwarf_attr(inlined, DW_AT_call_file, &attribute), &file) ||
	    dwarf_formudata(dwarf_attr(inlined, DW_AT_call_line, &attribute), &line) ||
	    dwarf_getsrcfiles(unit, &files, NULL))
		return;
	name = dwarf_filesrc(files, file, NULL, NULL);
	if (name)
		*position = (struct position){ name, line };
}

static void leave_kernel_headers(Dwarf_Die *unit, Dwarf_Addr pc, struct position *position)
{
	Dwarf_Die *lexical = NULL, *scopes = NULL;
	int count = 0;

	/*
	 * The first call leads out to where the code was written, the second to where it was put.
	 */
	if (dwarf_getscopes(unit, pc, &lexical) > 0)
		count = dwarf_getscopes_die(&lexical[0], &scopes);
	for (int i = 0; i < count && is_kernel_header(unit, position->file); i++) {
		if (dwarf_tag(&scopes[i]) == DW_TAG_inlined_subroutine)
			move_to_caller(unit, &scopes[i], position);
	}
	free(scopes);
	free(lexical);
}

static void set_position(Dwarf_Die *unit, struct position position, struct frame *frame)
{
	Dwarf_Attribute attribute;
	const char *folder = dwarf_formstring(dwarf_attr(unit, DW_AT_comp_dir, &attribute));

	while (!strncmp(position.file, "./", 2))
		position.file += 2;
	if (position.file[0] == '/' || !folder || folder[0] != '/')
		snprintf(frame->file, sizeof(frame->file), "%s", position.file);
	else
		snprintf(frame->file, sizeof(frame->file), "%s/%s", folder, position.file);
	frame->line = (uint32_t)position.line;
}

void find_source_line(Dwfl_Module *elf, Dwarf_Addr address, struct frame *frame)
{
	Dwarf_Addr bias = 0;
	Dwarf_Die *unit = find_unit(elf, address, &bias);
	Dwarf_Line *row = unit ? dwarf_getsrc_die(unit, address - bias) : NULL;
	struct position position = { .file = dwarf_linesrc(row, NULL, NULL) };
	int line;

	if (!position.file || dwarf_lineno(row, &line) || line <= 0)
		return;
	position.line = (Dwarf_Word)line;
	if (is_kernel_header(unit, position.file))
		leave_kernel_headers(unit, address - bias, &position);
	set_position(unit, position, frame);
}
