// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Which allocations are watched: those that --watch covers closely, and others as --heap says. */
#include <linux/hash.h>

#include "core/arch.h"
#include "watch/chains.h"
#include "watch/names.h"
#include "watch/text.h"
#include "watch/watch.h"

/* A sample takes a call site's first allocations, and after that one in so many. */
#define SAMPLE_FIRST_IN_MODULE 512
#define SAMPLE_FIRST_IN_KERNEL 4
#define SAMPLE_INTERVAL 256
#define SAMPLE_SITE_BITS 13

/* Updated without a lock: a lost count only shifts the sample. */
static unsigned int sample_counts[1 << SAMPLE_SITE_BITS];

static bool sample(unsigned long caller)
{
	unsigned int count = ++sample_counts[hash_long(caller, SAMPLE_SITE_BITS)];

	if (count <= (arch_in_module(caller) ? SAMPLE_FIRST_IN_MODULE : SAMPLE_FIRST_IN_KERNEL) ||
	    count % SAMPLE_INTERVAL == 0)
		return true;
	if (!config_has(HVSAN_HEAP_ALL))
		shared->not_sampled++;
	return false;
}

static bool takes_samples(void)
{
	return config_has(HVSAN_WATCH_ALL | HVSAN_HEAP_SAMPLED);
}

/* If every allocation gets the real test, that is where the sample is taken. */
bool watch_preselects_all(void)
{
	return config_has(HVSAN_HEAP_ALL | HVSAN_WATCH_FUNCTIONS);
}

bool watch_may_be_owned(const struct call *call)
{
	return (shared->config.nr_modules || watched_bounds.size) &&
	       (is_watched_code(call->caller) || chain_may_be_owned(call));
}

bool watch_preselect(const struct call *call)
{
	return watch_preselects_all() || watch_may_be_owned(call) ||
	       (takes_samples() && sample(call->caller));
}

static void set_site(struct hvsan_event *event, unsigned int owner)
{
	/* Without an owner, the site is that of the allocator's own caller. */
	event->site = once_for_trace(event, site_number(event, owner ?: 1));
	if (site_is_exact(event->site))
		event->flags |= HVSAN_EXACT;
}

/* The number of the first of @event's first @count frames that is in watched code, or 0. */
static unsigned int first_watched_frame(const struct hvsan_event *event, unsigned int count)
{
	unsigned int i;

	for (i = 1; i < count && i <= OWNER_DEPTH; i++) {
		if (is_watched_code(event->frames[i]) || watch_names_caller(event->frames[i]))
			return i;
	}
	return 0;
}

bool watch_has_caller(const struct hvsan_event *event)
{
	return once_for_trace(event, first_watched_frame(event, event->nr_frames));
}

/*
 * Give @event its stack. Returns the number of the first frame in watched code; 0 if there is none;
 * or -1 if the call is one that an allocator makes for itself.
 */
static int find_owner(const struct origin *origin, struct hvsan_event *event)
{
	unsigned int own = event_trace(event, origin);
	unsigned int owner = once_for_trace(event, first_watched_frame(event, own));

	if (owner)
		return (int)owner;
	return own < event->nr_frames && own <= OWNER_DEPTH ? -1 : 0;
}

unsigned int watch_find_owner(const struct origin *origin, struct hvsan_event *event)
{
	return in_nmi() ? 0 : max(find_owner(origin, event), 0);
}

bool watch_claim(const struct origin *origin, bool named, struct hvsan_event *event)
{
	bool sampled;
	int owner;

	if (in_nmi() ||
	    !(named || watched_bounds.size || takes_samples() || watch_preselects_all()))
		return false;
	owner = find_owner(origin, event);
	if (owner < 0)
		return false;
	if (owner || named) {
		set_site(event, owner);
		return true;
	}

	sampled = takes_samples() && (!watch_preselects_all() || sample(origin->caller));
	if (sampled && config_has(HVSAN_WATCH_ALL)) {
		if (!arch_in_module(origin->caller))
			event->flags |= HVSAN_SAMPLED;
		set_site(event, 0);
		return true;
	}
	event->site = once_for_trace(event, foreign_site_number(event));
	return sampled || config_has(HVSAN_HEAP_ALL);
}

enum freed_by watch_claim_free(const struct origin *origin, bool named, struct hvsan_event *event)
{
	int owner = in_nmi() ? -1 : find_owner(origin, event);

	if (owner < 0)
		return FREED_BY_ALLOCATOR;
	if (!owner && !named) {
		event->site = foreign_site_number(event);
		return FREED_BY_FOREIGN;
	}
	set_site(event, owner);
	return FREED_BY_WATCHED;
}

void watch_by_caller(struct hvsan_event *event)
{
	event_trace(event, NULL);
	event->site = once_for_trace(event, site_number(event, 0));
	if (site_is_exact(event->site))
		event->flags |= HVSAN_EXACT;
}

void count_no_room(void)
{
	atomic64_inc((atomic64_t *)&shared->no_room);
}
