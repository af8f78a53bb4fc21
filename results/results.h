/* SPDX-License-Identifier: MIT */
/*
 * All that a run tells its user about findings: reports and the closing line on stderr, and the
 * files for machines.
 *
 * Any thread may call any function between results_open() and results_finish().
 */
#ifndef HVSAN_RESULTS_RESULTS_H
#define HVSAN_RESULTS_RESULTS_H

#include "monitor/monitor.h"
#include "results/formats/formats.h"
#include "results/run_info.h"
#include "util/string_list.h"
#include "util/text.h"

/* All that a results_config points to must outlive the results. */
struct results_config {
	const char *paths[NR_FORMATS]; /* NULL: not wanted */
	int fd;			       /* for reports and messages: STDERR_FILENO */
	bool terminal;	/* the user's stderr is a terminal, even if @fd only leads there */
	bool colour;	/* results_wants_colour(), where the user's environment is */
	int journal_fd; /* gets each new bug, unless 0: see journal.h */
	struct run_info run;
};

struct results;

/* Whether @fd is a terminal that takes colour, and NO_COLOR does not forbid it. */
bool results_wants_colour(int fd);

/*
 * Call before booting: a path that cannot be written is refused here. Until results_finish(), each
 * regular file says that the run did not finish, so that SIGKILL leaves no stale result.
 */
int results_open(struct results **opened, const struct results_config *config, struct error *err);

/* The files that the guest's code may come from, for a finding that has no source line. */
void results_add_binaries(struct results *results, const struct string_list *paths);

/* For struct monitor_config, with the results as the context. */
void results_finding(void *context, const struct finding *finding);
void results_warning(void *context, const char *sentence);
void results_coverage(void *context, const struct block_map *map);

/* Bring the files up to date, in a run that goes on. Streams wait for its end. */
void results_write_so_far(struct results *results);

/* Take in, silently, the findings of another hvsan's journal. Returns how many are reports. */
unsigned int results_replay(struct results *results, int journal_fd);

/* Every byte of the command's stdout, as it arrives, to follow KTAP or TAP. Nothing is printed. */
void results_stdout(struct results *results, const void *bytes, size_t len);

/*
 * Print the closing line and write the files, however the run ended. @summary is NULL if no guest
 * ran; the closing line is then left out after END_ERROR, unless there are findings. If a file
 * cannot be written, the others still are. Frees @results.
 */
int results_finish(struct results *results, const struct monitor_summary *summary,
		   const struct run_result *result, struct error *err);

/* Write @documents, which another hvsan finished, to the paths. Prints nothing; frees @results. */
int results_adopt(struct results *results, const struct text documents[NR_FORMATS],
		  struct error *err);

/* Free @results, and print and write nothing. NULL is fine. */
void results_discard(struct results *results);

#endif
