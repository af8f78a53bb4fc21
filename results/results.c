// SPDX-License-Identifier: MIT
#include "results/results.h"

#include <errno.h>
#include <inttypes.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "monitor/report/render.h"
#include "results/coverage/advice.h"
#include "results/coverage/lines.h"
#include "results/describe.h"
#include "results/destination.h"
#include "results/journal.h"
#include "results/record.h"
#include "util/escape.h"
#include "util/file.h"

struct results {
	struct results_config config;
	char workdir[PATH_MAX];
	struct destination destinations[NR_FORMATS];
	pthread_mutex_t print_lock; /* keeps messages apart, and in the order of @record */
	pthread_mutex_t lock;	    /* for @record; never held while a write may block */
	struct run_record record;
};

bool results_wants_colour(int fd)
{
	const char *no_color = getenv("NO_COLOR"), *term = getenv("TERM");

	return isatty(fd) && !(no_color && *no_color) && !(term && !strcmp(term, "dumb"));
}

/* A failed write to stderr cannot be reported. The exit status still says what was found. */
static void print_and_free(const struct results *results, struct text *text)
{
	write_all(results->config.fd, text->data, text->len);
	text_free(text);
}

static int write_document(struct results *results, enum format_id format,
			  const struct text *document, struct error *err)
{
	struct destination *destination = &results->destinations[format];

	if (!document->len && !document->failed && destination->stream < 0) {
		destination_remove(destination);
		return 0;
	}
	return destination_write(destination, document, err);
}

static int write_format(struct results *results, enum format_id format,
			const struct run_record *record, struct error *err)
{
	struct text document = { 0 };
	int ret;

	result_formats[format]->render(&document, record);
	ret = write_document(results, format, &document, err);
	text_free(&document);
	return ret;
}

static const struct run_result unfinished = {
	.end = END_SIGNAL,
	.exit_status = -1,
	.detail = "hvsan was killed, or is still running",
};

static int write_placeholder(struct results *results, enum format_id format, struct error *err)
{
	struct run_record record = { .run = &results->config.run };
	int ret;

	record_finish(&record, NULL, &unfinished);
	ret = write_format(results, format, &record, err);
	record_free(&record);
	if (ret)
		destination_remove(&results->destinations[format]);
	return ret;
}

static int open_format(struct results *results, enum format_id format, struct error *err)
{
	struct destination *destination = &results->destinations[format];
	int ret = destination_open(destination, results->config.paths[format], err);

	if (ret || destination->stream >= 0)
		return ret;
	for (enum format_id other = 0; other < format; other++)
		if (!strcmp(results->destinations[other].file, destination->file))
			return fail(err, -EINVAL, "%s is the file of --%s too; give each its own",
				    destination->name, result_formats[other]->name);
	return write_placeholder(results, format, err);
}

int results_open(struct results **opened, const struct results_config *config, struct error *err)
{
	struct results *results = calloc(1, sizeof(*results));
	int ret = 0;

	if (!results)
		return fail(err, -ENOMEM, "out of memory");
	results->config = *config;
	results->record.run = &results->config.run;
	if (!config->run.workdir)
		results->config.run.workdir = getcwd(results->workdir, sizeof(results->workdir));
	pthread_mutex_init(&results->print_lock, NULL);
	pthread_mutex_init(&results->lock, NULL);
	for (enum format_id format = 0; format < NR_FORMATS; format++)
		results->destinations[format].stream = -1;

	/* Go on after a failure, or the other files would keep an earlier run's result. */
	for (enum format_id format = 0; format < NR_FORMATS; format++) {
		struct error why;
		int failure = config->paths[format] ? open_format(results, format, &why) : 0;

		if (failure && !ret)
			ret = fail(err, failure, "--%s: %s", result_formats[format]->name,
				   why.text);
	}
	if (ret) {
		results_discard(results);
		return ret;
	}
	*opened = results;
	return 0;
}

static void warn(struct results *results, const char *sentence)
{
	struct text escaped = { 0 }, line = { 0 };

	text_escape(&escaped, sentence, SIZE_MAX);
	pthread_mutex_lock(&results->lock);
	record_warning(&results->record, text_str(&escaped));
	pthread_mutex_unlock(&results->lock);
	text_printf(&line, "hvsan: warning: %s\n", text_str(&escaped));
	print_and_free(results, &line);
	text_free(&escaped);
}

void results_add_binaries(struct results *results, const struct string_list *paths)
{
	pthread_mutex_lock(&results->lock);
	string_list_extend(&results->record.binaries, string_list_items(paths));
	pthread_mutex_unlock(&results->lock);
}

void results_warning(void *context, const char *sentence)
{
	struct results *results = context;

	pthread_mutex_lock(&results->print_lock);
	warn(results, sentence);
	pthread_mutex_unlock(&results->print_lock);
}

void results_coverage(void *context, const struct block_map *map)
{
	struct results *results = context;
	int ret;

	pthread_mutex_lock(&results->lock);
	ret = coverage_add(&results->record.coverage, map);
	pthread_mutex_unlock(&results->lock);
	if (ret)
		results_warning(results,
				"there is no room for a module's coverage, so it is left out");
}

static unsigned int stderr_flags(const struct results_config *config)
{
	return RENDER_LINES | (config->terminal ? RENDER_SOURCE : 0) |
	       (config->colour ? RENDER_COLOUR : 0);
}

void results_finding(void *context, const struct finding *finding)
{
	struct results *results = context;
	struct text report = { 0 };
	const struct recorded_bug *bug;
	bool is_new, is_first_dropped;

	pthread_mutex_lock(&results->print_lock);
	pthread_mutex_lock(&results->lock);
	bug = record_finding(&results->record, finding);
	is_new = bug && bug->count == 1;
	is_first_dropped = !bug && !finding->is_warning && results->record.dropped == 1;
	pthread_mutex_unlock(&results->lock);

	if (is_new) {
		if (results->config.journal_fd)
			journal_write(results->config.journal_fd, finding);
		/* Whether a crash needs showing is known only at the end. */
		if (!finding->is_crash)
			render_report(&report, finding, stderr_flags(&results->config));
		print_and_free(results, &report);
	} else if (is_first_dropped) {
		warn(results, "too many different bugs: from here on, new ones are only counted");
	}
	pthread_mutex_unlock(&results->print_lock);
}

unsigned int results_replay(struct results *results, int journal_fd)
{
	struct finding *finding = malloc(sizeof(*finding));
	unsigned int count = 0;

	pthread_mutex_lock(&results->lock);
	while (finding && journal_read(journal_fd, finding)) {
		record_finding(&results->record, finding);
		count += !finding->is_warning;
	}
	pthread_mutex_unlock(&results->lock);
	free(finding);
	return count;
}

static bool lists_tests(const struct results_config *config)
{
	for (enum format_id format = 0; format < NR_FORMATS; format++)
		if (config->paths[format] && result_formats[format]->lists_tests)
			return true;
	return false;
}

void results_stdout(struct results *results, const void *bytes, size_t len)
{
	if (!lists_tests(&results->config))
		return;
	pthread_mutex_lock(&results->lock);
	tap_feed(&results->record.tap, bytes, len);
	pthread_mutex_unlock(&results->lock);
}

static bool writes_coverage(const struct results_config *config)
{
	return config->paths[FORMAT_LCOV] || config->paths[FORMAT_DRCOV];
}

static void find_sources(const struct results *results, struct run_record *record,
			 struct string_list *lacks)
{
	record->debug_files =
		debug_files_create(string_list_items(&record->binaries), record->binaries.count);
	if (!record->debug_files)
		coverage_free(&record->coverage);
	if (!record->coverage.count)
		string_list_add(
			lacks,
			"no watched module was loaded and patched, so there is no coverage to write");
	if (results->config.paths[FORMAT_LCOV])
		find_covered_lines(&record->sources, &record->coverage, record->debug_files, lacks);
}

static void prepare_coverage(struct results *results)
{
	struct string_list lacks = { 0 };

	find_sources(results, &results->record, &lacks);
	for (size_t i = 0; i < lacks.count; i++)
		results_warning(results, lacks.items[i]);
	string_list_free(&lacks);
}

static void print_closing(const struct results *results)
{
	const struct run_record *record = &results->record;
	struct text text = { 0 };

	/* If there is no report, the launcher has shown the console instead. */
	if (record->summary.reports)
		describe_crashes(&text, record, stderr_flags(&results->config));
	if (record->result.snapshot)
		render_snapshot(&text, record->result.snapshot,
				RENDER_LINES | (results->config.colour ? RENDER_COLOUR : 0));
	for (unsigned int i = 0; i < record->nr_bugs; i++) {
		if (record->bugs[i]->count > 1)
			text_printf(&text, "hvsan: seen %" PRIu64 " times: %s\n",
				    record->bugs[i]->count, bug_name(record->bugs[i]));
		describe_later_accesses(&text, record->bugs[i]);
	}
	if (writes_coverage(&results->config))
		advise_of_functions(&text, &record->coverage);
	if (record->summary.sweep.boots)
		advise_of_allocations(&text, &record->coverage);
	text_printf(&text, "hvsan: ");
	describe_run(&text, record);
	text_printf(&text, "\n");
	print_and_free(results, &text);
}

int results_adopt(struct results *results, const struct text documents[NR_FORMATS],
		  struct error *err)
{
	int ret = 0;

	for (enum format_id format = 0; format < NR_FORMATS; format++)
		if (results->config.paths[format])
			ret = write_document(results, format, &documents[format], err) ?: ret;
	results_discard(results);
	return ret;
}

/* What is lacking is said once, at the end. */
void results_write_so_far(struct results *results)
{
	struct string_list lacks = { 0 };
	struct run_record record;
	struct error ignored;

	pthread_mutex_lock(&results->lock);
	record_copy_so_far(&record, &results->record);
	pthread_mutex_unlock(&results->lock);
	if (writes_coverage(&results->config))
		find_sources(results, &record, &lacks);
	record_finish(&record, NULL, &unfinished);
	for (enum format_id format = 0; format < NR_FORMATS; format++)
		if (results->config.paths[format] && results->destinations[format].stream < 0)
			write_format(results, format, &record, &ignored);
	string_list_free(&lacks);
	record_free(&record);
}

int results_finish(struct results *results, const struct monitor_summary *summary,
		   const struct run_result *result, struct error *err)
{
	int ret = 0;

	if (summary && writes_coverage(&results->config))
		prepare_coverage(results);
	record_finish(&results->record, summary, result);
	for (enum format_id format = 0; format < NR_FORMATS; format++)
		if (results->config.paths[format])
			ret = write_format(results, format, &results->record, err) ?: ret;
	if (summary || results->record.nr_bugs || result->end != END_ERROR)
		print_closing(results);
	results_discard(results);
	return ret;
}

void results_discard(struct results *results)
{
	if (!results)
		return;
	for (enum format_id format = 0; format < NR_FORMATS; format++)
		destination_close(&results->destinations[format]);
	record_free(&results->record);
	pthread_mutex_destroy(&results->lock);
	pthread_mutex_destroy(&results->print_lock);
	free(results);
}
