// SPDX-License-Identifier: MIT
#include "tests/unit/results/run.h"

TestSuite(complaints, .init = enter_scratch, .fini = leave_scratch);

static void complain(const char *words, bool is_warning)
{
	static struct finding finding = { .type = "hung-task", .source = SOURCE_KERNEL };

	finding.is_warning = is_warning;
	SET(finding.guest_text, words);
	results_finding(run_results, &finding);
}

Test(complaints, a_warning_is_listed_everywhere_and_fails_nothing)
{
	run_open();
	complain("task a:1 blocked for 120 seconds\n", true);
	complain("task a:1 blocked for 241 seconds\n", true);
	complain("task b:2 blocked for 120 seconds\n", true);
	run_finish(END_EXITED);
	cr_assert_eq(occurrences(contents("stderr"), "WARNING: kernel: hung-task\n"), 2);
	assert_has(contents("stderr"), "hvsan: 0 reports, 2 kernel warnings; ");
	cr_assert_str_eq(json_at("json", "/result"), "clean");
	cr_assert_str_eq(json_at("json", "/kernel_warnings/0/count"), "2");
	cr_assert_str_eq(json_at("sarif", "/runs/0/results/1/level"), "warning");
	assert_has(contents("junit"), "failures=\"0\"");
	assert_has(contents("junit"), "task b:2 blocked");
	assert_has(contents("ktap"), "\n# task b:2 blocked");
}

Test(complaints, a_report_fails_a_test)
{
	run_open();
	complain("task a:1 blocked for 120 seconds\n", false);
	run_finish(END_EXITED);
	cr_assert_str_eq(json_at("json", "/findings/0/source"), "kernel");
	assert_lacks(contents("json"), "\"address\"");
	assert_has(contents("ktap"), "\nnot ok 1 kernel: hung-task\n");
}
