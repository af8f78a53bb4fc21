/* SPDX-License-Identifier: MIT */
/* The answers to gdb's packets, about a halted guest. A thread is a vCPU, counted from 1. */
#ifndef HVSAN_VMM_DEBUG_STUB_H
#define HVSAN_VMM_DEBUG_STUB_H

#include "vmm/debug/halt.h"
#include "vmm/debug/packet.h"

/* What the caller is to do with the guest after a packet. */
enum stub_action {
	STUB_STAY,
	STUB_RESUME, /* the vCPUs in @resumed; the answer is the next stub_tell_halt() */
	STUB_DETACH,
	STUB_KILL,
};

/* Starts out zeroed, but for @vm. */
struct stub {
	struct vm *vm;
	bool no_acks;
	unsigned int selected; /* the vCPU whose registers and page tables are meant */
	unsigned int resumed;  /* a bit for each vCPU */

	/* The last halt. */
	unsigned int halted;
	enum halt_cause cause;

	/* Where the code lies, as of @epoch. */
	uint64_t kernel_offset;
	struct text libraries;
	uint32_t epoch;

	struct text reply;
	enum stub_action action;
};

/* The guest has halted for @cause of @vcpu; for HALT_NONE, at gdb's request or a timeout. */
void stub_note_halt(struct stub *stub, unsigned int vcpu, enum halt_cause cause);

/* These three write to gdb. */
enum stub_action stub_answer(struct stub *stub, const char *packet);
void stub_tell_halt(struct stub *stub);
void stub_tell_exit(struct stub *stub, int status);

void stub_free(struct stub *stub);

#endif
