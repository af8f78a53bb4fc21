// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Which allocations are watched: those of a module or a cache, or a sample of all. */
#include <linux/hash.h>

#include "core/core.h"

/* --watch all takes a call site's first allocations, and after that one in so many. */
#define SAMPLE_FIRST_IN_MODULE 512
#define SAMPLE_FIRST_IN_KERNEL 4
#define SAMPLE_INTERVAL 256
#define SAMPLE_SITE_BITS 13

/* Two for each watched module, at its place in the config. Read without a lock. */
static struct code_range code[HVSAN_MAX_WATCHES][2];
struct code_range watched_hull __read_mostly;
static DEFINE_MUTEX(hull_mutex);

static bool sized_caches __read_mostly;
/* Updated without a lock: a lost count only shifts the sample. */
static unsigned int sample_counts[1 << SAMPLE_SITE_BITS];

static int find_name(char (*names)[HVSAN_NAME_SIZE], unsigned int count, const char *name)
{
	unsigned int i;

	for (i = 0; i < count; i++) {
		if (names[i][0] == name[0] && !strcmp(names[i], name))
			return (int)i;
	}
	return -1;
}

static int module_index(const char *name)
{
	return find_name(shared->config.modules, shared->config.nr_modules, name);
}

bool watch_covers_module(const char *name)
{
	return config_has(HVSAN_WATCH_ALL) || module_index(name) >= 0;
}

bool watch_covers_cache(const char *name)
{
	return find_name(shared->config.caches, shared->config.nr_caches, name) >= 0;
}

/* Whether kmalloc() may pick a watched cache. Such caches are all named "something-size". */
bool watch_covers_sized_caches(void)
{
	return sized_caches;
}

bool watch_is_by_module(void)
{
	return !shared->config.nr_caches && !config_has(HVSAN_WATCH_ALL);
}

void watch_init(void)
{
	unsigned int i;

	for (i = 0; i < shared->config.nr_caches; i++)
		sized_caches |= strchr(shared->config.caches[i], '-') != NULL;
}

static void set_range(struct code_range *range, const void *base, unsigned long size)
{
	unsigned long start = (unsigned long)base, low, high;

	if (!size)
		return;
	mutex_lock(&hull_mutex);
	range->start = start;
	smp_store_release(&range->size, size);

	low = watched_hull.size ? min(watched_hull.start, start) : start;
	high = watched_hull.size ? max(watched_hull.start + watched_hull.size, start + size)
				 : start + size;
	/* In this order the hull never stops covering what it covered. */
	WRITE_ONCE(watched_hull.size, high - low);
	smp_store_release(&watched_hull.start, low);
	mutex_unlock(&hull_mutex);
	chains_add_owner(range);
}

void watch_add_module(struct module *mod)
{
	int i = module_index(mod->name);

	if (i < 0)
		return;
	set_range(&code[i][0], module_code(mod), module_code_size(mod));
	set_range(&code[i][1], module_init_code(mod), module_init_code_size(mod));
}

/*
 * The next module to load may get these addresses, and calls from inside the hull are slow. Only
 * its end moves in: a reader may pair the new size with the old start, or the other way round.
 */
static void clear_range(struct code_range *range)
{
	unsigned long size = 0;
	unsigned int i;

	mutex_lock(&hull_mutex);
	WRITE_ONCE(range->size, 0);
	for (i = 0; i < 2 * shared->config.nr_modules; i++) {
		const struct code_range *other = &code[i / 2][i % 2];

		if (other->size)
			size = max(size, other->start + other->size - watched_hull.start);
	}
	WRITE_ONCE(watched_hull.size, size);
	mutex_unlock(&hull_mutex);
}

void watch_drop_init_code(struct module *mod)
{
	int i = module_index(mod->name);

	if (i >= 0)
		clear_range(&code[i][1]);
}

void watch_drop_module(struct module *mod)
{
	int i = module_index(mod->name);

	watch_drop_init_code(mod);
	if (i >= 0)
		clear_range(&code[i][0]);
}

bool is_watched_code(unsigned long address)
{
	unsigned int i;

	if (!code_covers(&watched_hull, address))
		return false;
	for (i = 0; i < shared->config.nr_modules; i++) {
		if (code_covers(&code[i][0], address) || code_covers(&code[i][1], address))
			return true;
	}
	return false;
}

static bool sample(unsigned long caller)
{
	unsigned int count = ++sample_counts[hash_long(caller, SAMPLE_SITE_BITS)];

	if (count <= (arch_in_module(caller) ? SAMPLE_FIRST_IN_MODULE : SAMPLE_FIRST_IN_KERNEL) ||
	    count % SAMPLE_INTERVAL == 0)
		return true;
	shared->not_sampled++;
	return false;
}

bool watch_may_claim(const struct call *call)
{
	if (shared->config.nr_modules &&
	    (is_watched_code(call->caller) || chain_may_be_owned(call)))
		return true;
	return config_has(HVSAN_WATCH_ALL) && sample(call->caller);
}

bool site_is_exact(unsigned int site)
{
	u8 state = READ_ONCE(shared->sites[site]);

	if (state == HVSAN_SITE_EXACT_ONCE)
		WRITE_ONCE(shared->sites[site], HVSAN_SITE_GUARD);
	return state != HVSAN_SITE_GUARD;
}

/* The frames down to the owner's caller: a driver's own allocation wrapper is many sites. */
static unsigned int site_of(const struct hvsan_event *event, unsigned int owner)
{
	unsigned long mix = 0;
	unsigned int i;

	for (i = 1; i <= owner + 1 && i < event->nr_frames; i++)
		mix = rol64(mix, 17) ^ event->frames[i];
	return hash_long(mix, ilog2(HVSAN_SITES));
}

bool watch_claim(const struct call *call, const char *cache_name, struct hvsan_event *event)
{
	bool named = cache_name && watch_covers_cache(cache_name);
	unsigned int own, owner;

	if (in_nmi() || (!named && !watched_hull.size && !config_has(HVSAN_WATCH_ALL)))
		return false;

	own = event_trace(event, call);
	for (owner = 1; owner < own && owner <= OWNER_DEPTH; owner++) {
		if (is_watched_code(event->frames[owner]))
			break;
	}
	if (owner >= own || owner > OWNER_DEPTH) {
		bool nested = own < event->nr_frames && own <= OWNER_DEPTH;

		if (nested || !(named || config_has(HVSAN_WATCH_ALL)))
			return false;
		owner = 1;
		if (!named && !arch_in_module(call->caller)) {
			event->flags |= HVSAN_SAMPLED;
			owner = 0;
		}
	}

	event->site = site_of(event, owner);
	if (site_is_exact(event->site))
		event->flags |= HVSAN_EXACT;
	return true;
}

void count_no_room(void)
{
	atomic64_inc((atomic64_t *)&shared->no_room);
}
