/* SPDX-License-Identifier: MIT */
/* From an address to the source line that a driver's author wants to see. */
#ifndef HVSAN_MONITOR_SYMBOLS_SOURCE_LINE_H
#define HVSAN_MONITOR_SYMBOLS_SOURCE_LINE_H

#include <elfutils/libdwfl.h>

#include "monitor/report/finding.h"

/* For code inlined from a kernel header, that is the line that calls it. */
void find_source_line(Dwfl_Module *elf, Dwarf_Addr address, struct frame *frame);

#endif
