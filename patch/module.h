/* SPDX-License-Identifier: MIT */
/*
 * A module's code as the patcher works on it. Private to this folder.
 *
 * image.c fills in the sections, survey.c the instructions and functions, liveness.c each
 * instruction's live registers, and plan.c which instructions move. emit.c writes the result.
 */
#ifndef HVSAN_PATCH_MODULE_H
#define HVSAN_PATCH_MODULE_H

#include "arch/patch.h"
#include "patch/patch.h"

#define NO_INSN UINT32_MAX
#define MAX_INSNS (1 << 23)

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
};

enum section_role {
	SECTION_PATCHED,
	SECTION_LEFT,	   /* it runs, and must stay as it is */
	SECTION_TEMPLATES, /* the loader copies from it, or fills it in */
};

struct code_section {
	gva_t address;
	uint32_t size;
	enum section_role role;
	uint8_t *bytes;
	uint8_t *marks; /* for each byte */
	uint32_t first_function, end_function;
};

struct code_insn {
	struct insn_facts facts;
	uint32_t offset; /* from the module's lowest code */
	uint32_t target; /* the instruction that it runs next if it branches or calls; or NO_INSN */
	uint32_t function; /* its index */
	uint32_t live;	   /* the registers whose values matter before it */
	uint32_t twin;	   /* where its check, or else its copy, is in the twin's code */
	int16_t island;	   /* of a short door: how far away its long jump is */
	uint8_t marks;
	bool reached : 1;
	bool leads_to_check : 1;
	bool moves : 1;
	bool dead : 1;	  /* filler that nothing runs once its neighbours have moved */
	bool entered : 1; /* code that does not move may lead to it */
	bool in_twin : 1; /* it moves, or the twin checks it and then jumps to it */
	enum {
		DOOR_NONE,
		DOOR_LONG,
		DOOR_SHORT,
	} door : 2; /* the jump into the twin that is written in its place */
};

/* From one MARK_START to the next. */
struct code_function {
	uint32_t first, end; /* instructions */
	const struct code_section *section;
	uint32_t mentions;  /* by it, and by the parts that the compiler has split off it */
	bool cases_reached; /* of its jump tables */
	bool left;	    /* as it was shipped */
};

struct module_code {
	struct code_section *sections; /* in the order of their addresses, and apart */
	uint32_t nr_sections;
	gva_t base; /* the first one's address */
	struct code_insn *insns;
	uint32_t nr_insns, max_insns;
	struct code_function *functions;
	uint32_t nr_functions;
};

static inline gva_t insn_address(const struct module_code *code, const struct code_insn *insn)
{
	return code->base + insn->offset;
}

static inline gva_t insn_target(const struct module_code *code, const struct code_insn *insn)
{
	return insn_address(code, insn) + (gva_t)(int64_t)insn->facts.distance;
}

/* The kernel may turn a pinned jump into a no-op. */
static inline bool falls_through(const struct code_insn *insn)
{
	enum insn_flow flow = insn->facts.flow;

	return flow == FLOW_NEXT || flow == FLOW_BRANCH || flow == FLOW_CALL ||
	       (insn->marks & MARK_PINNED);
}

/* What @insn branches to within its own function, or NULL. */
static inline struct code_insn *local_target(const struct module_code *code,
					     const struct code_insn *insn)
{
	if (insn->target == NO_INSN || code->insns[insn->target].function != insn->function)
		return NULL;
	return &code->insns[insn->target];
}

/* NULL unless @address is in the module's code. */
struct code_section *section_at(const struct module_code *code, gva_t address);
/* An address that is not in the module's code is passed over. */
void mark_address(const struct module_code *code, gva_t address, unsigned int marks);

int image_read(struct module_code *code, const struct patch_source *source, struct error *err);

/* Where sweeping has got to. Starts out zeroed. */
struct sweep {
	uint32_t section, offset;
};

/* Decode about @bytes more of the code. Returns 1 if some is left, 0, -ENOMEM or -E2BIG. */
int survey_sweep(struct module_code *code, struct insn_reader *reader, struct sweep *sweep,
		 uint32_t bytes);
/* After the sweep: find the functions, what can run, and what cannot be moved safely. */
int survey_functions(struct module_code *code);

void find_live_registers(const struct module_code *code, const struct code_function *function);
/* Returns 0 or -ENOMEM. It adds to @counts, for a function that is left too. */
int plan_function(const struct module_code *code, struct code_function *function,
		  struct patch_counts *counts);

/* The first call, which only counts, lays the twin out. */
void emit_twin(const struct module_code *code, struct code_writer *out);
/* Write the doors into @bytes, a copy of @section. False if the twin is out of their reach. */
bool emit_doors(const struct module_code *code, const struct code_section *section, gva_t twin_code,
		uint8_t *bytes);

#endif
