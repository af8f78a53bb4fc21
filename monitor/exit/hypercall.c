// SPDX-License-Identifier: MIT
#include "monitor/exit/hypercall.h"

#include <errno.h>
#include <string.h>

#include "monitor/check/active.h"
#include "monitor/check/calls.h"
#include "monitor/check/oops.h"
#include "monitor/check/variables.h"
#include "monitor/dma/mapping.h"
#include "monitor/exit/tag_fault.h"

struct hypercall {
	unsigned int vcpu;
	struct cpu_state *cpu;
	struct console_output *console;
	struct error *err;
	union {
		struct hvsan_call call;
		struct hvsan_hello hello;
		struct hvsan_text text;
		struct hvsan_range_call range;
		struct hvsan_module_call module;
		struct hvsan_event_call event;
		struct hvsan_report report;
		struct hvsan_variable variable;
		struct hvsan_leak_scan scan;
		struct hvsan_patch patch;
		struct hvsan_kernel_patch kernel_patch;
		struct hvsan_twin twin;
		struct hvsan_dma_call dma;
		struct hvsan_active_call active;
		struct hvsan_sleep_call sleep;
	};
	uint64_t answer;
};

static int on_hello(struct hypercalls *calls, struct hypercall *hc)
{
	int error;

	if (calls->agent->shared)
		return 0;
	error = handshake_hello(calls->handshake, &hc->hello, hc->err);
	if (error)
		return error;
	block_calls_find_routines(calls->block_calls);
	hc->answer = HVSAN_ABI_MAGIC;
	return 0;
}

static char *text_of(struct hypercall *hc)
{
	hc->text.text[sizeof(hc->text.text) - 1] = '\0';
	return hc->text.text;
}

static int on_lookup(struct hypercalls *calls, struct hypercall *hc)
{
	hc->answer = symbols_address(calls->symbols, text_of(hc));
	return 0;
}

static int on_parameter(struct hypercalls *calls, struct hypercall *hc)
{
	char *wanted = text_of(hc);
	const char *function = strsep(&wanted, " ");
	int position = symbols_parameter(calls->symbols, function, wanted ?: "");

	if (position >= 0)
		hc->answer = HVSAN_FIRST_PARAMETER + position;
	else
		hc->answer = position == -ENOENT ? HVSAN_NO_PARAMETER : HVSAN_NO_PROTOTYPE;
	return 0;
}

static int on_seen(struct hypercalls *calls, struct hypercall *hc)
{
	gva_t start = gva_untagged(hc->range.range.start);
	const struct object *object = shadow_object_at(calls->shadow, start);

	if (!object || object->in_place || object->start != start ||
	    object->size != hc->range.range.size)
		return 0;
	hc->answer = (object->state == OBJECT_LIVE ? HVSAN_SEEN_LIVE : 0) |
		     (object->state == OBJECT_FREED ? HVSAN_SEEN_FREED : 0) |
		     (calls->checker->last_unchecked[hc->vcpu] == start ? HVSAN_SEEN_TRAP : 0);
	calls->checker->last_unchecked[hc->vcpu] = 0;
	return 0;
}

static int on_tested(struct hypercalls *calls, struct hypercall *hc)
{
	if (!calls->handshake->ready)
		*calls->events.heap->counts = (struct object_counts){ 0 };
	return 0;
}

static int on_failed(struct hypercalls *calls, struct hypercall *hc)
{
	return handshake_failed(calls->handshake, text_of(hc), hc->err);
}

static int on_ready(struct hypercalls *calls, struct hypercall *hc)
{
	handshake_ready(calls->handshake);
	return 0;
}

static struct hvsan_module *module_of(struct hypercall *hc)
{
	struct hvsan_module *module = &hc->module.module;

	module->name[sizeof(module->name) - 1] = '\0';
	return module;
}

static bool holds_agent(const struct hypercalls *calls, const struct hvsan_module *module)
{
	for (size_t i = 0; i < HVSAN_MODULE_RANGES; i++) {
		if (range_holds(module->memory[i], calls->agent->hello.agent.start))
			return true;
	}
	return false;
}

static int on_module_load(struct hypercalls *calls, struct hypercall *hc)
{
	const struct hvsan_module *module = module_of(hc);

	if (!holds_agent(calls, module) &&
	    watch_match(calls->watches, WATCH_MODULE, module->name) && !calls->handshake->ready)
		queue_gap(calls->queue, GAP_EARLY_MODULE,
			  "%s was loaded before the agent, so it is not watched", module->name);
	watch_match(calls->watches, WATCH_CODE, module->name);
	watch_match(calls->watches, WATCH_HELPER, module->name);
	if (symbols_load_module(calls->symbols, calls->ram, hc->cpu, module))
		queue_warning_once(
			calls->queue, &calls->warned_no_symbols,
			"cannot read a module's symbols; its frames will be missing from reports");
	hc->answer = symbols_epoch(calls->symbols);
	return 0;
}

static int on_module_unload(struct hypercalls *calls, struct hypercall *hc)
{
	const struct hvsan_module *module = module_of(hc);

	if (holds_agent(calls, module))
		return fail(
			hc->err, -EPROTO,
			"the guest has unloaded hvsan's agent by force, so nothing more can be checked");
	symbols_unload_module(calls->symbols, module->name);
	/* A pool in the module's own data goes with it. */
	for (size_t i = 0; i < HVSAN_MODULE_RANGES; i++) {
		const struct hvsan_range *range = &module->memory[i];

		if (range->size && range->size <= ram_size(calls->ram) &&
		    range->start + range->size + GUEST_PAGE_SIZE > range->start)
			pools_remove(&calls->shadow->pools, range->start, range->size);
	}
	return 0;
}

/* @verdict may be an error. */
static int answer(struct hypercall *hc, int verdict)
{
	hc->answer = verdict;
	return verdict < 0 ? verdict : 0;
}

static int on_event(struct hypercalls *calls, struct hypercall *hc)
{
	return answer(hc,
		      event_apply(&calls->events, hc->vcpu, hc->cpu, &hc->event.event, hc->err));
}

static int on_dma(struct hypercalls *calls, struct hypercall *hc)
{
	return answer(hc, judge_mapping(calls->checker, hc->vcpu, hc->cpu, &hc->dma, hc->err));
}

static int on_active(struct hypercalls *calls, struct hypercall *hc)
{
	return answer(hc, judge_active(calls->checker, hc->vcpu, hc->cpu, &hc->active, hc->err));
}

static int on_sleep(struct hypercalls *calls, struct hypercall *hc)
{
	return answer(hc, judge_sleep(calls->checker, hc->vcpu, hc->cpu, &hc->sleep, hc->err));
}

/* There is nothing left to do: every hypercall drains the ring first. */
static int on_drain(struct hypercalls *calls, struct hypercall *hc)
{
	return 0;
}

static int on_trim(struct hypercalls *calls, struct hypercall *hc)
{
	rings_trim(calls->rings, hc->range.range.start, hc->range.range.size);
	return 0;
}

static int on_match_module(struct hypercalls *calls, struct hypercall *hc)
{
	hc->answer = watch_match(calls->watches, WATCH_MODULE, text_of(hc));
	return 0;
}

static int on_match_code(struct hypercalls *calls, struct hypercall *hc)
{
	hc->answer = watch_covers_module(calls->watches, text_of(hc));
	return 0;
}

static int on_match_helper(struct hypercalls *calls, struct hypercall *hc)
{
	hc->answer = watch_match(calls->watches, WATCH_HELPER, text_of(hc));
	return 0;
}

static int on_match_cache(struct hypercalls *calls, struct hypercall *hc)
{
	hc->answer = watch_match(calls->watches, WATCH_CACHE, text_of(hc));
	return 0;
}

static int on_match_caller(struct hypercalls *calls, struct hypercall *hc)
{
	struct symbol symbol;

	hc->answer = symbols_find(calls->symbols, hc->range.range.start - 1,
				  symbols_epoch(calls->symbols), &symbol) &&
		     watch_match(calls->watches, WATCH_FUNCTION, symbol.name);
	return 0;
}

static int on_flush(struct hypercalls *calls, struct hypercall *hc)
{
	return window_flush_tlbs(calls->window, hc->cpu, hc->range.range.start, hc->err);
}

static int on_console(struct hypercalls *calls, struct hypercall *hc)
{
	struct console_output *console = hc->console;
	size_t len = min_u64(hc->range.range.size, sizeof(console->bytes));

	if (!gva_read(calls->ram, hc->cpu, hc->range.range.start, console->bytes, len))
		console->len = len;
	return 0;
}

static int on_log(struct hypercalls *calls, struct hypercall *hc)
{
	char bytes[HVSAN_MAX_OUTPUT];
	size_t len = min_u64(hc->range.range.size, sizeof(bytes));

	if (!gva_read(calls->ram, hc->cpu, hc->range.range.start, bytes, len))
		guest_scan_feed_log(calls->reporter->guest_scan, bytes, len);
	return 0;
}

static int on_oops(struct hypercalls *calls, struct hypercall *hc)
{
	calls->oopsed = true;
	hc->answer = judge_oops(calls->checker, hc->vcpu, hc->cpu, hc->range.range.start);
	return 0;
}

static int on_panic(struct hypercalls *calls, struct hypercall *hc)
{
	calls->panicked = true;
	return 0;
}

static int on_report(struct hypercalls *calls, struct hypercall *hc)
{
	hc->answer = report_complete(calls->reporter, hc->vcpu, hc->cpu, &hc->report);
	return 0;
}

static int on_report_done(struct hypercalls *calls, struct hypercall *hc)
{
	report_done(calls->reporter, hc->vcpu, hc->cpu);
	return 0;
}

static int on_tag_fault(struct hypercalls *calls, struct hypercall *hc)
{
	const struct hvsan_range *range = &hc->range.range;

	hc->answer = tag_fault_handle(calls->checker, calls->block_calls, hc->vcpu, hc->cpu,
				      range->start, range->size);
	return 0;
}

static int on_own_kasan(struct hypercalls *calls, struct hypercall *hc)
{
	calls->own_kasan = true;
	return 0;
}

static int on_variable(struct hypercalls *calls, struct hypercall *hc)
{
	hc->answer = judge_variable(calls->checker, hc->vcpu, hc->cpu, &hc->variable);
	return 0;
}

static int on_instrumented(struct hypercalls *calls, struct hypercall *hc)
{
	calls->nr_instrumented++;
	calls->checker->has_variables = true;
	calls->checker->has_inline_checks |= hc->range.range.size;
	return 0;
}

static int on_leak_skip(struct hypercalls *calls, struct hypercall *hc)
{
	stale_add(&calls->leaks->stale, calls->ram, hc->cpu, hc->range.range);
	return 0;
}

/* A task that an oops has killed took its pointers with it. */
static int on_leak_scan(struct hypercalls *calls, struct hypercall *hc)
{
	hc->scan.module[sizeof(hc->scan.module) - 1] = '\0';
	if (calls->oopsed || !calls->handshake->checks->leaks)
		return 0;
	return leaks_scan(calls->leaks, hc->cpu, &hc->scan, hc->err);
}

static int on_may_fail(struct hypercalls *calls, struct hypercall *hc)
{
	hc->answer = injector_may_fail(calls->injector, &hc->event.event);
	return 0;
}

static int on_round_over(struct hypercalls *calls, struct hypercall *hc)
{
	hc->answer = injector_end_round(calls->injector, hc->range.range.start,
					hc->range.range.size && !calls->oopsed);
	return 0;
}

static int on_patch_begin(struct hypercalls *calls, struct hypercall *hc)
{
	hc->answer = patching_begin(calls->patching, hc->cpu, &hc->patch);
	return 0;
}

static int on_patch_plan(struct hypercalls *calls, struct hypercall *hc)
{
	hc->answer = patching_plan(calls->patching);
	return 0;
}

static int on_patch_apply(struct hypercalls *calls, struct hypercall *hc)
{
	hc->answer = patching_apply(calls->patching, hc->cpu, &hc->twin);
	return 0;
}

static int on_patch_kernel(struct hypercalls *calls, struct hypercall *hc)
{
	hc->answer = patching_begin_kernel(calls->patching, hc->cpu, &hc->kernel_patch);
	return 0;
}

static int on_patch_doors(struct hypercalls *calls, struct hypercall *hc)
{
	patching_write_doors(calls->patching, hc->cpu);
	return 0;
}

static int on_kprobe(struct hypercalls *calls, struct hypercall *hc)
{
	hc->answer = patching_expect_kprobe(calls->patching, hc->range.range.start);
	return 0;
}

static int on_resume_at(struct hypercalls *calls, struct hypercall *hc)
{
	hc->answer = patching_resume_at(calls->patching, hc->range.range.start);
	return 0;
}

static int on_twin_freed(struct hypercalls *calls, struct hypercall *hc)
{
	patching_free_twins(calls->patching, hc->range.range);
	return 0;
}

static int on_shipped(struct hypercalls *calls, struct hypercall *hc)
{
	gva_t pc = hc->range.range.start, pushed = 0;

	twins_leave(calls->patching->twins, &pc, &pushed);
	hc->answer = hc->call.op == HVSAN_OP_SHIPPED_PC ? pc : pushed;
	return 0;
}

static int on_has_moved(struct hypercalls *calls, struct hypercall *hc)
{
	hc->answer = patching_refuses_kprobe(calls->patching, hc->range.range.start);
	return 0;
}

static int on_next_input(struct hypercalls *calls, struct hypercall *hc)
{
	return feed_note_wish(calls->feed, GPA(hc->range.range.start), hc->err);
}

static const struct {
	int (*handle)(struct hypercalls *calls, struct hypercall *hc);
	size_t size;
} ops[HVSAN_NR_OPS] = {
	[HVSAN_OP_HELLO] = { on_hello, sizeof(struct hvsan_hello) },
	[HVSAN_OP_LOOKUP] = { on_lookup, sizeof(struct hvsan_text) },
	[HVSAN_OP_FAILED] = { on_failed, sizeof(struct hvsan_text) },
	[HVSAN_OP_READY] = { on_ready, sizeof(struct hvsan_call) },
	[HVSAN_OP_MODULE_LOAD] = { on_module_load, sizeof(struct hvsan_module_call) },
	[HVSAN_OP_MODULE_UNLOAD] = { on_module_unload, sizeof(struct hvsan_module_call) },
	[HVSAN_OP_EVENT] = { on_event, sizeof(struct hvsan_event_call) },
	[HVSAN_OP_DRAIN] = { on_drain, sizeof(struct hvsan_call) },
	[HVSAN_OP_TRIM] = { on_trim, sizeof(struct hvsan_range_call) },
	[HVSAN_OP_FLUSH] = { on_flush, sizeof(struct hvsan_range_call) },
	[HVSAN_OP_CONSOLE] = { on_console, sizeof(struct hvsan_range_call) },
	[HVSAN_OP_LOG] = { on_log, sizeof(struct hvsan_range_call) },
	[HVSAN_OP_OOPS] = { on_oops, sizeof(struct hvsan_range_call) },
	[HVSAN_OP_PANIC] = { on_panic, sizeof(struct hvsan_call) },
	[HVSAN_OP_REPORT] = { on_report, sizeof(struct hvsan_report) },
	[HVSAN_OP_REPORT_DONE] = { on_report_done, sizeof(struct hvsan_call) },
	[HVSAN_OP_TAG_FAULT] = { on_tag_fault, sizeof(struct hvsan_range_call) },
	[HVSAN_OP_OWN_KASAN] = { on_own_kasan, sizeof(struct hvsan_call) },
	[HVSAN_OP_VARIABLE] = { on_variable, sizeof(struct hvsan_variable) },
	[HVSAN_OP_INSTRUMENTED] = { on_instrumented, sizeof(struct hvsan_range_call) },
	[HVSAN_OP_MATCH_MODULE] = { on_match_module, sizeof(struct hvsan_text) },
	[HVSAN_OP_MATCH_CODE] = { on_match_code, sizeof(struct hvsan_text) },
	[HVSAN_OP_MATCH_HELPER] = { on_match_helper, sizeof(struct hvsan_text) },
	[HVSAN_OP_MATCH_CACHE] = { on_match_cache, sizeof(struct hvsan_text) },
	[HVSAN_OP_MATCH_CALLER] = { on_match_caller, sizeof(struct hvsan_range_call) },
	[HVSAN_OP_PARAMETER] = { on_parameter, sizeof(struct hvsan_text) },
	[HVSAN_OP_SEEN] = { on_seen, sizeof(struct hvsan_range_call) },
	[HVSAN_OP_TESTED] = { on_tested, sizeof(struct hvsan_call) },
	[HVSAN_OP_LEAK_SKIP] = { on_leak_skip, sizeof(struct hvsan_range_call) },
	[HVSAN_OP_LEAK_SCAN] = { on_leak_scan, sizeof(struct hvsan_leak_scan) },
	[HVSAN_OP_MAY_FAIL] = { on_may_fail, sizeof(struct hvsan_event_call) },
	[HVSAN_OP_ROUND_OVER] = { on_round_over, sizeof(struct hvsan_range_call) },
	[HVSAN_OP_PATCH_BEGIN] = { on_patch_begin, sizeof(struct hvsan_patch) },
	[HVSAN_OP_PATCH_PLAN] = { on_patch_plan, sizeof(struct hvsan_call) },
	[HVSAN_OP_PATCH_APPLY] = { on_patch_apply, sizeof(struct hvsan_twin) },
	[HVSAN_OP_PATCH_KERNEL] = { on_patch_kernel, sizeof(struct hvsan_kernel_patch) },
	[HVSAN_OP_PATCH_DOORS] = { on_patch_doors, sizeof(struct hvsan_call) },
	[HVSAN_OP_KPROBE] = { on_kprobe, sizeof(struct hvsan_range_call) },
	[HVSAN_OP_RESUME_AT] = { on_resume_at, sizeof(struct hvsan_range_call) },
	[HVSAN_OP_TWIN_FREED] = { on_twin_freed, sizeof(struct hvsan_range_call) },
	[HVSAN_OP_SHIPPED_PC] = { on_shipped, sizeof(struct hvsan_range_call) },
	[HVSAN_OP_TWIN_PUSHED] = { on_shipped, sizeof(struct hvsan_range_call) },
	[HVSAN_OP_HAS_MOVED] = { on_has_moved, sizeof(struct hvsan_range_call) },
	[HVSAN_OP_NEXT_INPUT] = { on_next_input, sizeof(struct hvsan_range_call) },
	[HVSAN_OP_DMA] = { on_dma, sizeof(struct hvsan_dma_call) },
	[HVSAN_OP_ACTIVE] = { on_active, sizeof(struct hvsan_active_call) },
	[HVSAN_OP_SLEEP] = { on_sleep, sizeof(struct hvsan_sleep_call) },
};

static int serve(struct hypercalls *calls, struct hypercall *hc)
{
	const struct cpu_state *cpu = hc->cpu;
	gva_t message = cpu_argument(cpu, 0);
	struct hvsan_call call;
	int error;

	if (gva_read(calls->ram, cpu, message, &call, sizeof(call)))
		return fail(hc->err, -EPROTO, "the guest made a hypercall with no message");
	if (call.op >= HVSAN_NR_OPS || !ops[call.op].handle || call.size != ops[call.op].size ||
	    gva_read(calls->ram, cpu, message, &hc->call, call.size))
		return fail(hc->err, -EPROTO,
			    "the guest made an unknown hypercall: number %u, of %u bytes", call.op,
			    call.size);
	if (!calls->agent->shared && call.op != HVSAN_OP_HELLO && call.op != HVSAN_OP_FAILED)
		return fail(hc->err, -EPROTO,
			    "the guest made hypercall %u before its agent's first", call.op);

	calls->nr_served++;
	error = rings_drain(calls->rings, hc->err) ?: ops[call.op].handle(calls, hc);
	if (!error && hc->answer)
		gva_write(calls->ram, cpu, message + offsetof(struct hvsan_call, answer),
			  &hc->answer, sizeof(hc->answer));
	return error;
}

int hypercall_serve(struct hypercalls *calls, unsigned int vcpu, struct cpu_state *cpu,
		    struct console_output *console, struct error *err)
{
	struct hypercall hc = { .vcpu = vcpu, .cpu = cpu, .console = console, .err = err };

	return serve(calls, &hc);
}
