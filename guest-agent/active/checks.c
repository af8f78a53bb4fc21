// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <linux/kallsyms.h>
#include <linux/sched/clock.h>
#include <linux/sched/signal.h>

#include "active/checks.h"
#include "active/records.h"
#include "core/modules.h"
#include "core/report/verdict.h"
#include "watch/names.h"

static unsigned int (*save_stack_of)(struct task_struct *task, unsigned long *frames,
				     unsigned int size, unsigned int skip);

static bool is_active(const struct active_record *record)
{
	const struct active *active = &record->active;

	return !active->kind->is_active || active->kind->is_active(active);
}

/* Apart, so that other frees do not have the message on their stacks. */
static noinline void report(const struct active_record *record, const struct origin *origin,
			    const void *freed, const struct module *unloaded)
{
	const struct active_kind *kind = record->active.kind;
	struct hvsan_active_call message = {
		.object = (unsigned long)record->active.object,
		.target = (unsigned long)record->active.target,
		.epoch = record->epoch,
		.state = kind->state,
	};

	event_copy(&message.began, &record->event);
	event_init(&message.now, HVSAN_EV_FREE, freed, 0);
	event_trace_for_report(&message.now, origin);
	strscpy(message.kind, kind->name, sizeof(message.kind));
	strscpy(message.type, kind->type ?: "", sizeof(message.type));
	strscpy(message.name, record->name, sizeof(message.name));
	strscpy(message.module, unloaded ? unloaded->name : "", sizeof(message.module));
	judge_call(HVSAN_OP_ACTIVE, &message, freed);
}

void active_check_free(const struct origin *origin, const void *start, unsigned long size)
{
	struct active_record *record, *list = active_records_take(start, size, NULL);

	for (record = list; record; record = record->next) {
		if (record->active.kind->outlives_home && is_active(record)) {
			report(record, origin, start, NULL);
			break;
		}
	}
	active_records_free(list);
}

static bool module_has(const struct module *mod, const void *address)
{
#ifdef CONFIG_SMP
	int cpu;

	for_each_possible_cpu(cpu) {
		if ((unsigned long)(address - per_cpu_ptr(mod->percpu, cpu)) < mod->percpu_size)
			return true;
	}
#endif
	return within_module((unsigned long)address, mod);
}

static bool involves(const struct active *active, const void *mod)
{
	return module_has(mod, active->home) || module_has(mod, active->object) ||
	       module_has(mod, active->target);
}

/* A chain in the module's own data ends with it, notifiers and all. */
static bool ends_with(const struct active *active, const struct module *mod)
{
	return active->home != active->object && module_has(mod, active->home);
}

/*
 * The kernel gets here after an unload and after a failed load alike. The module's memory is still
 * there, and its folder in sysfs, which may hold files of its own, is gone.
 */
static unsigned long handle_cleanup(struct call *call)
{
	const struct module *mod = (struct module *)call->args[0];
	struct active_record *record, *list = active_records_take_if(involves, mod);

	for (record = list; record; record = record->next) {
		if (!ends_with(&record->active, mod) && is_active(record) &&
		    watch_covers_module(mod->name))
			report(record, NULL, NULL, mod);
	}
	active_records_free(list);
	return call_through(call);
}

static struct hook cleanup_hook = { { "module_arch_cleanup" }, .handle = handle_cleanup };

/* The kernel waits for its asynchronous calls, which run in workers too, after the notifier. */
static bool calls_work_items(unsigned long address)
{
	char name[KSYM_SYMBOL_LEN];

	sprint_symbol_no_offset(name, address);
	return strstarts(name, "process_one_work") || strstarts(name, "process_scheduled_works");
}

#ifdef CONFIG_SMP
#define task_is_on_cpu(task) READ_ONCE((task)->on_cpu)
#else
#define task_is_on_cpu(task) ((task) == current)
#endif

/* Only the stack of a task that stays off its CPU can be believed. */
static unsigned int __nocfi save_still_stack(struct task_struct *task, struct hvsan_event *event)
{
	unsigned long switches = task->nvcsw + task->nivcsw;
	unsigned int count;

	if (task_is_on_cpu(task))
		return 0;
	count = save_stack_of(task, (unsigned long *)event->frames, HVSAN_MAX_FRAMES, 0);
	smp_rmb();
	return task_is_on_cpu(task) || switches != task->nvcsw + task->nivcsw ? 0 : count;
}

/* A work item that has started is no longer pending, and may be freed. Its worker's stack tells. */
static void check_worker(struct task_struct *task, const struct module *mod)
{
	static const struct active_kind running_work = { "work item", .state = HVSAN_RUNNING };
	struct active_record record = { .active.kind = &running_work, .epoch = modules_epoch };
	struct hvsan_event *event = &record.event;
	unsigned int i;

	event_init(event, HVSAN_EV_WORK, NULL, 0);
	event->pid = task->pid;
	event->cpu = task_cpu(task);
	event->time_ns = local_clock();
	event->nr_frames = save_still_stack(task, event);
	for (i = 1; i < event->nr_frames; i++) {
		if (within_module(event->frames[i - 1], mod) &&
		    calls_work_items(event->frames[i])) {
			record.active.target = (void *)event->frames[i - 1];
			report(&record, NULL, NULL, mod);
		}
	}
}

/* This cannot wait for the cleanup: by then the kernel no longer unwinds through the module. */
static int on_module(struct notifier_block *block, unsigned long state, void *data)
{
	const struct module *mod = data;
	struct task_struct *task;

	if (state != MODULE_STATE_GOING || !save_stack_of || !watch_covers_module(mod->name))
		return NOTIFY_DONE;
	rcu_read_lock();
	for_each_process(task)
	{
		if (task->flags & PF_WQ_WORKER)
			check_worker(task, mod);
	}
	rcu_read_unlock();
	return NOTIFY_OK;
}

static struct notifier_block module_notifier = { .notifier_call = on_module };

int active_checks_init(void)
{
	save_stack_of = kernel_function("stack_trace_save_tsk");
	return hooks_add(&cleanup_hook, 1) ?: register_module_notifier(&module_notifier);
}
