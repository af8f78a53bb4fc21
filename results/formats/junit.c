// SPDX-License-Identifier: MIT
/* JUnit XML, as Jenkins, GitLab and GitHub's test reporters read it. */
#include "results/describe.h"
#include "results/formats/formats.h"
#include "results/record.h"
#include "util/escape.h"

struct suite {
	const struct run_record *record;
	struct text cases;
	unsigned int counts[TEST_ERROR + 1];
};

static const char *const elements[] = {
	[TEST_SKIPPED] = "skipped",
	[TEST_FAILED] = "failure",
	[TEST_ERROR] = "error",
};

static void print_attribute(struct text *out, const char *name, const char *value)
{
	text_printf(out, " %s=\"", name);
	text_escape_xml(out, value);
	text_printf(out, "\"");
}

static void print_outcome(struct text *out, const struct run_record *record,
			  const struct test *test)
{
	const struct recorded_bug *bug = test->hit.count ? record->bugs[test->hit.bugs[0]] : NULL;
	/* A bug is a failure even in a test that it kept from finishing. */
	const char *element = elements[bug ? TEST_FAILED : test->status];
	struct text details = { 0 };

	text_printf(out, "      <%s", element);
	if (bug)
		print_attribute(out, "message", bug->title);
	else if (test->note[0])
		print_attribute(out, "message", test->note);
	text_printf(out, ">");
	describe_failure(&details, record, test);
	text_escape_xml(out, text_str(&details));
	text_free(&details);
	text_printf(out, "</%s>\n", element);
}

static void print_case(struct suite *suite, const struct test *test, const char *class)
{
	struct text *out = &suite->cases;

	suite->counts[test->hit.count ? TEST_FAILED : test->status]++;
	text_printf(out, "    <testcase");
	print_attribute(out, "classname", class);
	print_attribute(out, "name", test_name(test));
	if (test->status == TEST_PASSED) {
		text_printf(out, "/>\n");
		return;
	}
	text_printf(out, ">\n");
	print_outcome(out, suite->record, test);
	text_printf(out, "    </testcase>\n");
}

/* A test with subtests becomes their class, and a case only if it failed where they did not. */
/* NOLINTNEXTLINE(misc-no-recursion): tap.c bounds the depth of the tree */
static void print_cases(struct suite *suite, const struct test *test, const char *class)
{
	for (; test; test = test->next) {
		struct text inner = { 0 };

		if (test->children) {
			text_printf(&inner, "%s.%s", class, test_name(test));
			print_cases(suite, test->children, text_str(&inner));
			text_free(&inner);
		}
		if (!test->children || (test_failed(test) && !any_test_failed(test->children)))
			print_case(suite, test, class);
	}
}

static void print_log(struct text *out, const struct run_record *record)
{
	struct text log = { 0 };

	describe_log(&log, record);
	text_printf(out, "    <system-err>");
	text_escape_xml(out, text_str(&log));
	text_printf(out, "</system-err>\n");
	text_free(&log);
}

static void render_junit(struct text *out, const struct run_record *record)
{
	struct suite suite = { .record = record };
	const unsigned int *counts = suite.counts;
	unsigned int total = 0;

	print_cases(&suite, record->tap.first, "hvsan");
	for (size_t i = 0; i < ARRAY_SIZE(suite.counts); i++)
		total += counts[i];
	text_printf(out, "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n");
	text_printf(out, "<testsuites name=\"hvsan\" tests=\"%u\" failures=\"%u\" errors=\"%u\">\n",
		    total, counts[TEST_FAILED], counts[TEST_ERROR]);
	text_printf(
		out,
		"  <testsuite name=\"hvsan\" tests=\"%u\" failures=\"%u\" errors=\"%u\" skipped=\"%u\">\n",
		total, counts[TEST_FAILED], counts[TEST_ERROR], counts[TEST_SKIPPED]);
	text_append(out, suite.cases.data, suite.cases.len);
	out->failed |= suite.cases.failed;
	text_free(&suite.cases);
	print_log(out, record);
	text_printf(out, "  </testsuite>\n</testsuites>\n");
}

const struct result_format junit_format = {
	.name = "junit",
	.help = "... as JUnit XML",
	.lists_tests = true,
	.render = render_junit,
};
