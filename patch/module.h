/* SPDX-License-Identifier: MIT */
/*
 * A module's code as the patcher works on it. Private to this folder.
 *
 * image.c or kernel/batch.c fills in the sections, survey.c the instructions and functions,
 * blocks.c the basic blocks, liveness.c each instruction's live registers, plan.c which
 * instructions move, and spans.c which accesses share a check. mapping.c numbers the blocks, and
 * emit.c writes the result.
 */
#ifndef HVSAN_PATCH_MODULE_H
#define HVSAN_PATCH_MODULE_H

#include "arch/patch.h"
#include "patch/patch.h"
#include "util/macros.h"
#include "util/text.h"

#define NO_INSN UINT32_MAX
#define MAX_INSNS (1 << 23)
#define MAX_MAPPED_NAME 127

/* What is known of the byte of code at some address. */
enum mark {
	MARK_START = 1 << 0,	/* a function begins, or one has just ended */
	MARK_CODE = 1 << 1,	/* it is surely an instruction that can run */
	MARK_ENTRY = 1 << 2,	/* something other than its function's branches may lead here */
	MARK_PINNED = 1 << 3,	/* the kernel looks the instruction up by address, or rewrites it */
	MARK_TRACED = 1 << 4,	/* ftrace's call, which only compiled functions have */
	MARK_IN_TABLE = 1 << 5, /* data points here: a jump table, perhaps */
	MARK_DATA = 1 << 6,	/* the code reads or writes it */
	MARK_COMPUTED = 1 << 7, /* jumps to places near it may be worked out at run time */
	MARK_SWITCHED = 1 << 8, /* a static key's site: a jump or a no-op */
	MARK_KERNELS_LOCK = 1 << 9, /* a LOCK prefix from the kernel's headers */
	/* These may be on any byte of a call. */
	MARK_CALLS_ALLOCATOR = 1 << 10,
	MARK_CALLS_RUNTIME = 1 << 11, /* a sanitizer's, which returns at once */
	MARK_CALLS_FAILURE =
		1 << 12,	/* a check of the compiler's has failed; alone, it never returns */
	MARK_TO_PART = 1 << 13, /* a jump to a part of the function that may not be at hand */
	MARK_COMPARES_BYTES = 1 << 14,
	MARK_COMPARES_STRINGS = 1 << 15,
};

#define MARKS_OF_FUNCTION (MARK_START | MARK_CODE | MARK_ENTRY)
#define MARKS_OF_SITE (MARK_PINNED | MARK_CODE)
#define MARKS_OF_TARGET (MARK_ENTRY | MARK_CODE)
#define MARKS_OF_CALLS                                                                          \
	(MARK_CALLS_ALLOCATOR | MARK_CALLS_RUNTIME | MARK_CALLS_FAILURE | MARK_COMPARES_BYTES | \
	 MARK_COMPARES_STRINGS)

enum section_role {
	SECTION_PATCHED,
	SECTION_LEFT,	   /* it runs, and must stay as it is */
	SECTION_TEMPLATES, /* the loader copies from it, or fills it in */
};

struct code_section {
	gva_t address;
	uint32_t size;
	uint32_t image_address; /* see block_map.h */
	const char *name;
	enum section_role role;
	bool reads_words;  /* of strings, and so past their ends */
	bool is_service;   /* of the kernel's: KCOV leaves it out */
	uint32_t mentions; /* by parts of its function that may not be at hand */
	uint8_t *bytes;
	uint16_t *marks; /* for each byte */
	uint32_t first_function, end_function;
};

struct code_insn {
	struct insn_facts facts;
	uint32_t offset; /* from the module's lowest code */
	uint32_t target; /* the instruction that it runs next if it branches or calls; or NO_INSN */
	uint32_t function; /* its index */
	uint32_t live;	   /* the registers whose values matter before it */
	uint32_t twin;	   /* where its probes, or else its copy, are in the twin's code */
	uint32_t careful;  /* the same in the careful copy, if it is there */
	uint32_t first_span;
	uint32_t block; /* its number */
	int16_t island; /* of a short door: how far away its long jump is */
	uint16_t marks;
	uint8_t nr_spans; /* that are checked before it */
	uint8_t detour;	  /* counted from 1 */
	uint8_t probes;	  /* a bit for each enum probe_kind that wants it */

	bool reached : 1;
	bool is_target : 1;   /* of a branch */
	bool in_sequence : 1; /* nothing may be put before it */

	bool in_block : 1;
	bool begins_block : 1;
	bool stands_for_block : 1; /* the block's probe belongs here */
	bool is_failure : 1;	   /* it runs only once a check of the compiler's has failed */
	bool is_choice : 1;	   /* a branch that a test could take either way */
	bool rebases_switch : 1;   /* it takes an offset off, and a comparison follows */

	bool leads_to_probe : 1;
	bool lacks_room : 1; /* its probes do not work unless a call moves */
	bool moves : 1;
	bool jumped_to : 1; /* by a branch that does not move */
	bool dead : 1;	    /* filler that nothing runs once its neighbours have moved */
	bool entered : 1;   /* code that does not move may lead to it */
	bool in_twin : 1;   /* it moves, or the twin probes it and then jumps to it */
	bool in_span : 1;   /* its access needs no check of its own */
	bool relies : 1;    /* it, or what follows, counts on the check of a span before it */
	enum {
		DOOR_NONE,
		DOOR_LONG,
		DOOR_SHORT,
	} door : 2; /* the jump into the twin that is written in its place */
};

struct span_check {
	struct access_shape span;
	bool on_way_in; /* from the instruction before, and not by a branch */
};

/* From one MARK_START to the next. */
struct code_function {
	uint32_t first, end; /* instructions */
	const struct code_section *section;
	uint32_t mentions;  /* by it, and by the parts that the compiler has split off it */
	bool cases_reached; /* of its jump tables */
	bool left;	    /* as it was shipped */
	uint32_t entry;	    /* its first instruction that moves, or NO_INSN */
};

struct code_name {
	gva_t address;
	const char *text;
};

struct module_code {
	struct code_section *sections; /* in the order of their addresses, and apart */
	uint32_t *file_order;	       /* their indexes, in the order of the image */
	uint32_t nr_sections;
	gva_t base; /* the first one's address */
	struct code_insn *insns;
	uint32_t nr_insns, max_insns;
	struct code_function *functions;
	uint32_t nr_functions;
	uint32_t nr_blocks;
	struct text spans; /* of struct span_check, in the order of their instructions */

	struct code_name *names; /* of functions, by address */
	size_t nr_names;
	char *section_strings, *symbol_strings; /* what the names point into */
	const char *only_section;		/* the name of the one that all are pieces of */
	struct hvsan_detour detours[HVSAN_MAX_DETOURS];
	uint32_t veneers[HVSAN_MAX_DETOURS]; /* where each is in the twin's code */
	uint32_t nr_detours;
	uint32_t image_size;
	uint8_t build_id[20];
};

static inline gva_t insn_address(const struct module_code *code, const struct code_insn *insn)
{
	return code->base + insn->offset;
}

static inline const uint8_t *insn_bytes(const struct module_code *code,
					const struct code_insn *insn)
{
	const struct code_section *section = code->functions[insn->function].section;

	return section->bytes + (insn_address(code, insn) - section->address);
}

static inline gva_t insn_target(const struct module_code *code, const struct code_insn *insn)
{
	return insn_address(code, insn) + (gva_t)(int64_t)insn->facts.distance;
}

/* The kernel may turn a pinned jump into a no-op. */
static inline bool falls_through(const struct code_insn *insn)
{
	enum insn_flow flow = insn->facts.flow;

	if ((insn->marks & MARKS_OF_CALLS) == MARK_CALLS_FAILURE)
		return false;
	return flow == FLOW_NEXT || flow == FLOW_BRANCH || flow == FLOW_CALL ||
	       (insn->marks & MARK_PINNED);
}

/* Whether @insn has moved, and the twin goes on from it to the next. */
static inline bool runs_on_in_twin(const struct code_insn *insn)
{
	return insn->moves && falls_through(insn) && insn->facts.flow != FLOW_CALL;
}

/* What @insn branches to within its own function, or NULL. */
static inline struct code_insn *local_target(const struct module_code *code,
					     const struct code_insn *insn)
{
	if (insn->target == NO_INSN || code->insns[insn->target].function != insn->function)
		return NULL;
	return &code->insns[insn->target];
}

static inline bool function_is_code(const struct module_code *code,
				    const struct code_function *function)
{
	return function->section->role != SECTION_TEMPLATES &&
	       !(code->insns[function->first].marks & MARK_DATA);
}

/* NULL unless @address is in the module's code. */
struct code_section *section_at(const struct module_code *code, gva_t address);
/* An address that is not in the module's code is passed over. */
void mark_address(const struct module_code *code, gva_t address, unsigned int marks);

/* NULL unless a function's symbol is at @address. */
const struct code_name *name_at(const struct module_code *code, gva_t address);

/* The MARKS_OF_CALLS for a call of the kernel's function of this name. */
uint16_t marks_of_call(const char *callee);

/* Call image_free() even if these fail. */
int batch_read(struct module_code *code, const struct patch_source *source, struct error *err);
int image_read(struct module_code *code, const struct patch_source *source, struct error *err);
void image_free(struct module_code *code);
/* Of all that the plan of a batch depends on, once it has been read. */
uint64_t batch_digest(const struct module_code *code, const struct patch_source *source);

/* Where sweeping has got to. Starts out zeroed. */
struct sweep {
	uint32_t section, offset;
};

/* Decode about @bytes more of the code. Returns 1 if some is left, 0, -ENOMEM or -E2BIG. */
int survey_sweep(struct module_code *code, struct insn_reader *reader, struct sweep *sweep,
		 uint32_t bytes);
/* After the sweep: find the functions, what can run, and what cannot be moved safely. */
int survey_functions(struct module_code *code);
/* What runs on into the next function may be its preamble, which kCFI and ftrace read. */
const struct code_insn *start_of_padding(const struct module_code *code,
					 const struct code_function *function);

/* After that, and before any function is planned. */
void find_detours(const struct module_code *code);
void emit_veneers(struct module_code *code, struct code_writer *out);
/* @out is at the start of @insn's section. */
void emit_detour(const struct module_code *code, const struct code_insn *insn, gva_t twin_code,
		 struct code_writer *out);

void find_blocks(const struct module_code *code);
/* Just past the last instruction of the block that @first begins. */
struct code_insn *block_end(const struct code_insn *first, const struct code_insn *limit);
/* Whether, as planned, the block before is the only way into this one that passes no probe. */
bool block_follows(const struct code_insn *representative);

void find_live_registers(const struct module_code *code, const struct code_function *function);
/* Returns 0 or -ENOMEM. It adds to @counts, for a function that is left too. */
int plan_function(const struct module_code *code, struct code_function *function,
		  unsigned int kinds, struct patch_counts *counts);
/* After both of those. Returns 0 or -ENOMEM. */
int find_spans(struct module_code *code, const struct code_function *function);
/* Once all is planned. NULL if memory ran out. */
struct block_map *map_blocks(struct module_code *code);

/* The first call, which only counts, lays the twin out. */
void emit_twin(struct module_code *code, struct code_writer *out);
/* Write the doors into @bytes, a copy of @section. False if the twin is out of their reach. */
bool emit_doors(const struct module_code *code, const struct code_section *section, gva_t twin_code,
		uint8_t *bytes);

#endif
