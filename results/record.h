/* SPDX-License-Identifier: MIT */
/* What a run found, each bug once, and the conclusion drawn. Every format renders this. */
#ifndef HVSAN_RESULTS_RECORD_H
#define HVSAN_RESULTS_RECORD_H

#include <string.h>

#include "monitor/monitor.h"
#include "monitor/symbols/source/debug_files.h"
#include "patch/coverage.h"
#include "results/coverage/sources.h"
#include "results/run_info.h"
#include "results/tap.h"
#include "util/string_list.h"

#define RECORD_MAX_BUGS 512
#define RECORD_MAX_WARNINGS 64
#define RECORD_MAX_CRASHES 8
#define BUG_MAX_VICTIMS 16
#define BUG_MAX_LATER 8

/* Another function's accesses to a bug's object, or those of another of its instructions. */
struct later_access {
	struct frame frame; /* of the first; empty for DMA */
	enum finding_action action;
	uint64_t count;
};

struct recorded_bug {
	struct finding finding; /* the first of @count */
	uint64_t count;
	uint64_t identity; /* see fingerprint.h */
	uint64_t kind;
	char fingerprint[32];
	char title[320]; /* escaped */

	uint64_t victims[BUG_MAX_VICTIMS]; /* the last few, as a ring */
	uint64_t nr_victims;
	struct later_access *later; /* owned */
	unsigned int nr_later;
	uint64_t later_not_listed;

	const struct test *test; /* the first test that hit the bug, after record_finish() */
};

/* The title without "BUG: " or "WARNING: ", so that a search of a log for reports finds each once.
 */
static inline const char *bug_name(const struct recorded_bug *bug)
{
	return bug->title + strlen(starts_with(bug->title, "BUG: ") ? "BUG: " : "WARNING: ");
}

/* What the run as a whole has shown. */
enum conclusion {
	CONCLUSION_CLEAN,
	CONCLUSION_PARTIAL, /* clean, but some objects or sites were skipped, or there is a gap */
	CONCLUSION_FINDINGS,
	CONCLUSION_UNCHECKED,
	CONCLUSION_INCOMPLETE,
};

/* Starts out zeroed, but for @run. */
struct run_record {
	const struct run_info *run;
	struct string_list binaries; /* the paths of the guest's modules, among others */
	struct recorded_bug *bugs[RECORD_MAX_BUGS];
	unsigned int nr_bugs;
	uint64_t repeats;
	uint64_t dropped; /* findings of further bugs, for which there was no room */
	char *warnings[RECORD_MAX_WARNINGS]; /* escaped */
	unsigned int nr_warnings;
	struct recorded_bug *kernel_warnings[RECORD_MAX_WARNINGS]; /* findings that fail nothing */
	unsigned int nr_kernel_warnings;
	struct recorded_bug *crashes[RECORD_MAX_CRASHES]; /* at the end, those that are no report */
	unsigned int nr_crashes;
	struct tap tap;
	struct coverage coverage;

	/* Only if a file of coverage is wanted. */
	struct debug_files *debug_files; /* of @binaries */
	struct source_marks sources;

	/* Set by record_finish(). */
	struct monitor_summary summary;
	struct run_result result;
	enum conclusion conclusion;
	char unchecked[320];	     /* why nothing was checked, or empty */
	const char *unchecked_lead;  /* what to say before that */
	char unwatched[1000];	     /* what was not checked, or empty */
	char incomplete[1100];	     /* why the command did not run to its end, or empty */
	const struct test *run_test; /* the one that says so */
};

/* Returns the bug that @finding is of, which is new if its count is 1; NULL if there is no room. */
const struct recorded_bug *record_finding(struct run_record *record, const struct finding *finding);
void record_warning(struct run_record *record, const char *sentence);

/* The bugs and the coverage, which is all that an unfinished run is shown with. */
void record_copy_so_far(struct run_record *copy, const struct run_record *record);

/* Draw the conclusion, and add the tests that carry it to a reader who sees only tests. */
void record_finish(struct run_record *record, const struct monitor_summary *summary,
		   const struct run_result *result);

void record_free(struct run_record *record);

#endif
