// SPDX-License-Identifier: MIT
#include "launch/modules/build_options.h"

#include <ctype.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

int build_check_variable(const char *assignment, struct error *err)
{
	size_t len = strcspn(assignment, "= \t");

	if (!len || assignment[len] != '=' || assignment[0] == '-')
		return fail(err, -EINVAL, "give one of make's variables, as NAME=VALUE");
	return 0;
}

static bool sets_jobs(const char *word)
{
	return starts_with(word, "-j") || !strcmp(word, "--jobs") || starts_with(word, "--jobs=");
}

/* hvsan may itself run under a make, whose settings and job server are not meant for this one. */
static void add_users_flags(struct text *flags, struct text *variables, bool all)
{
	struct string_list words = { 0 };
	struct text *to = flags;

	all &= !getenv("MAKELEVEL");
	string_list_split(&words, getenv("MAKEFLAGS") ?: "", " ");
	for (size_t i = 0; i < words.count; i++) {
		const char *word = words.items[i];
		/* A first word may be options of one letter, with no dash. */
		bool needs_dash = !i && isalpha((unsigned char)word[0]) && !strchr(word, '=');
		bool counts_jobs =
			i && sets_jobs(words.items[i - 1]) && isdigit((unsigned char)*word);

		if (!strcmp(word, "--"))
			to = variables;
		else if (all || sets_jobs(word) || counts_jobs)
			text_printf(to, " %s%s", needs_dash ? "-" : "", word);
	}
	string_list_free(&words);
}

/* make expands MAKEFLAGS once, and then splits it into words. */
static void add_word(struct text *flags, const char *word)
{
	text_printf(flags, " ");
	for (; *word; word++)
		text_printf(flags, "%s%c",
			    *word == '$'	     ? "$"
			    : strchr(" \t\\", *word) ? "\\"
						     : "",
			    *word);
}

void build_add_makeflags(struct string_list *env, const struct build_options *options,
			 const struct string_list *variables)
{
	struct text flags = { 0 }, assignments = { 0 };

	/* Of several -j, the last counts. */
	text_printf(&flags, "-j%ld", sysconf(_SC_NPROCESSORS_ONLN));
	add_users_flags(&flags, &assignments, options);
	if (options && options->jobs)
		text_printf(&flags, " -j%u", options->jobs);
	for (size_t i = 0; i < variables->count; i++)
		add_word(&assignments, variables->items[i]);
	for (size_t i = 0; options && i < options->variables.count; i++)
		add_word(&assignments, options->variables.items[i]);

	string_list_printf(env, "MAKEFLAGS=%s --%s", text_str(&flags), text_str(&assignments));
	string_list_split(env, "MFLAGS MAKELEVEL", " ");
	env->failed |= flags.failed || assignments.failed;
	text_free(&flags);
	text_free(&assignments);
}
