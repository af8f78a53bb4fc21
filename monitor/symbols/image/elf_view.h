/* SPDX-License-Identifier: MIT */
/* Bounds-checked views into a mapped kernel ELF. Nothing is copied, so opening costs nothing. */
#ifndef HVSAN_MONITOR_SYMBOLS_IMAGE_ELF_VIEW_H
#define HVSAN_MONITOR_SYMBOLS_IMAGE_ELF_VIEW_H

#include <elf.h>

#include "util/mapping.h"

/* Whether the headers are a kernel's, and describe only bytes that @elf has. Call this first. */
int elf_view_check(struct span elf, struct error *err);

/* NULL if there is no such section. */
const Elf64_Shdr *elf_view_section(struct span elf, uint64_t index);
const Elf64_Shdr *elf_view_find(struct span elf, const char *name);

/* Empty for NULL, and for a section that takes no room in the file. */
struct span elf_view_contents(struct span elf, const Elf64_Shdr *section);

/* The terminated string at @offset in a string table, or "". */
const char *elf_view_string(struct span strings, uint64_t offset);

#endif
