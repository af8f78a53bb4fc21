// SPDX-License-Identifier: MIT
/*
 * A stage-2 fault. KVM gives no address, so the instruction is decoded and its bytes are checked
 * against the shadow. Good or bad, it is then carried out, and a bad one is reported afterwards.
 */
#include <errno.h>
#include <inttypes.h>

#include "arch/insn.h"
#include "monitor/check/routines.h"
#include "monitor/state.h"

/* Another vCPU may open a page between its fault and our look at it, but not for ever. */
#define MAX_IDLE_FAULTS 1000

struct trap {
	struct vcpu *vcpu;
	struct cpu_state *cpu;
	struct insn insn;
	struct {
		gva_t gva;
		gpa_t gpa;
	} closed[MAX_STEP_PAGES];
	unsigned int nr_closed;
	struct insn_limits limits;
	bool bad;
	bool abandoned; /* the function has been left, so the instruction is not to run */
};

static void find_closed_pages(const struct monitor *m, struct trap *trap)
{
	for (unsigned int i = 0; i < trap->insn.nr_accesses; i++) {
		const struct insn_access *access = &trap->insn.accesses[i];
		gva_t page = ALIGN_DOWN(access->next, GUEST_PAGE_SIZE);
		uint64_t length = access->next - page + access->next_size;
		struct translation where;

		for (uint64_t at = 0; at < length; at += GUEST_PAGE_SIZE) {
			if (trap->nr_closed == MAX_STEP_PAGES ||
			    gva_translate(m->ram, trap->cpu, page + at, &where) || !where.closed)
				continue;
			trap->closed[trap->nr_closed].gva = page + at;
			trap->closed[trap->nr_closed++].gpa = where.gpa;
		}
	}
}

/* No operand is closed. The CPU may have wanted the page itself, for code or for a stack. */
static int handle_idle_fault(struct monitor *m, struct trap *trap, struct error *err)
{
	gva_t pc = cpu_pc(trap->cpu), sp = cpu_sp(trap->cpu);
	const gva_t needed[] = { pc, pc + 15, sp, sp - 64 };
	struct translation where;

	for (size_t i = 0; i < ARRAY_SIZE(needed); i++) {
		if (gva_translate(m->ram, trap->cpu, needed[i], &where) || !where.closed)
			continue;
		gva_set_closed(m->ram, trap->cpu, needed[i], false);
		warn_once(
			m, WARN_PAGE_GIVEN_BACK,
			"the guest uses watched memory as code or as a stack; such pages are not checked");
	}
	if (++trap->vcpu->idle_faults < MAX_IDLE_FAULTS)
		return RESUME_RUN;
	return fail(err, -EFAULT,
		    "the guest keeps faulting at %#" PRIx64 " on memory that hvsan did not close",
		    pc);
}

/* Code with no symbol is a BPF program, whose every load is a probe. */
static unsigned int traits_at(const struct monitor *m, gva_t pc)
{
	struct symbol symbol;

	if (!symbols_find(m->symbols, pc, symbols_epoch(m->symbols), &symbol))
		return ROUTINE_PROBE;
	return symbol.module ? 0 : routine_traits(symbol.name);
}

static bool is_deliberate(const struct monitor *m, const struct trap *trap, const struct bug *bug,
			  unsigned int traits)
{
	if (bug->action != ACTION_READ)
		return false;
	if (traits & ROUTINE_PROBE)
		return true;
	if (trap->insn.repeats || bug->first_bad == bug->addr || (traits & ROUTINE_USER_COPY))
		return false;
	/* A word that starts inside the object. load_unaligned_zeropad() is known by its fixup. */
	return (traits & ROUTINE_WORD_AT_A_TIME) ||
	       symbols_has_fixup(m->symbols, m->ram, trap->cpu, cpu_pc(trap->cpu));
}

/* A bad access may do as it likes in the object's own span, where it harms nobody. */
static void contain(struct monitor *m, struct trap *trap, const struct bug *bug)
{
	struct object *object = shadow_object_at(m->shadow, bug->first_bad);
	uint64_t harmless = bug->first_bad - bug->addr;

	if (pools_shadow(&m->shadow->pools, bug->first_bad)) {
		trap->limits.drop_writes |= bug->action == ACTION_WRITE && !trap->insn.repeats;
	} else if (object && bug->size <= INT64_MAX) {
		harmless = object->span_start + object_span(object) - bug->addr;
		object->slack_reported |= bug->action == ACTION_WRITE;
	}
	trap->limits.max_bytes = min_u64(trap->limits.max_bytes, harmless);
}

/* Make one bad memmove() one report, however many instructions it would have taken. */
static void abandon_call(const struct monitor *m, struct trap *trap)
{
	struct call_site sites[2];

	if (symbols_unwind(m->symbols, m->ram, trap->cpu, sites, 2) == 2) {
		cpu_return_to(trap->cpu, sites[1].pc, sites[1].sp);
		trap->abandoned = true;
	}
}

static void check_access(struct monitor *m, struct trap *trap, const struct insn_access *access)
{
	gva_t addr = access->addr;
	uint64_t size = access->size;
	unsigned int traits;
	struct bug bug;

	/* Bit operations are defined on the whole long, whichever byte the compiler picked. */
	if (access->bitop) {
		addr = ALIGN_DOWN(addr, sizeof(uint64_t));
		size = sizeof(uint64_t);
	}
	if (access->inexact || !bug_in_range(m, addr, size, access->write, &bug))
		return;
	traits = traits_at(m, cpu_pc(trap->cpu));
	if (is_deliberate(m, trap, &bug, traits))
		return;
	if (checks_are_off(m, trap->vcpu, trap->cpu)) {
		struct object *object = shadow_object_at(m->shadow, bug.first_bad);

		if (object && access->write)
			object->slack_reported = true;
		return;
	}

	contain(m, trap, &bug);
	if (trap->bad)
		return;
	trap->bad = true;
	if (trap->insn.repeats && cut_copy_resumes(&m->cut_copies, trap->cpu, &trap->insn))
		return;
	/* A copy into a guarded object traps only at its guard: report the call, not its tail. */
	if (trap->insn.repeats && (traits & ROUTINE_BLOCK)) {
		uint64_t done = insn_bytes_done(trap->cpu, &trap->insn);

		bug_in_range(m, addr - done, size + done, access->write, &bug);
	}
	bug.cpu = trap->cpu;
	bug.trapped = true;
	report_bug(m, trap->vcpu, &bug);
	if (!trap->insn.repeats && (traits & ROUTINE_BLOCK))
		abandon_call(m, trap);
}

static void charge(struct monitor *m, gva_t page)
{
	struct object *object = shadow_object_at(m->shadow, page);

	if (m->config.mode != MODE_AUTO || !object || !object->exact ||
	    object->state == OBJECT_FREED || pools_cover_page(&m->shadow->pools, page) ||
	    budget_spend(&m->budget, object->site, object->sampled))
		return;
	object->exact = false;
	m->shared->sites[object->site] = HVSAN_SITE_GUARD;
	if (m->summary.exact) {
		m->summary.exact--;
		m->summary.guarded++;
	}
}

/*
 * The agent posts a free before it closes the page. So if it has just closed the page that is
 * opened here, a second look at the ring finds the event.
 */
static int open_if_unneeded(struct monitor *m, const struct cpu_state *cpu, gva_t page,
			    struct error *err)
{
	int error;

	if (shadow_wants_closed(m->shadow, page))
		return 0;
	gva_set_closed(m->ram, cpu, page, false);
	error = events_drain(m, err);
	if (shadow_wants_closed(m->shadow, page))
		gva_set_closed(m->ram, cpu, page, true);
	return error;
}

static bool is_being_stepped(const struct monitor *m, gpa_t page)
{
	for (size_t v = 0; v < MONITOR_MAX_CPUS; v++) {
		for (unsigned int i = 0; i < m->vcpus[v].nr_step_pages; i++) {
			if (m->vcpus[v].step_pages[i].raw == page.raw)
				return true;
		}
	}
	return false;
}

static int set_window_access(struct monitor *m, gpa_t page, bool allowed, struct error *err)
{
	int error;

	if (is_being_stepped(m, page))
		return 0;
	m->summary.permission_changes++;
	error = m->machine.set_window_access(m->machine.context, page, allowed);
	return error ? fail(err, error, "cannot change a page's stage-2 permissions") : 0;
}

/* The CPU runs it on the same memory, so an atomic stays atomic. Other vCPUs pass unchecked. */
static int begin_step(struct monitor *m, const struct trap *trap, struct error *err)
{
	struct vcpu *vcpu = trap->vcpu;

	for (unsigned int i = 0; i < trap->nr_closed; i++) {
		int error = set_window_access(m, trap->closed[i].gpa, true, err);

		if (error)
			return error;
		vcpu->step_pages[vcpu->nr_step_pages++] = trap->closed[i].gpa;
	}
	m->summary.steps++;
	return RESUME_STEP;
}

static int end_step(struct monitor *m, struct vcpu *vcpu, struct error *err)
{
	int error = 0;

	while (vcpu->nr_step_pages && !error)
		error = set_window_access(m, vcpu->step_pages[--vcpu->nr_step_pages], false, err);
	return error;
}

static int handle_fault(struct monitor *m, struct trap *trap, struct error *err)
{
	int error = end_step(m, trap->vcpu, err) ?: events_drain(m, err);
	gva_t pc = cpu_pc(trap->cpu);

	if (error)
		return error;
	m->summary.traps++;
	if (!insn_decode(m->ram, trap->cpu, &trap->insn))
		find_closed_pages(m, trap);
	if (!trap->nr_closed)
		return handle_idle_fault(m, trap, err);
	trap->vcpu->idle_faults = 0;

	for (unsigned int i = 0; i < trap->insn.nr_accesses && !trap->abandoned; i++)
		check_access(m, trap, &trap->insn.accesses[i]);
	for (unsigned int i = 0; i < trap->nr_closed && !trap->bad && !error; i++) {
		charge(m, trap->closed[i].gva);
		error = open_if_unneeded(m, trap->cpu, trap->closed[i].gva, err);
	}
	if (error)
		return error;

	if (!trap->abandoned && insn_emulate(m->ram, trap->cpu, &trap->insn, &trap->limits))
		return begin_step(m, trap, err);
	if (trap->bad && trap->insn.repeats && cpu_pc(trap->cpu) == pc)
		cut_copy_note(&m->cut_copies, trap->cpu, &trap->insn);
	report_divert(m, trap->vcpu, trap->cpu);
	return RESUME_RUN;
}

int monitor_fault(struct monitor *m, unsigned int index, struct cpu_state *cpu, struct error *err)
{
	struct trap trap;
	int result;

	/* Field by field: the decoded instruction is large, and this is the hot path. */
	trap.vcpu = &m->vcpus[index];
	trap.cpu = cpu;
	trap.nr_closed = 0;
	trap.limits = (struct insn_limits){ .max_bytes = UINT64_MAX };
	trap.bad = false;
	trap.abandoned = false;

	pthread_mutex_lock(&m->lock);
	result = handle_fault(m, &trap, err);
	pthread_mutex_unlock(&m->lock);
	return result;
}

int monitor_stepped(struct monitor *m, unsigned int index, struct cpu_state *cpu, struct error *err)
{
	int error;

	pthread_mutex_lock(&m->lock);
	error = end_step(m, &m->vcpus[index], err);
	report_divert(m, &m->vcpus[index], cpu);
	pthread_mutex_unlock(&m->lock);
	return error ?: RESUME_RUN;
}
