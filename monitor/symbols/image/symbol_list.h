/* SPDX-License-Identifier: MIT */
/* A kernel's symbols as they are read from its ELF, in the order of /proc/kallsyms. */
#ifndef HVSAN_MONITOR_SYMBOLS_IMAGE_SYMBOL_LIST_H
#define HVSAN_MONITOR_SYMBOLS_IMAGE_SYMBOL_LIST_H

#include "monitor/symbols/tables.h"
#include "util/text.h"

#define MAX_KERNEL_SYMBOLS (UINT32_C(1) << 21)
#define MAX_KERNEL_STRINGS (128 * MIB)

/* Starts out zeroed. The readers leave sizes and is_code unset. */
struct symbol_list {
	struct symbol_entry *symbols;
	size_t count;
	struct text strings;
};

/* Both return -ENOENT, and leave @list empty, if the ELF has no such table that makes sense. */
int read_symtab(struct span elf, struct symbol_list *list);
int read_kallsyms(struct span elf, struct symbol_list *list);

#endif
