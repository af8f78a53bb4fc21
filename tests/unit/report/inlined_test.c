// SPDX-License-Identifier: MIT
#include "monitor/report/render.h"
#include "tests/unit/report/sample.h"

Test(inlined, each_function_gets_its_own_line_but_not_in_the_kernels_log)
{
	struct finding *finding = sample_finding();
	struct frame *frame = &finding->trace.frames[0];
	struct text plain = { 0 }, full = { 0 };

	*frame = (struct frame){ .function = "outer", .size = 8, .file = "/a.h", .line = 1 };
	cr_assert(frame_add_inlined(frame, "inner", "/a.h", 2));
	cr_assert(frame_add_inlined(frame, "middle", "/b.c", 3));
	render_report(&full, finding, RENDER_LINES);
	assert_has(text_str(&full),
		   " inner [inline] /a.h:1\n middle [inline] /a.h:2\n outer+0x0/0x8 /b.c:3\n");
	render_report(&plain, finding, 0);
	assert_lacks(text_str(&plain), "inner");
	text_free(&plain);
	text_free(&full);
}

Test(inlined, what_does_not_fit_is_refused)
{
	struct frame frame = { .file = "/a.c" };
	char name[sizeof(frame.file)] = "";

	memset(name, 'f', sizeof(name) - 1);
	cr_assert_not(frame_add_inlined(&frame, name, "/a.c", 1));
	for (int i = 0; i < FINDING_MAX_INLINED; i++)
		cr_assert(frame_add_inlined(&frame, "f", "/a.c", 1));
	cr_assert_not(frame_add_inlined(&frame, "f", "/a.c", 1));
}
