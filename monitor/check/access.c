// SPDX-License-Identifier: MIT
#include "monitor/check/access.h"

#include "monitor/check/variables.h"
#include "monitor/symbols/routines.h"
#include "monitor/symbols/twins.h"

/* A ROUTINE_SCAN reads an aligned block of this size only if it needs one of its bytes. */
#define SCAN_BLOCK 16

static unsigned int traits_at(const struct checker *checker, gva_t pc)
{
	struct symbol symbol;
	gva_t sp = 0;

	twins_leave(symbols_twins(checker->symbols), &pc, &sp);
	/* A BPF program's every load is a probe. */
	if (symbols_is_generated(checker->symbols, pc))
		return ROUTINE_PROBE;
	if (!symbols_find(checker->symbols, pc, symbols_epoch(checker->symbols), &symbol))
		return 0;
	return symbol.module ? 0 : routine_traits(symbol.name);
}

static bool is_good_byte(const struct checker *checker, const struct bug *bug, gva_t address)
{
	struct bug unused;

	return !bug_in_range(checker, gva_tagged(address, bug->tag), 1, false, &unused);
}

static bool is_scan(const struct bug *bug, unsigned int traits)
{
	return (traits & ROUTINE_SCAN) && bug->size > 1;
}

static bool scans_a_good_byte(const struct checker *checker, const struct bug *bug)
{
	gva_t end = ALIGN_UP(bug->addr + bug->size, SCAN_BLOCK);

	for (gva_t at = ALIGN_DOWN(bug->addr, SCAN_BLOCK); at != end; at++) {
		if (is_good_byte(checker, bug, at))
			return true;
	}
	return false;
}

/* Report the byte at which a loop over single bytes would have gone wrong. */
static void narrow_scan(const struct checker *checker, struct bug *bug)
{
	const struct object *object = nearest_object(checker->shadow, checker->agent, bug->addr);
	gva_t at = bug->addr;

	if (object && object->start - at < bug->size)
		at = object->start;
	for (gva_t back = 1; back <= SCAN_BLOCK && at == bug->addr; back++) {
		if (is_good_byte(checker, bug, bug->addr - back) &&
		    nearest_object(checker->shadow, checker->agent, bug->addr - back) == object) {
			at = bug->addr - back + 1;
			break;
		}
	}
	bug_in_range(checker, gva_tagged(at, bug->tag), 1, false, bug);
}

static bool is_deliberate(const struct checker *checker, const struct trap *trap,
			  const struct bug *bug, unsigned int traits)
{
	if (checker->mode->excuses_agent && is_agent_code(checker->agent, cpu_pc(trap->cpu)) &&
	    checker->mode->excuses_agent(checker->shadow, bug))
		return true;
	if (bug->action != ACTION_READ)
		return false;
	if (traits & ROUTINE_PROBE)
		return true;
	if (is_scan(bug, traits))
		return scans_a_good_byte(checker, bug);
	if (trap->insn.repeats || bug->first_bad == bug->addr || (traits & ROUTINE_USER_COPY))
		return false;
	/* A word that starts inside the object. load_unaligned_zeropad() is known by its fixup. */
	return (traits & ROUTINE_WORD_AT_A_TIME) ||
	       symbols_has_fixup(checker->symbols, checker->ram, trap->cpu, cpu_pc(trap->cpu));
}

/* A bad access may do as it likes in the object's own span, where it harms nobody. */
static void contain(struct checker *checker, struct trap *trap, const struct bug *bug)
{
	struct object *object = shadow_object_at(checker->shadow, bug->first_bad);
	uint64_t harmless = bug->first_bad - bug->addr;

	if (bug->tag_match == TAG_DIFFERS ||
	    pools_shadow(&checker->shadow->pools, bug->first_bad)) {
		trap->limits.drop_writes |= bug->action == ACTION_WRITE && !trap->insn.repeats;
	} else if (object && bug->size <= INT64_MAX) {
		harmless = object->span_start + object_span(object) - bug->addr;
		note_bad_write(checker, bug);
		object->awaits_bad_access = false;
	}
	trap->limits.max_bytes = min_u64(trap->limits.max_bytes, harmless);
}

/* A block routine traps in the middle of its work: report the call, not the piece. */
static void widen_to_call(const struct checker *checker, const struct trap *trap,
			  struct insn_access access, struct bug *bug)
{
	if (trap->insn.repeats) {
		uint64_t done = insn_bytes_done(trap->cpu, &trap->insn);

		access.addr -= done;
		access.size += done;
	} else if (!insn_whole_call(checker->ram, trap->cpu, &access)) {
		return;
	}
	bug_in_range(checker, gva_tagged(access.addr, access.tag), access.size, access.write, bug);
}

/* Such an operation is defined on the whole long, whichever byte its instruction touches. */
static bool is_bit_operation(const struct checker *checker, const struct trap *trap,
			     const struct insn_access *access)
{
	return access->byte_logic == BYTE_LOGIC_KERNELS ||
	       (access->byte_logic &&
		twins_have_bit_operation(symbols_twins(checker->symbols), cpu_pc(trap->cpu)));
}

static void check_access(struct checker *checker, struct trap *trap, struct insn_access access)
{
	bool first = !trap->bad_bytes;
	unsigned int traits;
	struct bug bug;

	if (is_bit_operation(checker, trap, &access)) {
		access.addr = ALIGN_DOWN(access.addr, sizeof(uint64_t));
		access.size = sizeof(uint64_t);
	}
	if (access.inexact)
		return;
	if (!bug_in_range(checker, gva_tagged(access.addr, access.tag), access.size, access.write,
			  &bug) &&
	    !(trap->tripped && bug_in_variable(checker, trap->cpu, &access, &bug)))
		return;
	traits = traits_at(checker, cpu_pc(trap->cpu));
	if (is_deliberate(checker, trap, &bug, traits))
		return;
	if (checks_are_off(checker, trap->vcpu, trap->cpu)) {
		checker->last_unchecked[trap->vcpu] = bug.addr;
		note_bad_write(checker, &bug);
		return;
	}

	contain(checker, trap, &bug);
	trap->bad_bytes += access.next_size;
	if (!first)
		return;
	trap->bad_end = access.addr + access.size;
	if (trap->insn.repeats && cut_copy_resumes(&checker->cut_copies, trap->cpu, trap->bad_end))
		return;
	if (is_scan(&bug, traits) && !bug.variable)
		narrow_scan(checker, &bug);
	if (traits & ROUTINE_BLOCK) {
		widen_to_call(checker, trap, access, &bug);
		trap->bad_call = trap->insn.repeats ? 0 : traits;
	}
	bug.cpu = trap->cpu;
	bug.trapped = true;
	if (!trap->late)
		report_bug(checker->reporter, trap->vcpu, &bug);
}

/* Field by field: the decoded instruction is large, and this is the hot path. */
void trap_init(struct trap *trap, unsigned int vcpu, struct cpu_state *cpu)
{
	trap->vcpu = vcpu;
	trap->cpu = cpu;
	trap->late = trap->tripped = false;
	trap->limits = (struct insn_limits){ .max_bytes = UINT64_MAX };
	trap->bad_bytes = 0;
	trap->bad_call = 0;
}

void trap_check(struct checker *checker, struct trap *trap)
{
	for (unsigned int i = 0; i < trap->insn.nr_accesses; i++)
		check_access(checker, trap, trap->insn.accesses[i]);
}
