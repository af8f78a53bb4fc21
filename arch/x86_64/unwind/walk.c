// SPDX-License-Identifier: MIT
/* The walk: for each frame, the best rule there is. ORC, else the code, else the frame pointer. */
#include <string.h>

#include "arch/unwinder.h"
#include "arch/x86_64/unwind/frame.h"

/* Task, interrupt, and the exception stacks that can nest on them. */
#define MAX_STACKS 6
/* All code outside the kernel's image lies above this. */
#define MODULE_SPACE UINT64_C(0xffffffffa0000000)
/* The most that a routine in a twin has on the stack, with its return address. */
#define ROUTINE_WORDS 4

/* ftrace makes a trampoline by copying one of these routines to the start of a page. */
static const char *const template_names[NR_TEMPLATES] = { "ftrace_regs_caller", "ftrace_caller" };

struct choice {
	union rule rule; /* RULE_NONE if the frame's pc is not even code */
	bool from_table;
	bool trampoline;
};

static const union rule end_rule = { .kind = RULE_END };
static const union rule entry_rule = { .kind = RULE_CALL,
				       .frame_base = BASE_SP,
				       .frame_offset = 8 };
static const union rule frame_pointer_rule = {
	.kind = RULE_CALL,
	.frame_base = BASE_BP,
	.frame_offset = 16,
	.bp_base = BASE_FRAME,
	.bp_offset = -16,
};
/* Entry code points %rbp at its struct pt_regs, and says so by setting the lowest bit. */
static const union rule encoded_regs_rule = {
	.kind = RULE_PT_REGS,
	.frame_base = BASE_BP,
	.frame_offset = -1,
	.interrupted = true,
};

static void load_templates(struct unwinder *unwinder, const struct unwind_frame *frame)
{
	const struct code_map *map = &unwinder->map;

	for (size_t i = 0; i < ARRAY_SIZE(template_names); i++) {
		gva_t address = map->kernel_symbol(map->context, template_names[i]);

		if (gva_read(frame->ram, &frame->cpu, address, unwinder->cache.templates[i].bytes,
			     TEMPLATE_BYTES))
			address = 0;
		unwinder->cache.templates[i].address = address;
	}
	unwinder->cache.has_templates = true;
}

/*
 * If @pc is in an ftrace trampoline, move it to the same place in the original. This comes before
 * all else, because a trampoline may sit where a module's init code used to be.
 */
static bool leave_trampoline(struct unwinder *unwinder, const struct unwind_frame *frame, gva_t *pc)
{
	gva_t page = ALIGN_DOWN(*pc, GUEST_PAGE_SIZE);
	uint8_t bytes[TEMPLATE_BYTES];

	if (*pc - page >= GUEST_PAGE_SIZE / 8 ||
	    gva_read(frame->ram, &frame->cpu, page, bytes, sizeof(bytes)))
		return false;
	if (!unwinder->cache.has_templates)
		load_templates(unwinder, frame);
	for (size_t i = 0; i < ARRAY_SIZE(template_names); i++) {
		gva_t original = unwinder->cache.templates[i].address;

		if (original && !memcmp(bytes, unwinder->cache.templates[i].bytes, sizeof(bytes))) {
			*pc += original - page;
			return true;
		}
	}
	return false;
}

static union rule learn_rule(struct unwinder *unwinder, const struct unwind_frame *frame,
			     const struct function_code *code, gva_t pc)
{
	struct unwind_entry *slot = &unwinder->cache.learnt[pc % NR_LEARNT];

	if (slot->pc != pc) {
		slot->pc = pc;
		slot->rule = rule_from_code(&unwinder->map, frame->ram, &frame->cpu, code, pc).raw;
	}
	return (union rule){ .raw = slot->rule };
}

static union rule rule_in_function(struct unwinder *unwinder, const struct unwind_frame *frame,
				   const struct function_code *code, gva_t pc)
{
	bool frame_pointers = unwinder->map.format == UNWIND_NO_TABLES;
	union rule rule;

	/* A kernel with frame pointers makes a frame before any call. */
	if (frame_pointers && !frame->exact)
		return frame->cpu.gpr[X86_RBP] & 1 ? encoded_regs_rule : frame_pointer_rule;
	/* A return address that follows no call was planted, by a kretprobe or the like. */
	if (!frame->exact && !follows_call(&unwinder->map, frame->ram, &frame->cpu, frame->cpu.rip))
		return end_rule;
	rule = learn_rule(unwinder, frame, code, pc);
	if (rule.kind != RULE_NONE)
		return rule;
	return frame_pointers ? frame_pointer_rule : end_rule;
}

/* Code with no symbol was generated at run time (BPF), and that keeps a frame pointer. */
static union rule rule_outside_functions(const struct code_map *map,
					 const struct unwind_frame *frame)
{
	const struct cpu_state *cpu = &frame->cpu;
	bool has_frame = cpu->gpr[X86_RBP] - cpu->gpr[X86_RSP] < GUEST_PAGE_SIZE;
	struct translation unused;

	/* A call through a bad pointer faults before anything is pushed. */
	if (frame->exact && gva_translate(frame->ram, cpu, cpu->rip, &unused))
		return entry_rule;
	if (cpu->rip < MODULE_SPACE ||
	    (!frame->exact && !follows_call(map, frame->ram, cpu, cpu->rip)))
		return (union rule){ .raw = UNWIND_NO_RULE };
	return has_frame ? frame_pointer_rule : end_rule;
}

static struct choice choose_rule(struct unwinder *unwinder, const struct unwind_frame *frame)
{
	const struct code_map *map = &unwinder->map;
	gva_t pc = frame->cpu.rip;
	struct choice choice = { .trampoline = leave_trampoline(unwinder, frame, &pc) };
	/* A call that never returns may be the last instruction of its function. */
	gva_t within = frame->exact ? pc : pc - 1;
	struct function_code code;

	choice.rule.raw = map->rule_at(map->context, within);
	if (choice.rule.kind != RULE_NONE)
		choice.from_table = true;
	else if (map->function_at(map->context, within, &code))
		choice.rule = rule_in_function(unwinder, frame, &code, pc);
	else
		choice.rule = rule_outside_functions(map, frame);
	return choice;
}

static bool step(const struct code_map *map, struct unwind_frame *frame, struct choice choice)
{
	if (!frame_step(frame, choice.rule))
		return false;
	/* Only the kernel's own tables are believed without a second look. */
	return choice.from_table || frame->exact ||
	       follows_call(map, frame->ram, &frame->cpu, frame->cpu.rip);
}

/* Only a probe's own call returns to a twin. The shipped instruction has yet to run then. */
static bool return_to_probe(const struct code_map *map, struct unwind_frame *frame, gva_t address,
			    gva_t sp)
{
	gva_t call = address - 1;

	if (!map->leave_twin(map->context, &call, &sp))
		return false;
	frame->cpu.rip = call;
	frame->cpu.gpr[X86_RSP] = sp;
	frame->exact = true;
	return true;
}

static void leave_twin(const struct code_map *map, struct unwind_frame *frame)
{
	gva_t pc = frame->cpu.rip, sp = frame->cpu.gpr[X86_RSP], word;

	if (!frame->exact) {
		return_to_probe(map, frame, pc, sp);
		return;
	}
	if (!map->leave_twin(map->context, &frame->cpu.rip, &frame->cpu.gpr[X86_RSP]) ||
	    frame->cpu.rip != pc)
		return;
	for (unsigned int i = 0; i < ROUTINE_WORDS; i++, sp += sizeof(word)) {
		if (gva_read(frame->ram, &frame->cpu, sp, &word, sizeof(word)) ||
		    return_to_probe(map, frame, word, sp + sizeof(word)))
			return;
	}
}

size_t unwinder_walk(struct unwinder *unwinder, const struct guest_ram *ram,
		     const struct cpu_state *cpu, struct call_site *sites, size_t max)
{
	struct unwind_frame frame = {
		.ram = ram, .cpu = *cpu, .all_registers = true, .exact = true
	};
	unsigned int stacks = 1;
	size_t count = 0;

	if (!cpu_in_kernel(cpu))
		return 0;
	/* A trampoline takes a step but is not listed, so the steps need a bound of their own. */
	for (size_t steps = 0; count < max && steps < 2 * max; steps++) {
		const struct code_map *map = &unwinder->map;
		struct choice choice;

		if (map->leave_twin)
			leave_twin(map, &frame);
		choice = choose_rule(unwinder, &frame);
		if (choice.rule.kind == RULE_NONE || (frame.left_stack && ++stacks > MAX_STACKS))
			break;
		for (size_t i = 0; frame.left_stack && i < count; i++)
			sites[i].in_irq = true;
		if (!choice.trampoline)
			sites[count++] = (struct call_site){ .pc = frame.cpu.rip,
							     .sp = frame.cpu.gpr[X86_RSP],
							     .exact = frame.exact };
		if (!step(map, &frame, choice))
			break;
	}
	return count;
}
