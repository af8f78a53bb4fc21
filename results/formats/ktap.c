// SPDX-License-Identifier: MIT
/* KTAP version 1, as the kernel's kunit.py reads it. */
#include <string.h>

#include "results/describe.h"
#include "results/formats/formats.h"
#include "results/record.h"

#define INDENT 4

/* Every line starts with "# ", so that no text of the guest's can pass for a result. */
static void print_diagnostics(struct text *out, int indent, const char *text)
{
	while (*text) {
		int len = (int)strcspn(text, "\n");

		text_printf(out, "%*s#%s%.*s\n", indent, "", len ? " " : "", len, text);
		text += len + (text[len] == '\n');
	}
}

/* '#' would start a directive, such as SKIP. */
static void print_name(struct text *out, const char *name)
{
	for (; *name; name++)
		text_append(out, *name == '#' ? "_" : name, 1);
}

static void print_result(struct text *out, int indent, const struct run_record *record,
			 const struct test *test, unsigned int number)
{
	struct text details = { 0 };

	describe_failure(&details, record, test);
	print_diagnostics(out, indent, text_str(&details));
	text_free(&details);

	text_printf(out, "%*s%s %u ", indent, "", test_failed(test) ? "not ok" : "ok", number);
	print_name(out, test_name(test));
	if (test->status == TEST_SKIPPED)
		text_printf(out, " # SKIP%s%s", test->note[0] ? " " : "", test->note);
	text_printf(out, "\n");
}

/* NOLINTNEXTLINE(misc-no-recursion): tap.c bounds the depth of the tree */
static void print_tests(struct text *out, int indent, const struct run_record *record,
			const struct test *parent)
{
	const struct test *first = parent ? parent->children : record->tap.first;
	unsigned int count = 0;

	for (const struct test *test = first; test; test = test->next)
		count++;
	text_printf(out, "%*sKTAP version 1\n", indent, "");
	if (parent) {
		text_printf(out, "%*s# Subtest: ", indent, "");
		print_name(out, test_name(parent));
		text_printf(out, "\n");
	}
	text_printf(out, "%*s1..%u\n", indent, "", count);
	count = 0;
	for (const struct test *test = first; test; test = test->next) {
		if (test->children)
			print_tests(out, indent + INDENT, record, test);
		print_result(out, indent, record, test, ++count);
	}
}

static void render_ktap(struct text *out, const struct run_record *record)
{
	struct text log = { 0 };

	print_tests(out, 0, record, NULL);
	describe_log(&log, record);
	print_diagnostics(out, 0, text_str(&log));
	text_free(&log);
}

const struct result_format ktap_format = {
	.name = "ktap",
	.help = "... as KTAP",
	.lists_tests = true,
	.render = render_ktap,
};
