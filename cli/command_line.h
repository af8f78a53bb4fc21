/* SPDX-License-Identifier: MIT */
/* The words after a subcommand, parsed, and checked as far as that needs no file. */
#ifndef HVSAN_CLI_COMMAND_LINE_H
#define HVSAN_CLI_COMMAND_LINE_H

#include "fuzz/fuzz.h"
#include "launch/protocol/handover.h"
#include "launch/protocol/managed.h"
#include "launch/spec.h"

/* Bits, for the subcommands that take an option. */
enum option_scope {
	FOR_RUN = 1,
	FOR_BUILD = 2,
	FOR_DOCTOR = 4,
	FOR_EMULATE = 8,
	FOR_DOMAIN = 16, /* these three are beside those of run */
	FOR_FUZZ = 32,
	FOR_SYZKALLER = 64,
};

/* Plain pointers lead into argv. */
struct command_line {
	/* A subcommand other than run reads those members for which it has options. */
	struct run_spec run;
	struct string_list folders; /* hvsan build's */
	const char *domain_name;    /* hvsan domain's */
	struct fuzz_options fuzz;   /* its @guests are hvsan syzkaller's too */
	bool prints_config;
	bool help;
	struct string_list given; /* every option, as --name=value */

	/* Left zeroed, unless another hvsan wrote the words. */
	struct handover handover;
	struct managed_spec managed;
};

/* @argv follows the subcommand's name and ends with NULL. Free @line even if this fails. */
int command_line_parse(struct command_line *line, enum option_scope scope, const char *const *argv,
		       struct error *err);
void command_line_free(struct command_line *line);

#endif
