// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Run one step somewhere other than in the writing task, and wait for it. */
#include "lab.h"

#include <linux/interrupt.h>
#include <linux/irq_work.h>
#include <linux/workqueue.h>

#if !SINCE(5, 11)
#define in_hardirq in_irq
#define IRQ_WORK_INIT_HARD(function)                                        \
	{                                                                   \
		.flags = ATOMIC_INIT(IRQ_WORK_HARD_IRQ), .func = (function) \
	}
#endif

struct errand {
	lab_verb *verb;
	struct lab *lab;
	int ret;
	bool done;
	union {
		struct irq_work irq_work;
		struct tasklet_struct tasklet;
	};
};

static __always_inline void run_errand(struct errand *errand, bool in_context)
{
	errand->ret = in_context ? errand->verb(errand->lab) : -EDOM;
	smp_store_release(&errand->done, true);
}

static int wait_for_errand(struct errand *errand)
{
	while (!smp_load_acquire(&errand->done))
		cond_resched();
	return errand->ret;
}

static void lab_irq_handler(struct irq_work *work)
{
	run_errand(container_of(work, struct errand, irq_work), in_hardirq());
}

static int from_irq(lab_verb *verb, struct lab *lab)
{
	struct errand errand = { verb, lab, .irq_work = IRQ_WORK_INIT_HARD(lab_irq_handler) };

	irq_work_queue(&errand.irq_work);
	irq_work_sync(&errand.irq_work);
	return wait_for_errand(&errand);
}

static void lab_softirq_handler(struct tasklet_struct *tasklet)
{
	run_errand(container_of(tasklet, struct errand, tasklet), in_serving_softirq());
}

static int from_softirq(lab_verb *verb, struct lab *lab)
{
	struct errand errand = { .verb = verb, .lab = lab };

	tasklet_setup(&errand.tasklet, lab_softirq_handler);
	tasklet_schedule(&errand.tasklet);
	wait_for_errand(&errand);
	tasklet_kill(&errand.tasklet);
	return errand.ret;
}

static long lab_worker(void *errand)
{
	run_errand(errand, true);
	return 0;
}

static int from_worker(int cpu, lab_verb *verb, struct lab *lab)
{
	struct errand errand = { .verb = verb, .lab = lab };

	REQUIRE(cpu_online(cpu));
	work_on_cpu(cpu, lab_worker, &errand);
	return errand.ret;
}

static int from_cpu0(lab_verb *verb, struct lab *lab)
{
	return from_worker(0, verb, lab);
}

static int from_cpu1(lab_verb *verb, struct lab *lab)
{
	return from_worker(1, verb, lab);
}

#ifdef CONFIG_X86_64
#include <asm/apic.h>
#include <asm/nmi.h>

static struct errand *nmi_errand;

static int lab_nmi_handler(unsigned int type, struct pt_regs *regs)
{
	struct errand *errand = xchg(&nmi_errand, NULL);

	if (!errand)
		return NMI_DONE;
	run_errand(errand, in_nmi());
	return NMI_HANDLED;
}

static int from_nmi(lab_verb *verb, struct lab *lab)
{
	struct errand errand = { .verb = verb, .lab = lab };

	REQUIRE(!register_nmi_handler(NMI_LOCAL, lab_nmi_handler, 0, KBUILD_MODNAME));
	WRITE_ONCE(nmi_errand, &errand);
	apic->send_IPI_mask(cpumask_of(get_cpu()), NMI_VECTOR);
	put_cpu();
	wait_for_errand(&errand);
	unregister_nmi_handler(NMI_LOCAL, KBUILD_MODNAME);
	return errand.ret;
}
#endif

lab_context *lab_find_context(const char *name)
{
	static const struct {
		const char *name;
		lab_context *run;
	} contexts[] = {
		{ "irq", from_irq },   { "softirq", from_softirq },
		{ "cpu0", from_cpu0 }, { "cpu1", from_cpu1 },
#ifdef CONFIG_X86_64
		{ "nmi", from_nmi },
#endif
	};

	for (size_t i = 0; i < ARRAY_SIZE(contexts); i++)
		if (!strcmp(name, contexts[i].name))
			return contexts[i].run;
	return NULL;
}
