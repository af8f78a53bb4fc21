// SPDX-License-Identifier: MIT
#include "results/record.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "monitor/report/render.h"
#include "results/fingerprint.h"
#include "util/escape.h"

static struct recorded_bug *make_bug(const struct finding *finding, uint64_t kind,
				     unsigned int ordinal)
{
	struct recorded_bug *bug = calloc(1, sizeof(*bug));
	struct text title = { 0 }, clipped = { 0 };

	if (!bug)
		return NULL;
	bug->finding = *finding;
	bug->kind = kind;
	bug->identity = finding_identity(finding, kind);
	snprintf(bug->fingerprint, sizeof(bug->fingerprint), "%016" PRIx64 ":%u", kind, ordinal);

	render_title(&title, finding);
	text_escape(&clipped, text_str(&title), sizeof(bug->title) - 1);
	snprintf(bug->title, sizeof(bug->title), "%s", text_str(&clipped));
	text_free(&clipped);
	text_free(&title);
	return bug;
}

/* Count @finding in a list with room for @max bugs. Returns its index, or -1 if it is full. */
static int tally(struct recorded_bug **bugs, unsigned int *count, unsigned int max,
		 const struct finding *finding)
{
	uint64_t kind = finding_kind(finding), identity = finding_identity(finding, kind);
	unsigned int index, ordinal = 1;

	for (index = 0; index < *count && bugs[index]->identity != identity; index++)
		ordinal += bugs[index]->kind == kind;
	if (index == *count) {
		struct recorded_bug *bug = index < max ? make_bug(finding, kind, ordinal) : NULL;

		if (!bug)
			return -1;
		bugs[(*count)++] = bug;
	}
	bugs[index]->count++;
	return (int)index;
}

static int find_bug_of_victim(const struct run_record *record, uint64_t victim)
{
	for (unsigned int i = 0; victim && i < record->nr_bugs; i++)
		for (size_t v = 0; v < BUG_MAX_VICTIMS; v++)
			if (record->bugs[i]->victims[v] == victim)
				return (int)i;
	return -1;
}

static void list_later_access(struct recorded_bug *bug, const struct finding *finding)
{
	const struct frame *frame = &finding->trace.frames[0];
	struct later_access *list = NULL;

	if (finding_instruction(finding) == finding_instruction(&bug->finding))
		return;
	for (unsigned int i = 0; i < bug->nr_later; i++) {
		struct later_access *later = &bug->later[i];

		if (later->action == finding->action &&
		    !strcmp(later->frame.function, frame->function)) {
			later->count++;
			return;
		}
	}
	if (bug->nr_later < BUG_MAX_LATER)
		list = reallocarray(bug->later, bug->nr_later + 1, sizeof(*list));
	if (!list) {
		bug->later_not_listed++;
		return;
	}
	bug->later = list;
	list[bug->nr_later++] = (struct later_access){ *frame, finding->action, 1 };
}

static const struct recorded_bug *record_report(struct run_record *record,
						const struct finding *finding)
{
	uint64_t victim = finding_victim(finding);
	int index = find_bug_of_victim(record, victim);
	bool is_later = index >= 0;
	struct recorded_bug *bug;

	if (!is_later)
		index = tally(record->bugs, &record->nr_bugs, RECORD_MAX_BUGS, finding);
	if (index < 0) {
		record->dropped++;
		return NULL;
	}
	bug = record->bugs[index];
	if (is_later) {
		bug->count++;
		list_later_access(bug, finding);
	} else {
		bug->victims[bug->nr_victims++ % BUG_MAX_VICTIMS] = victim;
	}
	record->repeats += bug->count > 1;
	tap_note_bug(&record->tap, index);
	return bug;
}

const struct recorded_bug *record_finding(struct run_record *record, const struct finding *finding)
{
	struct recorded_bug **list = finding->is_crash ? record->crashes : record->kernel_warnings;
	int index;

	if (!finding->is_warning)
		return record_report(record, finding);
	if (finding->is_crash)
		index = tally(list, &record->nr_crashes, RECORD_MAX_CRASHES, finding);
	else
		index = tally(list, &record->nr_kernel_warnings, RECORD_MAX_WARNINGS, finding);
	return index < 0 ? NULL : list[index];
}

void record_warning(struct run_record *record, const char *sentence)
{
	char *copy = record->nr_warnings < RECORD_MAX_WARNINGS ? strdup(sentence) : NULL;

	if (copy)
		record->warnings[record->nr_warnings++] = copy;
}

/* An oops on a bad pointer has a report of its own, which starts at the same instruction. */
static bool is_reported(const struct run_record *record, const struct finding *crash)
{
	const struct frame *at = &crash->trace.frames[0];

	for (unsigned int i = 0; i < record->nr_bugs; i++) {
		const struct frame *frame = &record->bugs[i]->finding.trace.frames[0];

		if (frame->offset == at->offset && !strcmp(frame->function, at->function))
			return true;
	}
	return false;
}

static void drop_reported_crashes(struct run_record *record)
{
	unsigned int count = record->nr_crashes;

	record->nr_crashes = 0;
	for (unsigned int i = 0; i < count; i++) {
		if (is_reported(record, &record->crashes[i]->finding))
			free(record->crashes[i]);
		else
			record->crashes[record->nr_crashes++] = record->crashes[i];
	}
}

static void explain_unchecked(struct run_record *record)
{
	const struct monitor_summary *summary = &record->summary;
	const char *why = "", *detail = "";

	record->unchecked_lead = "nothing was checked: ";
	if (record->run->checks_off) {
		why = "the kernel was booted with kasan=off";
	} else if (!summary->agent_ready) {
		why = "the agent never started";
		detail = summary->agent_error;
	} else if (!summary->exact && !summary->guarded && !summary->tagged &&
		   !summary->own_kasan && !summary->instrumented && !record->nr_bugs) {
		why = "no object was watched";
	} else if (summary->no_watch_matched) {
		why = "no --watch matched anything";
		record->unchecked_lead = "no driver was checked: ";
	}
	snprintf(record->unchecked, sizeof(record->unchecked), "%s%s%s", why, *detail ? ": " : "",
		 detail);
}

static bool sweep_fell_short(const struct sweep_counts *sweep)
{
	return sweep->boots && (!sweep->sites || sweep->failed < sweep->sites);
}

static void explain_unwatched(struct run_record *record)
{
	const struct monitor_summary *summary = &record->summary;
	struct text text = { 0 };

	if (record->unchecked[0] || !summary->agent_ready)
		return;
	if (summary->skipped)
		text_printf(&text, "%" PRIu64 " of %" PRIu64 " objects were skipped",
			    summary->skipped,
			    summary->skipped + summary->exact + summary->guarded + summary->tagged);
	if (record->run->checks.heap == HEAP_OWN && !summary->own_kasan)
		text_printf(&text, "%sthe rest of the heap was not watched (--heap own)",
			    text.len ? ", and " : "");
	if (sweep_fell_short(&summary->sweep))
		text_printf(&text, "%s--fail-alloc %s", text.len ? ", and " : "",
			    summary->sweep.sites ? "did not fail every site"
						 : "met no allocation of a watched module's");
	describe_gaps(&text, summary->gaps);
	snprintf(record->unwatched, sizeof(record->unwatched), "%s", text_str(&text));
	text_free(&text);
}

static void explain_incomplete(struct run_record *record)
{
	static const char *const reasons[] = {
		[END_EXITED] = "",
		[END_CRASHED] = "the guest kernel crashed",
		[END_TIMEOUT] = "the run timed out",
		[END_SIGNAL] = "the run was stopped",
		[END_ERROR] = "hvsan could not do the job",
	};
	enum run_end end = record->result.end;
	const char *detail = record->result.detail;
	const size_t size = sizeof(record->incomplete);
	char *text = record->incomplete;

	if (end == END_EXITED && (record->summary.oopsed || record->summary.panicked))
		end = END_CRASHED;
	if (!detail || end == END_EXITED)
		snprintf(text, size, "%s", reasons[end]);
	else if (end == END_CRASHED || end == END_TIMEOUT)
		snprintf(text, size, "%s", detail);
	else
		snprintf(text, size, "%s: %s", reasons[end], detail);
}

/* Parsers count only tests without subtests, so give each bug to the first such that hit it. */
/* NOLINTNEXTLINE(misc-no-recursion): tap.c bounds the depth of the tree */
static void assign_bugs(struct run_record *record, const struct test *test)
{
	for (; test; test = test->next) {
		assign_bugs(record, test->children);
		for (unsigned int i = 0; !test->children && i < test->hit.count; i++)
			if (!record->bugs[test->hit.bugs[i]]->test)
				record->bugs[test->hit.bugs[i]]->test = test;
	}
}

/* A bug that no test of the command's has hit becomes a failed test of its own. */
static void add_bug_tests(struct run_record *record)
{
	assign_bugs(record, record->tap.first);
	for (unsigned int i = 0; i < record->nr_bugs; i++) {
		struct recorded_bug *bug = record->bugs[i];
		struct test *test;

		if (bug->test)
			continue;
		test = tap_append(&record->tap, TEST_FAILED, bug_name(bug), "");
		if (test)
			test->hit = (struct bug_set){ .bugs = { i }, .count = 1 };
		bug->test = test;
	}
}

/* Someone who reads only the tests must learn of whatever else went wrong. */
static void add_run_tests(struct run_record *record)
{
	struct tap *tap = &record->tap;
	char note[400];

	if (record->unchecked[0]) {
		snprintf(note, sizeof(note), "%s%s", record->unchecked_lead, record->unchecked);
		tap_append(tap, TEST_ERROR, "hvsan: memory checks", note);
	} else if (record->conclusion == CONCLUSION_PARTIAL && record->summary.gaps) {
		tap_append(tap, TEST_SKIPPED, "hvsan: memory checks", record->unwatched);
	} else if (record->conclusion == CONCLUSION_CLEAN ||
		   record->conclusion == CONCLUSION_PARTIAL) {
		tap_append(tap, TEST_PASSED, "hvsan: memory checks", "");
	}
	if (record->unwatched[0])
		tap_append(tap, TEST_SKIPPED, "hvsan: whole heap", record->unwatched);
	if (record->incomplete[0]) {
		record->run_test = tap_append(tap, TEST_ERROR, "hvsan: run", record->incomplete);
	} else if (record->result.command_status && !any_test_failed(tap->first)) {
		snprintf(note, sizeof(note), "the command exited with status %d",
			 record->result.command_status);
		tap_append(tap, TEST_FAILED, "hvsan: command", note);
	}
}

void record_copy_so_far(struct run_record *copy, const struct run_record *record)
{
	*copy = (struct run_record){ .run = record->run };
	for (unsigned int i = 0; i < record->nr_bugs; i++)
		record_finding(copy, &record->bugs[i]->finding);
	for (size_t i = 0; i < record->coverage.count; i++)
		coverage_add(&copy->coverage, record->coverage.maps[i]);
	string_list_extend(&copy->binaries, string_list_items(&record->binaries));
}

void record_finish(struct run_record *record, const struct monitor_summary *summary,
		   const struct run_result *result)
{
	if (summary)
		record->summary = *summary;
	record->result = *result;
	drop_reported_crashes(record);
	explain_unchecked(record);
	explain_unwatched(record);
	explain_incomplete(record);
	/* Without a summary, how far the run got is unknown. */
	if (!summary && record->incomplete[0])
		record->unchecked[0] = '\0';

	if (record->nr_bugs || record->dropped)
		record->conclusion = CONCLUSION_FINDINGS;
	else if (record->unchecked[0])
		record->conclusion = CONCLUSION_UNCHECKED;
	else if (record->incomplete[0])
		record->conclusion = CONCLUSION_INCOMPLETE;
	else if (record->summary.skipped || record->summary.gaps ||
		 sweep_fell_short(&record->summary.sweep))
		record->conclusion = CONCLUSION_PARTIAL;
	else
		record->conclusion = CONCLUSION_CLEAN;

	tap_finish(&record->tap);
	add_bug_tests(record);
	add_run_tests(record);
}

void record_free(struct run_record *record)
{
	source_marks_free(&record->sources);
	debug_files_destroy(record->debug_files);
	coverage_free(&record->coverage);
	string_list_free(&record->binaries);
	for (unsigned int i = 0; i < record->nr_bugs; i++) {
		free(record->bugs[i]->later);
		free(record->bugs[i]);
	}
	for (unsigned int i = 0; i < record->nr_warnings; i++)
		free(record->warnings[i]);
	for (unsigned int i = 0; i < record->nr_kernel_warnings; i++)
		free(record->kernel_warnings[i]);
	for (unsigned int i = 0; i < record->nr_crashes; i++)
		free(record->crashes[i]);
	tap_free(&record->tap);
}
