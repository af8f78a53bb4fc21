// SPDX-License-Identifier: MIT
/* Seeded random histories of the quarantine and the depot, against plain arrays. */
#include <stdlib.h>
#include <string.h>

#include "tests/unit/shadow/objects.h"

#define OBJECTS 48
#define LIMIT (64 * GUEST_PAGE_SIZE)
#define LEAST_CHARGE 1024
#define MAX_WORDS 4
#define DEPOT_WORDS 3000

static unsigned int seed;

static uint64_t below(uint64_t limit)
{
	return (uint64_t)rand_r(&seed) % limit;
}

/* The next to go comes first. */
static struct object *line[OBJECTS];
static size_t waiting;

static size_t place_in_line(const struct object *object)
{
	size_t place = 0;

	while (place < waiting && line[place] != object)
		place++;
	return place;
}

static void join_line(struct object *object)
{
	size_t place = object_span(object) > LIMIT / 4 ? 0 : waiting;

	for (size_t i = waiting++; i > place; i--)
		line[i] = line[i - 1];
	line[place] = object;
}

static void leave_line(const struct object *object)
{
	size_t place = place_in_line(object);

	waiting -= place < waiting;
	for (size_t i = place; i < waiting; i++)
		line[i] = line[i + 1];
}

static uint64_t bytes_in_line(void)
{
	uint64_t bytes = 0;

	for (size_t i = 0; i < waiting; i++)
		bytes += max_u64(object_span(line[i]), LEAST_CHARGE);
	return bytes;
}

static void change_quarantine(struct quarantine *quarantine, struct object *object)
{
	uint64_t keep = below(2) ? below(2 * LIMIT) : bytes_in_line() - below(2);

	if (!below(4)) {
		struct object *due = bytes_in_line() > keep ? line[0] : NULL;

		cr_assert_eq(quarantine_evict(quarantine, keep), due);
		leave_line(due);
	} else if (place_in_line(object) < waiting || !below(8)) {
		quarantine_remove(quarantine, object);
		leave_line(object);
	} else {
		object->span_pages = 1 + below(20);
		object->cell_size = below(2) ? 0 : 128 << below(5);
		quarantine_put(quarantine, object);
		join_line(object);
	}
}

Test(quarantine_model, agrees_on_the_order_and_the_bytes_held)
{
	static struct object objects[OBJECTS];
	struct quarantine quarantine;

	seed = 1;
	quarantine_init(&quarantine, LIMIT);
	for (int step = 0; step < 20000; step++) {
		struct object *object = &objects[below(OBJECTS)];

		change_quarantine(&quarantine, object);
		cr_assert_eq(quarantine.bytes, bytes_in_line());
		cr_assert_eq(object->quarantined, place_in_line(object) < waiting);
	}
}

static struct stack {
	uint64_t words[MAX_WORDS];
	uint32_t count, handle;
} stacks[DEPOT_WORDS];
static size_t nr_stacks, words_used;

static uint32_t handle_of(const struct stack *stack)
{
	for (size_t i = 0; i < nr_stacks; i++) {
		if (stacks[i].count == stack->count &&
		    !memcmp(stacks[i].words, stack->words, sizeof(stack->words)))
			return stacks[i].handle;
	}
	return 0;
}

/* From so few words that stacks recur, and are each other's beginnings. */
static void save_a_stack(struct depot *depot)
{
	struct stack stack = { .count = 1 + below(MAX_WORDS) };
	uint32_t known;

	for (uint32_t i = 0; i < stack.count; i++)
		stack.words[i] = below(4) << 32 * below(2);
	known = handle_of(&stack);
	stack.handle = depot_save(depot, stack.words, stack.count);
	if (known || words_used + 1 + stack.count > DEPOT_WORDS) {
		cr_assert_eq(stack.handle, known);
		return;
	}
	stacks[nr_stacks++] = stack;
	words_used += 1 + stack.count;
}

Test(depot_model, agrees_on_every_handle_up_to_its_limit_and_beyond)
{
	static struct depot depot = { .max_words = DEPOT_WORDS };

	seed = 1;
	for (int step = 0; step < 8000; step++) {
		const struct stack *stack;
		const uint64_t *words;
		uint32_t count;

		save_a_stack(&depot);
		stack = &stacks[below(nr_stacks)];
		words = depot_fetch(&depot, stack->handle, &count);
		cr_assert_eq(count, stack->count);
		cr_assert_arr_eq(words, stack->words, count * sizeof(*words));
	}
	cr_assert_gt(words_used, DEPOT_WORDS - 1 - MAX_WORDS, "it never filled up");
	depot_free(&depot);
}
