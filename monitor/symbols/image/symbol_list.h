/* SPDX-License-Identifier: MIT */
/* A kernel's symbols as they are read from its image, in the order of /proc/kallsyms. */
#ifndef HVSAN_MONITOR_SYMBOLS_IMAGE_SYMBOL_LIST_H
#define HVSAN_MONITOR_SYMBOLS_IMAGE_SYMBOL_LIST_H

#include "monitor/symbols/tables.h"
#include "util/text.h"

#define MAX_KERNEL_SYMBOLS (UINT32_C(1) << 21)
#define MAX_KERNEL_STRINGS (128 * MIB)

/* Starts out zeroed. The readers leave sizes unset. */
struct symbol_list {
	struct symbol_entry *symbols;
	size_t count;
	struct text strings;
};

/* Both return -ENOENT, and leave @list empty, if there is no such table that makes sense. */
int read_symtab(struct span elf, struct symbol_list *list);
/*
 * @rodata was linked at @address. If @unrelocated, the symbols' addresses may all be off by one
 * amount, which is known only at boot.
 */
int read_kallsyms(struct span rodata, gva_t address, bool unrelocated, struct symbol_list *list);

#endif
