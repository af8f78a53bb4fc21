/* SPDX-License-Identifier: MIT */
/* An arm64 Image: the kernel as it lies in memory, with a short header and no sections. */
#ifndef HVSAN_MONITOR_SYMBOLS_IMAGE_FLAT_H
#define HVSAN_MONITOR_SYMBOLS_IMAGE_FLAT_H

#include "monitor/symbols/image/symbol_list.h"

/* An Image does not say where it was linked, and KASLR moves it anyway. We put it here. */
#define FLAT_BASE UINT64_C(0xffff800080000000)

/* These two need only the first page. */
bool flat_has_magic(struct span start);
/* The least and the most bytes that the whole file can have, if its header is one to boot. */
int flat_check_header(struct span start, uint64_t *least, uint64_t *most, struct error *err);

/* Write the Image that the checked vmlinux @elf would be linked into. */
int flat_write(struct span elf, const char *path, struct error *err);

/* Like read_kallsyms(), but with sizes, and with the Image at FLAT_BASE. */
int flat_read_symbols(struct span image, struct symbol_list *list);

/* The __ex_table, for code that ends at offset @text_end. Empty if there is none. */
struct span flat_find_fixups(struct span image, uint64_t text_end);

/* The offset at which the code in @list ends. */
uint64_t flat_text_end(const struct symbol_list *list);

#endif
