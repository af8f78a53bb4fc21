/* SPDX-License-Identifier: MIT */
/* From a frame as the kernel prints it back to its address. */
#ifndef HVSAN_MONITOR_SYMBOLS_SOURCE_RESOLVE_H
#define HVSAN_MONITOR_SYMBOLS_SOURCE_RESOLVE_H

#include "monitor/symbols/symbols.h"

/* 0 if no loaded code has that function, or if its name and size fit several. */
gva_t resolve_frame(const struct symbols *symbols, const struct frame *frame);

#endif
