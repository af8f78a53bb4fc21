// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Asking the monitor which allocation to fail, and telling it of each round's end. */
#include <linux/hash.h>
#include <linux/moduleparam.h>

#include "core/report/console.h"
#include "hooks/failure.h"
#include "watch/modules.h"
#include "watch/watch.h"

#define ASKED_BITS 12
#define MAX_ATTEMPTS 4

/* The monitor fails a site at once or not at all, so one question a round is enough. */
static unsigned long asked[1 << ASKED_BITS];

/*
 * The call that is being failed. kvmalloc() and its like have a second way to get memory, which
 * must fail too. An attempt that comes by the same calls again is a retry, and succeeds.
 */
static struct {
	const struct task_struct *task; /* NULL if there is none */
	bool in_task;
	unsigned long site;
	unsigned long attempts[MAX_ATTEMPTS];
	unsigned int nr_attempts;
} failing;

static unsigned long mix_frames(const struct hvsan_event *event, unsigned int first,
				unsigned int end)
{
	unsigned long mix = 0;

	for (; first < end && first < event->nr_frames; first++)
		mix = rol64(mix, 17) ^ event->frames[first];
	return mix;
}

static bool is_another_way(unsigned long site, unsigned long attempt)
{
	unsigned int i;

	for (i = 0; i < failing.nr_attempts; i++) {
		if (failing.attempts[i] == attempt)
			return false;
	}
	return site == failing.site && failing.nr_attempts < MAX_ATTEMPTS;
}

static bool goes_on_failing(unsigned long site, unsigned long attempt)
{
	if (READ_ONCE(failing.task) != current || failing.in_task != !!in_task())
		return false;
	if (!is_another_way(site, attempt)) {
		WRITE_ONCE(failing.task, NULL);
		return false;
	}
	failing.attempts[failing.nr_attempts++] = attempt;
	return true;
}

bool failure_is_due(const struct request *request)
{
	struct hvsan_event_call message;
	struct hvsan_event *event = &message.event;
	unsigned long site, attempt;
	unsigned int owner;

	event_init(event, HVSAN_EV_ALLOC, NULL, 0);
	owner = request->gfp & __GFP_NOFAIL ? 0 : watch_find_owner(&request->origin, event);
	if (!owner)
		return false;
	site = mix_frames(event, owner, owner + HVSAN_SITE_DEPTH);
	attempt = mix_frames(event, 0, owner);
	if (goes_on_failing(site, attempt))
		return true;
	if (xchg(&asked[hash_long(site, ASKED_BITS)], site) == site ||
	    !hypercall(HVSAN_OP_MAY_FAIL, &message))
		return false;

	failing.in_task = in_task();
	failing.site = site;
	failing.attempts[0] = attempt;
	failing.nr_attempts = 1;
	WRITE_ONCE(failing.task, current);
	return true;
}

/* hvsan's init writes "STATUS UNLOADED". ECANCELED tells it that there is no further round. */
static int end_round(const char *value, const struct kernel_param *param)
{
	unsigned int status, unloaded;
	bool again;

	if (!fails_allocations() || sscanf(value, "%u %u", &status, &unloaded) != 2)
		return -EINVAL;
	console_drain();
	again = hypercall_range(HVSAN_OP_ROUND_OVER, status, unloaded);
	WRITE_ONCE(failing.task, NULL);
	memset(asked, 0, sizeof(asked));
	return again ? 0 : -ECANCELED;
}

/* What init must unload before it ends a round. */
static int list_modules(char *buffer, const struct kernel_param *param)
{
	return watch_list_modules(buffer, PAGE_SIZE);
}

static const struct kernel_param_ops round_ops = { .set = end_round, .get = list_modules };
module_param_cb(round, &round_ops, NULL, 0600);

/* A module may come to lie where another did. */
static int on_module(struct notifier_block *block, unsigned long state, void *data)
{
	if (state == MODULE_STATE_COMING)
		memset(asked, 0, sizeof(asked));
	return NOTIFY_OK;
}

static struct notifier_block module_notifier = { .notifier_call = on_module };

int failure_init(void)
{
	return fails_allocations() ? register_module_notifier(&module_notifier) : 0;
}
