/* SPDX-License-Identifier: MIT */
/* Walking a kernel stack from outside. The caller knows where code is; this knows what it does. */
#ifndef HVSAN_ARCH_UNWIND_H
#define HVSAN_ARCH_UNWIND_H

#include "arch/cpu.h"
#include "util/mapping.h"

#define UNWIND_NO_TABLES 0 /* a format: the kernel has frame pointers instead */
#define UNWIND_NO_RULE 0

/* How to find the caller of the code from @pc up to the next entry. Only arch/ reads @rule. */
struct unwind_entry {
	gva_t pc;
	uint64_t rule;
};

/* A kernel's or a module's own tables. Untrusted, and not necessarily sorted. */
struct unwind_tables {
	gva_t ips_address;
	struct span ips;
	struct span entries;
};

/* Which format the kernel's tables, and so its modules', are in. */
uint32_t unwind_format(const struct unwind_tables *tables);

/* Turn @tables into a sorted array, for the caller to free. Empty if they are unusable. */
int unwind_decode(const struct unwind_tables *tables, uint32_t format, struct unwind_entry **to,
		  size_t *count);

struct code_range {
	gva_t start;
	uint64_t size;
};

/* The compiler may have moved a function's unlikely paths away from its @body. */
struct function_code {
	struct code_range body;
	struct code_range cold;
};

struct code_map {
	uint32_t format;
	const void *context;
	uint64_t (*rule_at)(const void *context, gva_t pc);
	bool (*function_at)(const void *context, gva_t pc, struct function_code *code);
	gva_t (*kernel_symbol)(const void *context, const char *name);
	/* A patched module is unwound as it was shipped. Both may be NULL: see patch/twin.h. */
	bool (*leave_twin)(const void *context, gva_t *pc, gva_t *sp);
	void (*hide_doors)(const void *context, gva_t address, void *bytes, size_t len);
};

static inline int read_shipped_code(const struct code_map *map, const struct guest_ram *ram,
				    const struct cpu_state *cpu, gva_t address, void *to,
				    size_t len)
{
	int ret = gva_read(ram, cpu, address, to, len);

	if (!ret && map->hide_doors)
		map->hide_doors(map->context, address, to, len);
	return ret;
}

struct call_site {
	gva_t pc;
	gva_t sp;    /* as this function would see it on being returned to */
	bool exact;  /* @pc was interrupted, and is no return address */
	bool in_irq; /* on an interrupt's stack, which later frames are not: the kernel's <IRQ> */
};

struct unwinder;

/* @map is copied. NULL if memory ran out. */
struct unwinder *unwinder_create(const struct code_map *map);
void unwinder_destroy(struct unwinder *unwinder);

/* Code has come, gone or moved: forget what was learnt about it. */
void unwinder_reset(struct unwinder *unwinder);

/* Returns the number of frames. The walk ends where the next frame would be a guess. */
size_t unwinder_walk(struct unwinder *unwinder, const struct guest_ram *ram,
		     const struct cpu_state *cpu, struct call_site *sites, size_t max);

#endif
