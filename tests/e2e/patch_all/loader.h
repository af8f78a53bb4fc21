/* SPDX-License-Identifier: MIT */
/* A module's file, laid out and relocated as the kernel's loader would have it, for the patcher. */
#ifndef HVSAN_TESTS_E2E_PATCH_ALL_LOADER_H
#define HVSAN_TESTS_E2E_PATCH_ALL_LOADER_H

#include "patch/patch.h"

#define LOADED_AT UINT64_C(0xffffffffc0000000)
#define LOADED_BOUNDS UINT64_C(0xffffe80000000000)

/* The file, and then room for a twin. */
struct loaded {
	uint8_t *bytes;
	size_t size;
	gva_t twin;
};

/* Nothing in the file is trusted. False if it is no module; @loaded is to be freed either way. */
bool load_module(struct loaded *loaded, const void *file, size_t size, struct patch_source *source);
/* Take the loaded module through the patcher. The caller gets @twin, which may be NULL. */
int patch_loaded(struct loaded *loaded, const struct patch_source *source,
		 struct patch_counts *counts, struct twin **twin, struct error *err);

#endif
