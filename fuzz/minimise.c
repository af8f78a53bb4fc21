// SPDX-License-Identifier: MIT
#include "fuzz/minimise.h"

#include "util/clock.h"

#define BUDGET_MS 20000
#define SMALLEST_CLEARED 4

struct search {
	struct runner *runner;
	struct sequence *best;
	uint32_t flags;
	uint64_t identity, deadline;
	struct error *err;

	int ret;
	struct sequence candidate;
	struct text input;
	struct trial trial;
};

/* Make a candidate from the best so far, without the @count items from @first on. False if in vain.
 */
typedef bool reduction(struct search *search, size_t first, size_t count);

static bool drop_inputs(struct search *search, size_t first, size_t count)
{
	struct span input;

	sequence_clear(&search->candidate);
	for (size_t cursor = 0, i = 0; sequence_next(search->best, &cursor, &input); i++) {
		if (i < first || i >= first + count)
			sequence_add(&search->candidate, input);
	}
	return true;
}

static void replace_last(struct search *search)
{
	drop_inputs(search, search->best->count - 1, 1);
	sequence_add(&search->candidate, span_of(&search->input));
}

static bool drop_records(struct search *search, size_t first, size_t count)
{
	const struct way *way = search->runner->campaign->corpus->way;
	struct span last = sequence_last(search->best);
	size_t from = way->header_size + first * way->record_size;
	size_t to = min_u64(from + count * way->record_size, last.size);

	search->input.len = 0;
	text_append(&search->input, last.data, from);
	text_append(&search->input, last.data + to, last.size - to);
	replace_last(search);
	return true;
}

static bool clear_words(struct search *search, size_t first, size_t count)
{
	struct span last = sequence_last(search->best);

	search->input.len = 0;
	text_append(&search->input, last.data, last.size);
	if (search->input.failed)
		return false;
	memset(search->input.data + first * SMALLEST_CLEARED, 0, count * SMALLEST_CLEARED);
	replace_last(search);
	return memcmp(search->input.data, last.data, last.size) != 0;
}

static bool goes_on(const struct search *search)
{
	return !search->ret && !search->runner->campaign->is_over &&
	       monotonic_ms() < search->deadline;
}

/* From the end, so that what is dropped shifts nothing that is yet to be tried. */
static size_t try_ranges(struct search *search, reduction *reduce, size_t total, size_t step)
{
	size_t removed = 0;

	for (size_t end = total; end && goes_on(search); end -= min_u64(step, end)) {
		size_t count = min_u64(step, end);

		if (!reduce(search, end - count, count))
			continue;
		search->ret = runner_run_all(search->runner, &search->candidate, search->flags,
					     &search->trial, search->err);
		if (!search->ret && search->trial.answer.identity == search->identity) {
			sequence_copy(search->best, &search->candidate);
			removed += count;
		}
	}
	return removed;
}

static void reduce_by_halves(struct search *search, reduction *reduce, size_t total)
{
	for (size_t step = total; step;) {
		size_t removed = try_ranges(search, reduce, total, step);

		removed = reduce == clear_words ? 0 : removed;
		total -= removed;
		/* With one item gone, another may no longer be needed. */
		step = step > 1 ? (step + 1) / 2 : !!removed;
	}
}

static void reduce_records(struct search *search)
{
	const struct way *way = search->runner->campaign->corpus->way;
	size_t size = sequence_last(search->best).size;

	if (size > way->header_size)
		reduce_by_halves(search, drop_records,
				 (size - way->header_size + way->record_size - 1) /
					 way->record_size);
}

int minimise(struct runner *runner, struct sequence *inputs, uint32_t flags, uint64_t identity,
	     struct error *err)
{
	const struct way *way = runner->campaign->corpus->way;
	struct search search = { runner,    inputs, flags, identity, monotonic_ms() + BUDGET_MS,
				 .err = err };

	reduce_by_halves(&search, drop_inputs, inputs->count - 1);
	reduce_records(&search);
	/* A program's input may well be text, which zeros would make no easier to read. */
	if (way->header_size) {
		reduce_by_halves(&search, clear_words,
				 sequence_last(inputs).size / SMALLEST_CLEARED);
		/* A record may have been needed only by what is now zero. */
		reduce_records(&search);
	}
	sequence_free(&search.candidate);
	text_free(&search.input);
	text_free(&search.trial.bytes);
	return search.ret;
}
