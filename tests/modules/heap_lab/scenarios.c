// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Deferred work, heavy use and races: what takes more than one call. */
#include "lab.h"

#include <linux/smp.h>
#include <linux/timer.h>
#include <linux/workqueue.h>

#define NEIGHBOURS 8

/* What deferred work needs. It lies at the start of the object, of at least 192 bytes. */
struct deferred {
	struct rcu_head rcu;
	struct work_struct work;
	struct timer_list timer;
};

static struct deferred *deferred(struct lab *lab)
{
	BUILD_BUG_ON(sizeof(struct deferred) > 192);
	return (struct deferred *)lab->object;
}

static void lab_rcu_callback(struct rcu_head *rcu)
{
	kfree(rcu);
	barrier(); /* no tail call: the stack of the free is to show this function */
}

static void idle_work(struct work_struct *work)
{
}

static void idle_timer(struct timer_list *timer)
{
}

ACTION(rcu_lock, rcu_read_lock())
ACTION(rcu_unlock, rcu_read_unlock())
ACTION(rcu_barrier, synchronize_rcu(); rcu_barrier())
ACTION(call_rcu, call_rcu(&deferred(lab)->rcu, lab_rcu_callback))
ACTION(kfree_rcu, kfree_rcu(deferred(lab), rcu))

/* Newer kernels do not export their barrier, so this waits for a grace period and no more. */
#if SINCE(7, 0)
ACTION(kfree_rcu_barrier, rcu_barrier())
#elif SINCE(6, 12)
ACTION(kfree_rcu_barrier, kvfree_rcu_barrier(); rcu_barrier())
#endif

VERB(queue_work)
{
	INIT_WORK(&deferred(lab)->work, idle_work);
	schedule_work(&deferred(lab)->work);
	flush_work(&deferred(lab)->work);
	return 0;
}

VERB(mod_timer)
{
	timer_setup(&deferred(lab)->timer, idle_timer, 0);
	mod_timer(&deferred(lab)->timer, jiffies + HZ);
	timer_delete_sync(&deferred(lab)->timer);
	return 0;
}

/* Read the object's first byte lab->a times. */
VERB(hammer)
{
	for (long i = 0; i < lab->a; i++)
		READ_ONCE(*lab->object);
	return 0;
}

/* Allocate, use and free lab->a times at one site. With lab->b, read the last after its free. */
VERB(churn)
{
	for (long i = 0; i < lab->a; i++) {
		cond_resched();
		lab->object = kmalloc(64, GFP_KERNEL);
		REQUIRE(lab->object);
		WRITE_ONCE(*lab->object, 1);
		kfree(lab->object);
	}
	if (lab->b)
		READ_ONCE(*lab->object);
	return 0;
}

/* Fill lab->b bytes of an object of lab->a bytes, among others that must not notice. */
VERB(trample)
{
	char *objects[NEIGHBOURS];
	bool intact = true;

	for (int i = 0; i < NEIGHBOURS; i++) {
		objects[i] = kzalloc(lab->a, GFP_KERNEL);
		REQUIRE(objects[i]);
	}
	lab->object = objects[NEIGHBOURS / 2];
	memset(lab->object, LAB_PATTERN, lab->b);
	for (int i = 0; i < NEIGHBOURS; i++) {
		intact &= objects[i] == lab->object || !memchr_inv(objects[i], 0, lab->a);
		kfree(objects[i]);
	}
	REQUIRE(intact);
	return 0;
}

/* The layout of the zeroed object of 64 bytes that "race" works on. */
struct counters {
	atomic_t incremented;
	u32 exchanged;
	spinlock_t lock;
	u32 locked;
	u64 awkward;
};

static atomic_t racers_ready, racers_done, locks_taken;

static void wait_for_all(atomic_t *arrived)
{
	atomic_inc(arrived);
	while (atomic_read(arrived) < num_online_cpus())
		cpu_relax();
}

/* No CPU takes an interrupt until all have finished: see lab_prepare_race(). */
static void race_on_cpu(void *data)
{
	struct lab *lab = data;
	struct counters *counters = (struct counters *)lab->object;

	lab_prepare_race();
	wait_for_all(&racers_ready);

	for (long i = 0; i < lab->a; i++) {
		u32 seen = READ_ONCE(counters->exchanged);

		while (!try_cmpxchg(&counters->exchanged, &seen, seen + 1))
			;
		atomic_inc(&counters->incremented);
		/* No waiting: how often that touches the lock would depend on the host's load. */
		if (spin_trylock(&counters->lock)) {
			WRITE_ONCE(counters->locked, READ_ONCE(counters->locked) + 1);
			spin_unlock(&counters->lock);
			atomic_inc(&locks_taken);
		}
		lab_count_awkwardly(&counters->awkward);
	}
	wait_for_all(&racers_done);
}

/* Every CPU counts to lab->a in the same words at once. No count may get lost. */
VERB(race)
{
	struct counters *counters = (struct counters *)lab->object;
	long total = lab->a * num_online_cpus();

	spin_lock_init(&counters->lock);
	atomic_set(&racers_ready, 0);
	atomic_set(&racers_done, 0);
	atomic_set(&locks_taken, 0);
	/* Linux 5.10's on_each_cpu() would wait for the others before this CPU has joined them. */
	preempt_disable();
	smp_call_function(race_on_cpu, lab, false);
	local_irq_disable();
	race_on_cpu(lab);
	local_irq_enable();
	preempt_enable();
	REQUIRE(atomic_read(&counters->incremented) == total);
	REQUIRE(counters->exchanged == total);
	REQUIRE(counters->locked && counters->locked == atomic_read(&locks_taken));
	REQUIRE(lab_awkward_count(&counters->awkward) == total);
	return 0;
}
