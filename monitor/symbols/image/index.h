/* SPDX-License-Identifier: MIT */
/*
 * A kernel's tables in a file that is used as it is mapped. The monitor may run under emulation,
 * with the file on 9p: opening reads one page, and finding a name about three.
 */
#ifndef HVSAN_MONITOR_SYMBOLS_IMAGE_INDEX_H
#define HVSAN_MONITOR_SYMBOLS_IMAGE_INDEX_H

#include "monitor/symbols/tables.h"

#define INDEX_MAGIC "hvsan index 3"

/* The arrays follow in this order. Addresses are those the kernel was linked at. */
struct index_header {
	char magic[16];
	char release[128];
	uint64_t elf_size;
	uint8_t build_id[BUILD_ID_SIZE];
	uint32_t unwind_format;
	uint32_t nr_symbols;
	uint32_t nr_rules;
	uint32_t nr_fixups;
	uint32_t nr_slots;
	uint64_t parameter_lists_size;
	uint64_t strings_size;
};

/* A slot of the hash table of names, which uses linear probing. */
struct name_slot {
	uint32_t hash;
	uint32_t symbol; /* counted from 1; 0 in a free slot */
};

struct kernel_index {
	const struct index_header *header;
	struct code_tables tables;
	const struct name_slot *slots;
	const uint32_t *parameters; /* for each symbol, an offset in @parameter_lists */
	struct span parameter_lists;
};

uint32_t index_hash(const char *name);

/* @kernel is a checked ELF, or an Image. */
int index_write(struct span kernel, const char *release, const char *path, struct error *err);

/* Checks the sizes only. Lookups are safe whatever the arrays hold. */
bool index_open(struct kernel_index *index, struct span file);

/* The global @name, or else the only static one, or else NULL. */
const struct symbol_entry *index_find(const struct kernel_index *index, const char *name);

/* The parameters of the function @symbol, as prototypes.h spells them; "" if they are unknown. */
const char *index_parameters(const struct kernel_index *index, const struct symbol_entry *symbol);

#endif
