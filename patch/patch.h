/* SPDX-License-Identifier: MIT */
/*
 * Adding probes to a module's machine code, as the kernel's loader has laid it out and relocated
 * it, or to some of the running kernel's: a check for each access, and a note for each block that
 * it has run.
 *
 * Most instructions move to the module's twin, where there is room for those. Those that the
 * kernel knows by their address stay. Wherever code that stays leads to code that has moved, a door
 * is written: a jump into the twin. See docs/patching.md.
 */
#ifndef HVSAN_PATCH_PATCH_H
#define HVSAN_PATCH_PATCH_H

#include "patch/twin.h"
#include "util/error.h"

/* The memory that the module lies in. Both return 0 or -errno. */
struct patch_memory {
	void *context;
	int (*read)(void *context, gva_t address, void *to, size_t len);
	int (*write)(void *context, gva_t address, const void *from, size_t len);
};

/* In the order in which they run: a block has been reached even if its first access is bad. */
enum probe_kind {
	PROBE_BLOCK,
	PROBE_PATH,
	PROBE_KCOV_BLOCK,
	PROBE_BOUNDS,
	PROBE_OPERANDS,
	PROBE_KCOV_COMPARISON,
	PROBE_EDGES,
	NR_PROBES
};

#define KCOV_PROBES (BIT(PROBE_KCOV_BLOCK) | BIT(PROBE_KCOV_COMPARISON))

struct plan_store;
struct text_batch;

/* Nothing that this points to in the guest is trusted. */
struct patch_source {
	struct patch_memory memory;
	bool locks_may_change; /* the kernel rewrites LOCK prefixes if a second CPU comes up */
	unsigned int probes;   /* a bit for each kind that is to be added */
	struct check_style style;
	void *context;

	/* Either a module, */
	gva_t header;	/* the Elf64_Ehdr */
	gva_t sections; /* its Elf64_Shdrs, each with its place in memory as sh_addr */
	void (*on_import)(void *context, const char *name, gva_t address); /* may be NULL */

	/* or some of the kernel's functions. */
	const struct text_batch *batch;
	const char *(*name_at)(void *context, gva_t address); /* the name outlives the patch */
	/* Of each static call, once planning is under way. May be NULL. */
	void (*on_static_call)(void *context, gva_t site, gva_t target);
	const struct hvsan_detour *detours; /* HVSAN_MAX_DETOURS, or NULL */
	struct plan_store *store;	    /* may be NULL */
};

/* What the agent has found room for. */
struct patch_room {
	gva_t twin, tallies;
	gva_t bounds; /* its table */
	struct hvsan_entries agent;
};

struct patch_counts {
	uint64_t modules;
	uint64_t modules_left; /* as they were shipped; the counts below are of the others */
	uint64_t accesses;     /* instructions that may touch the heap */
	uint64_t checked;
	uint64_t functions_left; /* as they were shipped, although they have such accesses */
	/* In those of the kernel's functions that were asked for. */
	uint64_t kernel_accesses, kernel_checked;
};

static inline void patch_counts_add(struct patch_counts *total, const struct patch_counts *more)
{
	total->modules += more->modules;
	total->modules_left += more->modules_left;
	total->accesses += more->accesses;
	total->checked += more->checked;
	total->functions_left += more->functions_left;
	total->kernel_accesses += more->kernel_accesses;
	total->kernel_checked += more->kernel_checked;
}

struct patch;

/* Copy the code, and read its tables. */
int patch_begin(struct patch **patch, const struct patch_source *source, struct error *err);
/* Work on for a short while. Returns 1 if it is to be called again, 0, or -errno. */
int patch_plan(struct patch *patch, struct error *err);

/* These need the finished plan. Sizes are of whole pages; a twin's includes the tripwire. */
uint64_t patch_twin_size(const struct patch *patch);
uint64_t patch_tallies_size(const struct patch *patch);
const struct patch_counts *patch_counts(const struct patch *patch);
/* Write the tallies and the twin. The caller gets @twin, whatever the result. */
int patch_write_twin(struct patch *patch, const struct patch_memory *memory, struct patch_room room,
		     struct twin **twin, struct error *err);
/*
 * Then the doors, while none of the code runs. On an error it still does what it did. Otherwise
 * @twin gets its map, if there are probes for one.
 */
int patch_write_doors(struct patch *patch, const struct patch_memory *memory, struct twin *twin,
		      struct error *err);

void patch_destroy(struct patch *patch);

#endif
