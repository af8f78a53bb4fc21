// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Which allocations are watched: those of a module or a cache, or a sample of all. */
#include <linux/hash.h>
#include <linux/sched/task_stack.h>
#include <linux/uaccess.h>

#include "core/core.h"

/*
 * An allocation is a module's if the module is at most this many calls away. That takes in helpers
 * such as devm_kasprintf() and sock_alloc_send_skb(), and leaves out whole subsystems.
 */
#define OWNER_DEPTH 9
/* How much stack those calls are taken to use. */
#define OWNER_STACK_BYTES 1024

/* --watch all takes a call site's first allocations, and after that one in so many. */
#define SAMPLE_FIRST_IN_MODULE 512
#define SAMPLE_FIRST_IN_KERNEL 4
#define SAMPLE_INTERVAL 256
#define SAMPLE_SITE_BITS 13

struct code_range {
	unsigned long start;
	unsigned long size; /* 0 while unused */
};

/* Two for each watched module, at its place in the config. Read without a lock. */
static struct code_range code[HVSAN_MAX_WATCHES][2];
/* Spans every range that there has been, so that most words are rejected by one comparison. */
static struct code_range hull __read_mostly;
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
	range->start = start;
	smp_store_release(&range->size, size);

	mutex_lock(&hull_mutex);
	low = hull.size ? min(hull.start, start) : start;
	high = hull.size ? max(hull.start + hull.size, start + size) : start + size;
	/* In this order the hull never stops covering what it covered. */
	WRITE_ONCE(hull.size, high - low);
	smp_store_release(&hull.start, low);
	mutex_unlock(&hull_mutex);
}

void watch_add_module(struct module *mod)
{
	int i = module_index(mod->name);

	if (i < 0)
		return;
	set_range(&code[i][0], module_code(mod), module_code_size(mod));
	set_range(&code[i][1], module_init_code(mod), module_init_code_size(mod));
}

void watch_drop_init_code(struct module *mod)
{
	int i = module_index(mod->name);

	if (i >= 0)
		WRITE_ONCE(code[i][1].size, 0);
}

void watch_drop_module(struct module *mod)
{
	int i = module_index(mod->name);

	watch_drop_init_code(mod);
	if (i >= 0)
		WRITE_ONCE(code[i][0].size, 0);
}

static inline bool covers(const struct code_range *range, unsigned long address)
{
	return address - range->start < range->size;
}

bool is_watched_code(unsigned long address)
{
	unsigned int i;

	if (!covers(&hull, address))
		return false;
	for (i = 0; i < shared->config.nr_modules; i++) {
		if (covers(&code[i][0], address) || covers(&code[i][1], address))
			return true;
	}
	return false;
}

static unsigned long stack_scan_end(unsigned long sp)
{
	unsigned long base = (unsigned long)task_stack_page(current), end = sp + OWNER_STACK_BYTES;
	char probe;

	if (sp - base < THREAD_SIZE)
		return min(end, base + THREAD_SIZE);
	/* An interrupt stack ends at some page boundary. */
	if (PAGE_ALIGN(sp) < end && copy_from_kernel_nofault(&probe, (void *)end, 1))
		return PAGE_ALIGN(sp);
	return end;
}

/* Unwinding is too dear for every allocation in the system. Looking at raw stack words is not. */
static bool stack_mentions_module(unsigned long sp)
{
	const unsigned long *word = (unsigned long *)sp, *end = (void *)stack_scan_end(sp);
	const struct code_range all = hull;

	for (; word < end; word++) {
		unsigned long address = arch_code_address(*word);

		if (unlikely(covers(&all, address)) && is_watched_code(address))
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
	if (hull.size && (is_watched_code(call->caller) || stack_mentions_module(call->stack)))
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

	if (in_nmi() || (!named && !hull.size && !config_has(HVSAN_WATCH_ALL)))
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
