// SPDX-License-Identifier: MIT
#include "cli/command_line.h"

#include <ctype.h>
#include <errno.h>
#include <string.h>

#include "cli/options.h"

static bool find_option(const char *name, size_t len, struct cli_option *option)
{
	for (size_t i = 0; option_at(i, option); i++)
		if (strlen(option->spec.name) == len && !strncmp(option->spec.name, name, len))
			return true;
	return false;
}

/* The option that has the longest start in common with @name, if that is three letters or more. */
static const char *similar_option(const char *name, enum option_scope scope)
{
	struct cli_option option;
	const char *best = NULL;
	size_t best_len = 2;

	for (size_t i = 0; option_at(i, &option); i++) {
		size_t len = 0;

		while (name[len] && name[len] == option.spec.name[len])
			len++;
		if (option.help && (option.scope & scope) && len > best_len) {
			best = option.spec.name;
			best_len = len;
		}
	}
	return best;
}

static int fail_unknown(const char *word, enum option_scope scope, struct error *err)
{
	const char *similar = similar_option(word + strspn(word, "-"), scope);

	if (similar)
		return fail(err, -EINVAL, "unknown option %s; did you mean --%s? See hvsan --help",
			    word, similar);
	return fail(err, -EINVAL, "unknown option %s; see hvsan --help", word);
}

static int apply(struct command_line *line, const struct cli_option *option, const char *value,
		 struct error *err)
{
	const struct option_spec *spec = &option->spec;
	int ret = spec->set((char *)line + spec->field, value, err);

	if (ret)
		return fail(err, ret, "--%s%s%s: %s", spec->name, value ? " " : "", value ?: "",
			    err->text);
	string_list_printf(&line->given, "--%s%s%s", spec->name, value ? "=" : "", value ?: "");
	if (option->forwarded)
		string_list_printf(&line->run.forwarded, "--%s%s%s", spec->name, value ? "=" : "",
				   value ?: "");
	return 0;
}

/* The long form of @word. @value is what it has attached, or NULL. */
static const char *spell_out(const char *word, const char **value)
{
	const char *equals = strchr(word, '=');

	if (starts_with(word, "-j") && (!word[2] || isdigit((unsigned char)word[2]))) {
		*value = word[2] ? word + 2 : NULL;
		return "--jobs";
	}
	*value = equals ? equals + 1 : NULL;
	return strcmp(word, "-h") != 0 ? word : "--help";
}

/* Returns how many words the option at @argv takes up. */
static int parse_option(struct command_line *line, enum option_scope scope, const char *const *argv,
			struct error *err)
{
	const char *value;
	const char *word = spell_out(argv[0], &value);
	const char *equals = strchrnul(word, '=');
	struct cli_option option;
	const struct option_spec *spec = &option.spec;

	if (!starts_with(word, "--") || !find_option(word + 2, equals - word - 2, &option))
		return fail_unknown(word, scope, err);
	if (!(option.scope & scope))
		return fail(err, -EINVAL, "--%s does not go with this subcommand; see hvsan --help",
			    spec->name);
	if (!spec->value && value)
		return fail(err, -EINVAL, "--%s takes no value", spec->name);
	if (!spec->value || value || has_optional_value(spec))
		return apply(line, &option, value, err) ?: 1;
	if (!argv[1] || starts_with(argv[1], "--"))
		return fail(err, -EINVAL, "--%s needs a value: --%s %s", spec->name, spec->name,
			    spec->value);
	return apply(line, &option, argv[1], err) ?: 2;
}

int command_line_parse(struct command_line *line, enum option_scope scope, const char *const *argv,
		       struct error *err)
{
	*line = (struct command_line){ 0 };
	run_spec_init(&line->run);
	if (scope == FOR_EMULATE)
		line->run.memory = 2 * GIB;
	while (*argv && strcmp(*argv, "--") != 0) {
		int used = 1;

		if (**argv == '-')
			used = parse_option(line, scope, argv, err);
		else if (scope == FOR_BUILD)
			string_list_add(&line->folders, *argv);
		else
			return fail(
				err, -EINVAL,
				"unexpected argument %s; a command goes after --, and a module's parameters go in one argument with it",
				*argv);
		if (used < 0)
			return used;
		argv += used;
	}
	if (*argv)
		string_list_extend(&line->run.command, argv + 1);
	if (line->folders.failed || line->run.command.failed || line->run.forwarded.failed ||
	    line->given.failed || line->run.append.failed)
		return fail(err, -ENOMEM, "out of memory");
	return 0;
}

void command_line_free(struct command_line *line)
{
	run_spec_free(&line->run);
	string_list_free(&line->folders);
	string_list_free(&line->given);
	handover_free(&line->handover);
	managed_spec_free(&line->managed);
}
