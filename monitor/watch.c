// SPDX-License-Identifier: MIT
#include "monitor/watch.h"

#include <errno.h>
#include <fnmatch.h>
#include <stdio.h>
#include <string.h>

#include "monitor/finding/queue.h"

const char *const heap_scope_names[NR_HEAP_SCOPES] = {
	[HEAP_ALL] = "all",
	[HEAP_SAMPLED] = "sampled",
	[HEAP_OWN] = "own",
};

static const uint32_t heap_scope_flags[NR_HEAP_SCOPES] = {
	[HEAP_ALL] = HVSAN_HEAP_ALL,
	[HEAP_SAMPLED] = HVSAN_HEAP_SAMPLED,
};

static const struct {
	const char *prefix;
	const char *why_unmatched;
} kinds[] = {
	[WATCH_MODULE] = { "module", "no such module was loaded" },
	[WATCH_CODE] = { "code", "no such module was loaded" },
	[WATCH_HELPER] = { "helper", "no such module was loaded" },
	[WATCH_CACHE] = { "cache",
			  "no such cache allocated an object (names are in /proc/slabinfo)" },
	[WATCH_FUNCTION] = { "function",
			     "the kernel has no such function, and none in a module allocated an object (an inlined one has no name)" },
};

int watch_list_init(struct watch_list *list, enum heap_scope heap, const struct watch *items,
		    size_t count, struct error *err)
{
	if (count > HVSAN_MAX_WATCHES)
		return fail(err, -E2BIG,
			    "at most %d modules and caches can be watched; try --watch all",
			    HVSAN_MAX_WATCHES);
	for (size_t i = 0; i < count; i++) {
		const struct watch *watch = &items[i];

		if (watch->kind != WATCH_FUNCTION && strlen(watch->name) >= HVSAN_NAME_SIZE)
			return fail(err, -ENAMETOOLONG,
				    "--watch: no module or cache has a name as long as '%s'",
				    watch->name);
	}
	*list = (struct watch_list){ .heap = heap, .items = items, .count = count };
	return 0;
}

/* The kernel spells a module's dashes as underscores. One in brackets makes a range. */
static void kernel_spelling(const struct watch *watch, char name[HVSAN_NAME_SIZE])
{
	bool in_brackets = false;

	snprintf(name, HVSAN_NAME_SIZE, "%s", watch->name);
	for (char *c = name; watch->kind != WATCH_CACHE && *c; c++) {
		in_brackets = *c == '[' || (in_brackets && *c != ']');
		if (*c == '-' && !in_brackets)
			*c = '_';
	}
}

void watch_configure_agent(const struct watch_list *list, struct hvsan_config *config)
{
	config->flags |= heap_scope_flags[list->heap];
	for (size_t i = 0; i < list->count; i++) {
		const struct watch *watch = &list->items[i];

		if (watch->kind == WATCH_ALL)
			config->flags |= HVSAN_WATCH_ALL;
		else if (watch->kind == WATCH_FUNCTION)
			config->flags |= HVSAN_WATCH_FUNCTIONS;
		else if (watch->kind == WATCH_MODULE)
			kernel_spelling(watch, config->modules[config->nr_modules++]);
		else if (watch->kind == WATCH_CACHE)
			kernel_spelling(watch, config->caches[config->nr_caches++]);
	}
}

static bool covers(const struct watch *watch, enum watch_kind kind, const char *name)
{
	char text[256];

	if (watch->kind != kind)
		return false;
	if (kind == WATCH_FUNCTION) {
		/*
		 * The compiler names the copies and parts of foo() foo.isra.0, foo.cold and
		 * so on.
		 */
		snprintf(text, sizeof(text), "%.*s", (int)strcspn(name, "."), name);
		return !fnmatch(watch->name, text, 0) || !fnmatch(watch->name, name, 0);
	}
	kernel_spelling(watch, text);
	/* Some caches have brackets or a backslash in their names. */
	return !strcmp(text, name) || !fnmatch(text, name, 0);
}

bool watch_match(struct watch_list *list, enum watch_kind kind, const char *name)
{
	bool found = false;

	for (size_t i = 0; i < list->count; i++) {
		if (covers(&list->items[i], kind, name))
			found = list->matched[i] = true;
	}
	return found;
}

bool watch_has_functions(const struct watch_list *list)
{
	for (size_t i = 0; i < list->count; i++) {
		if (list->items[i].kind == WATCH_FUNCTION)
			return true;
	}
	return false;
}

/* No glob covers it. */
static bool is_of_kernel(const struct watch *watch)
{
	return watch->kind == WATCH_CODE && !strcmp(watch->name, KERNEL_NAME);
}

bool watch_covers_kernel(const struct watch_list *list)
{
	for (size_t i = 0; i < list->count; i++) {
		if (list->items[i].kind == WATCH_ALL || is_of_kernel(&list->items[i]))
			return true;
	}
	return false;
}

bool watch_covers_module(const struct watch_list *list, const char *name)
{
	for (size_t i = 0; i < list->count; i++) {
		if (list->items[i].kind == WATCH_ALL ||
		    covers(&list->items[i], WATCH_MODULE, name) ||
		    covers(&list->items[i], WATCH_CODE, name))
			return true;
	}
	return false;
}

bool watch_warn_of_unmatched(const struct watch_list *list, struct report_queue *queue)
{
	size_t nr_idle = 0;

	for (size_t i = 0; i < list->count; i++) {
		const struct watch *watch = &list->items[i];

		if (list->matched[i] || watch->kind == WATCH_ALL || is_of_kernel(watch))
			continue;
		queue_warning(queue, "--watch %s:%s matched nothing: %s", kinds[watch->kind].prefix,
			      watch->name, kinds[watch->kind].why_unmatched);
		queue->gaps |= BIT(GAP_IDLE_WATCH);
		nr_idle++;
	}
	return nr_idle && nr_idle == list->count;
}
