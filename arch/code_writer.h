/* SPDX-License-Identifier: MIT */
/* Machine code as it is written, and a note of what each part of it stands for. */
#ifndef HVSAN_ARCH_CODE_WRITER_H
#define HVSAN_ARCH_CODE_WRITER_H

#include <string.h>

#include "arch/ram.h"
#include "guest-agent/abi.h"

enum place_kind {
	PLACE_CHECK,	/* the start of an instruction's probes */
	PLACE_IN_CHECK, /* a later part of them, or of a call or a branch */
	PLACE_TRIPWIRE,
	PLACE_COPY, /* the instruction itself */
	PLACE_EXIT, /* a jump to the instruction, where it was shipped */
};

/* The code from @offset up to the next place. */
struct twin_place {
	uint32_t offset;
	uint32_t shipped; /* the instruction's offset from the module's lowest code */
	uint8_t kind;
	uint8_t pushed;	    /* bytes that a probe has on the stack */
	bool bit_operation; /* as in struct insn_facts */
};

/* What checks are to do, beside comparing an access with its object's bounds. */
struct check_style {
	bool compares_tags;
	bool sees_variables; /* of instrumented modules */
	bool can_be_stepped; /* by a debugger: no two accesses share a check, and none calls the
				agent */
};

/* Without @bytes and @places, it only counts. */
struct code_writer {
	uint8_t *bytes;
	struct twin_place *places;
	uint64_t size, nr_places, nr_usual_places;
	uint64_t last_place; /* its offset */
	gva_t address;	     /* of the first byte */
	gva_t bounds;	     /* the agent's table */
	gva_t tripwire, tallies;
	gva_t code_base; /* what @shipped counts from */
	struct hvsan_entries agent;
	struct check_style style;
	bool is_careful; /* which of the twin's two copies is being written */
	/* For the places to come. */
	uint32_t shipped;
	bool bit_operation;
	bool out_of_reach;
};

static inline gva_t writer_pc(const struct code_writer *out)
{
	return out->address + out->size;
}

static inline void write_bytes(struct code_writer *out, const void *bytes, size_t len)
{
	if (out->bytes)
		memcpy(out->bytes + out->size, bytes, len);
	out->size += len;
}

/* Guest and host are both little-endian. */
static inline void write_number(struct code_writer *out, uint64_t value, size_t len)
{
	write_bytes(out, &value, len);
}

static inline void write_place(struct code_writer *out, enum place_kind kind, unsigned int pushed)
{
	/* A place with no code gives way to the next. */
	if (out->nr_places > out->nr_usual_places && out->size == out->last_place)
		out->nr_places--;
	out->last_place = out->size;
	if (out->places)
		out->places[out->nr_places] = (struct twin_place){ out->size, out->shipped, kind,
								   pushed, out->bit_operation };
	out->nr_places++;
}

/* @to less @from, which has to fit a signed field of @width bits. */
static inline int64_t writer_distance(struct code_writer *out, gva_t from, gva_t to,
				      unsigned int width)
{
	uint64_t distance = to - from, half = UINT64_C(1) << (width - 1);

	out->out_of_reach |= distance + half >= 2 * half;
	return (int64_t)distance;
}

#endif
