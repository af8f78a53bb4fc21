// SPDX-License-Identifier: MIT
/* The walk along the frame records, which every arm64 kernel keeps. There are no tables. */
#include "arch/arm64/emulator/decode.h"
#include "arch/arm64/paging.h"
#include "arch/arm64/pt_regs.h"
#include "arch/arm64/unwind/record.h"
#include "arch/unwinder.h"

/* Task, interrupt, overflow and SDEI stacks, the largest of which is this big. */
#define MAX_STACKS 5
#define MAX_STACK_SIZE (64 * KIB)
/* Where entry code keeps a record in its struct pt_regs, and the most that follows it there. */
#define PT_REGS_RECORD 304
#define PT_REGS_TAIL 64

static const char *const ftrace_names[NR_FTRACE_ROUTINES] = { "ftrace_caller", "ftrace_regs_caller",
							      "ftrace_common", "ftrace_call" };

struct stack_walk {
	const struct guest_ram *ram;
	const struct cpu_state *cpu;
	struct call_site site;
	gva_t fp;
	uint64_t lr; /* of an exact site */
	unsigned int stacks;
};

uint32_t unwind_format(const struct unwind_tables *tables)
{
	return UNWIND_NO_TABLES;
}

int unwind_decode(const struct unwind_tables *tables, uint32_t format, struct unwind_entry **to,
		  size_t *count)
{
	*to = NULL;
	*count = 0;
	return 0;
}

static void find_landmarks(struct unwinder *unwinder)
{
	const struct code_map *map = &unwinder->map;

	for (size_t i = 0; i < ARRAY_SIZE(ftrace_names); i++)
		unwinder->cache.ftrace[i] = map->kernel_symbol(map->context, ftrace_names[i]);
	unwinder->cache.call_on_irq_stack = map->kernel_symbol(map->context, "call_on_irq_stack");
	unwinder->cache.has_landmarks = true;
}

static bool is_ftrace(const struct unwinder *unwinder, gva_t function)
{
	for (size_t i = 0; i < ARRAY_SIZE(unwinder->cache.ftrace); i++) {
		if (function && function == unwinder->cache.ftrace[i])
			return true;
	}
	return false;
}

/* Generated code (BPF) has no symbol, but a return address in it still follows a call. */
static bool follows_call(const struct stack_walk *walk)
{
	uint32_t word;

	return !fetch_word(walk->ram, walk->cpu, walk->site.pc - ARM64_INSN_SIZE, &word) &&
	       (is_encoding(word, (struct encoding){ 0xfc000000, 0x94000000 }) ||
		is_encoding(word, (struct encoding){ 0xfefff000, 0xd63f0000 }));
}

/* If the record at the frame pointer is an exception's, go on from what that interrupted. */
static bool leave_exception(struct stack_walk *walk, const uint64_t record[2])
{
	struct arm64_pt_regs regs;

	if (gva_read(walk->ram, walk->cpu, walk->fp - PT_REGS_RECORD, &regs, sizeof(regs)) ||
	    regs.x[ARM64_FP] != record[0] || regs.pc != record[1] ||
	    regs.sp - walk->fp > PT_REGS_TAIL || !pstate_in_kernel(regs.pstate))
		return false;
	walk->site = (struct call_site){ .pc = regs.pc, .sp = regs.sp, .exact = true };
	walk->lr = regs.x[ARM64_LR];
	return true;
}

static bool step(const struct code_map *map, struct stack_walk *walk)
{
	uint64_t record[2];

	if (walk->site.exact && !has_frame_record(map, walk->ram, walk->cpu, walk->site.pc)) {
		walk->site.pc = paging_strip(walk->cpu, walk->lr);
		walk->site.exact = false;
		return true;
	}
	if (walk->fp % 8 || gva_is_user(walk->cpu, walk->fp) ||
	    gva_read(walk->ram, walk->cpu, walk->fp, record, sizeof(record)))
		return false;
	if (!leave_exception(walk, record))
		walk->site = (struct call_site){ .pc = paging_strip(walk->cpu, record[1]),
						 .sp = walk->fp + sizeof(record) };
	/* On one stack the records lie in order, so only a few steps may lead anywhere else. */
	if (record[0] == walk->fp ||
	    (record[0] - walk->fp > MAX_STACK_SIZE && ++walk->stacks > MAX_STACKS))
		walk->fp = 0;
	else
		walk->fp = record[0];
	return true;
}

/*
 * Only a probe's own call returns to a twin, and the shipped instruction has yet to run then. The
 * probe has pushed X30 first, and the agent's record comes next after its pushes.
 */
static void leave_twin(const struct code_map *map, struct stack_walk *walk)
{
	struct call_site *site = &walk->site;
	gva_t pc = site->pc - !site->exact, lr = walk->lr, unused = 0;

	if (!map->leave_twin(map->context, &pc, &site->sp))
		return;
	if ((!site->exact || map->leave_twin(map->context, &lr, &unused)) &&
	    gva_read(walk->ram, walk->cpu, site->sp - sizeof(lr), &walk->lr, sizeof(lr)))
		walk->lr = 0;
	site->pc = pc;
	site->exact = true;
}

size_t unwinder_walk(struct unwinder *unwinder, const struct guest_ram *ram,
		     const struct cpu_state *cpu, struct call_site *sites, size_t max)
{
	const struct code_map *map = &unwinder->map;
	struct stack_walk walk = {
		.ram = ram,
		.cpu = cpu,
		.site = { .pc = cpu_pc(cpu), .sp = cpu_sp(cpu), .exact = true },
		.fp = arm64_get(cpu, ARM64_FP),
		.lr = arm64_get(cpu, ARM64_LR),
	};
	size_t count = 0;

	if (!cpu_in_kernel(cpu))
		return 0;
	if (!unwinder->cache.has_landmarks)
		find_landmarks(unwinder);
	/*
	 * ftrace's frames take a step but are not listed, so the steps need a bound of their own.
	 */
	for (size_t steps = 0; count < max && steps < 2 * max; steps++) {
		struct function_code code = { 0 };
		bool named;

		if (map->leave_twin)
			leave_twin(map, &walk);
		named = map->function_at(map->context, walk.site.pc - !walk.site.exact, &code);
		if (!named && !walk.site.exact && !follows_call(&walk))
			break;
		if (!is_ftrace(unwinder, code.body.start))
			sites[count++] = walk.site;
		for (size_t i = 0;
		     named && code.body.start == unwinder->cache.call_on_irq_stack && i < count;
		     i++)
			sites[i].in_irq = true;
		if (!step(map, &walk))
			break;
	}
	return count;
}
