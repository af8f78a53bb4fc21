// SPDX-License-Identifier: MIT
#include <sys/stat.h>

#include "monitor/report/render.h"
#include "tests/unit/report/sample.h"
#include "util/escape.h"
#include "util/file.h"

#define RULE "==================================================================\n"

static struct text text;

static const char *rendered(const struct finding *finding, unsigned int flags)
{
	text_free(&text);
	render_report(&text, finding, flags);
	return text_str(&text);
}

Test(render, is_the_kernels_text)
{
	cr_assert_str_eq(
		rendered(sample_finding(), 0),
		RULE "BUG: KASAN: slab-out-of-bounds in demo_write+0x1c/0x40 [demo]\n"
		     "Write of size 1 at addr ffff888004d1e07b by task insmod/97\n"
		     "\n"
		     "CPU: 1 UID: 0 PID: 97 Comm: insmod Not tainted 6.12.0 #1\n"
		     "Hardware name: hvsan virtual machine\n"
		     "Call Trace:\n"
		     " <TASK>\n"
		     " demo_write+0x1c/0x40 [demo]\n"
		     " vfs_write+0x1c/0x40\n"
		     " </TASK>\n"
		     "\n"
		     "Allocated by task 96 on cpu 0 at 5.020173s:\n"
		     " __kmalloc_cache_noprof+0x1c/0x40\n"
		     " demo_open+0x1c/0x40 [demo]\n"
		     "\n"
		     "The buggy address belongs to the object at ffff888004d1e000\n"
		     " which belongs to the cache kmalloc-128 of size 128\n"
		     "The buggy address is located 0 bytes to the right of\n"
		     " allocated 123-byte region [ffff888004d1e000, ffff888004d1e07b)\n"
		     "\n"
		     "The buggy address belongs to the physical page:\n"
		     "page: refcount:1 mapcount:0 mapping:0000000000000000 index:0x0 pfn:0x4d1e\n"
		     "flags: 0xfffffc0000000(node=0|zone=1)\n"
		     "page dumped because: kasan: bad access detected\n"
		     "\n"
		     "Memory state around the buggy address:\n"
		     " ffff888004d1df00: fc fc fc fc fc fc fc fc fc fc fc fc fc fc fc fc\n"
		     " ffff888004d1df80: fc fc fc fc fc fc fc fc fc fc fc fc fc fc fc fc\n"
		     ">ffff888004d1e000: 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 03\n"
		     "                                                                ^\n"
		     " ffff888004d1e080: fc fc fc fc fc fc fc fc fc fc fc fc fc fc fc fc\n"
		     " ffff888004d1e100: fc fc fc fc fc fc fc fc fc fc fc fc fc fc fc fc\n" RULE);
}

Test(render, use_after_free_in_an_interrupt)
{
	struct finding *finding = sample_finding();
	const char *report;

	finding->addr = finding->object.start + 8;
	finding->trace.frames[0].in_irq = true;
	finding->object.freed = finding->object.free.known = true;
	finding->object.work[0].known = finding->object.work[1].known = true;
	push_frame(&finding->object.work[0].trace, "call_rcu", "");
	report = rendered(finding, 0);
	assert_has(report, " <IRQ>\n demo_write+0x1c/0x40 [demo]\n </IRQ>\n <TASK>\n vfs_write");
	assert_has(report, "Freed by task 0 on cpu 0 at 0.000000s:\n(stack is not available)\n\n"
			   "Last potentially related work creation:\n call_rcu+0x1c/0x40\n\n"
			   "Second to last potentially related work creation:\n");
	assert_has(report, "located 8 bytes inside of\n freed 123-byte region");
}

static uint8_t sample_tag(const void *context, gva_t granule)
{
	const struct finding *finding = context;

	return granule - finding->object.start < finding->object.size ? 0x5a : TAG_INVALID;
}

Test(render, tags_take_the_place_of_the_shadow)
{
	struct finding *finding = sample_finding();

	finding->addr = finding->object.start + 130;
	finding_set_tags(finding, 0x5a, finding->addr, sample_tag, finding);
	assert_has(rendered(finding, 0), "at addr 5aff888004d1e082 by task insmod/97\n"
					 "Pointer tag: [5a], memory tag: [fe]\n\n");
	assert_has(text.data, "located 7 bytes to the right of");
	assert_has(text.data, " ffff888004d1df00: fe fe fe fe fe fe fe fe fe fe fe fe fe fe fe fe\n"
			      ">ffff888004d1e000: 5a 5a 5a 5a 5a 5a 5a 5a fe fe fe fe fe fe fe fe\n"
			      "                                           ^\n"
			      " ffff888004d1e100: fe");
}

Test(render, asynchronous_fault_claims_no_details)
{
	struct finding *finding = sample_finding();

	SET(finding->type, "invalid-access");
	finding->source = SOURCE_ASYNC;
	assert_has(rendered(finding, 0), RULE "BUG: KASAN: invalid-access\n"
					      "Asynchronous fault: no details available\n\nCPU: 1");
	assert_has(text.data, " </TASK>\n" RULE);
}

Test(render, bad_free)
{
	struct finding *finding = sample_finding();

	finding->action = ACTION_FREE;
	finding->addr = finding->object.start - 2;
	assert_has(rendered(finding, 0), "Free of addr ffff888004d1dffe by task insmod/97\n");
	assert_has(text.data, "located 2 bytes to the left of\n 123-byte region");
}

Test(render, wild_pointer_ends_with_the_call_trace)
{
	struct finding *finding = sample_finding();

	finding->object.memory = MEMORY_UNKNOWN;
	finding->page.known = finding->shadow.known = false;
	assert_has(rendered(finding, 0), " </TASK>\n" RULE);
}

Test(render, slack_and_dma_say_what_they_know)
{
	struct finding *finding = sample_finding();

	finding->source = SOURCE_SLACK;
	assert_has(rendered(finding, 0), "\nWrite at addr ffff888004d1e07b by task insmod/97\n"
					 "The write was noticed when the object was freed");

	finding->source = SOURCE_DEVICE;
	finding->culprit = (struct frame){ 0 };
	SET(finding->device, "virtio-blk vda");
	assert_has(rendered(finding, 0),
		   "BUG: KASAN: slab-out-of-bounds in DMA by virtio-blk vda\n"
		   "Write of size 1 at addr ffff888004d1e07b by device virtio-blk vda\n\n"
		   "Allocated by task");
}

Test(render, every_kind_of_memory_has_both_stacks)
{
	static const char *const expected[] = {
		[MEMORY_SLAB] = "the cache kmalloc-128 of size 128\n",
		[MEMORY_LARGE] = "kmalloc took from the page allocator, with order 2\n",
		[MEMORY_PAGES] =
			"tracks the page as freed\npage last allocated via order 2, pid 96",
		[MEMORY_VMALLOC] =
			"a 3-page vmalloc region starting at 0xffff888004d1e000 allocated at demo_open+",
		[MEMORY_POOL] = "the pool kmalloc-128\n",
	};
	struct finding *finding = sample_finding();

	finding->object.size = 8193;
	finding->object.freed = finding->object.free.known = true;
	push_frame(&finding->object.free.trace, "demo_release", "demo");
	for (size_t memory = MEMORY_SLAB; memory < ARRAY_SIZE(expected); memory++) {
		finding->object.memory = memory;
		assert_has(rendered(finding, 0), expected[memory]);
		assert_has(text.data, "\n demo_open+0x1c/0x40 [demo]\n");
		assert_has(text.data, "\n demo_release+0x1c/0x40 [demo]\n");
	}
}

Test(render, lines_source_and_colour, .init = enter_scratch, .fini = leave_scratch)
{
	static const char source[] = "{\r\n\r\n\tp[size] = '\033';\r\n}\r\n";
	struct finding *finding = sample_finding();

	assert_has(rendered(finding, RENDER_LINES), "[demo] /src/my demo/demo.c:3\n vfs_write");
	cr_assert_eq(write_file("demo.c", source, strlen(source)), 0);
	SET(finding->culprit.file, "demo.c");
	assert_has(rendered(finding, RENDER_SOURCE), "\n     3 | p[size] = '\\x1b';\n");
	assert_lacks(text.data, "\033");
	assert_has(rendered(finding, RENDER_COLOUR), "\033[1;31mBUG: KASAN: ");

	cr_assert_eq(mkfifo("fifo.c", 0600), 0);
	SET(finding->culprit.file, "fifo.c");
	assert_lacks(rendered(finding, RENDER_SOURCE), " | ");
}

#define SPOIL(field) memset(field, '\033', sizeof(field) - 1)

static void spoil_trace(struct trace *trace)
{
	trace->nr_frames = FINDING_MAX_FRAMES;
	for (size_t i = 0; i < FINDING_MAX_FRAMES; i++) {
		SPOIL(trace->frames[i].function);
		SPOIL(trace->frames[i].module);
		trace->frames[i].in_irq = i % 2;
	}
}

static void assert_fit_for_printk(const char *report)
{
	cr_assert_lt(strlen(report), 32 * KIB);
	assert_lacks(report, "\033");
	for (const char *line = report; *line; line = strchr(line, '\n') + 1)
		cr_assert_lt(strcspn(line, "\n"), 950);
	cr_assert_str_eq(report + strlen(report) - strlen(RULE), RULE);
}

Test(render, the_worst_report_fits_printk)
{
	struct finding *finding = sample_finding();
	struct history *histories[] = { &finding->object.alloc, &finding->object.free,
					&finding->object.work[0], &finding->object.work[1] };

	for (size_t i = 0; i < ARRAY_SIZE(histories); i++) {
		histories[i]->known = true;
		spoil_trace(&histories[i]->trace);
	}
	spoil_trace(&finding->trace);
	finding->culprit = finding->trace.frames[0];
	SPOIL(finding->type);
	SPOIL(finding->task.comm);
	SPOIL(finding->task.taint);
	SPOIL(finding->task.kernel);
	SPOIL(finding->object.cache);
	SPOIL(finding->page.flags);
	assert_fit_for_printk(rendered(finding, 0));

	finding->source = SOURCE_GUEST;
	SPOIL(finding->guest_text);
	for (size_t i = 300; i < sizeof(finding->guest_text) - 1; i += 300)
		finding->guest_text[i] = '\n';
	assert_fit_for_printk(rendered(finding, 0));
}

Test(escape, keeps_text_and_nothing_else)
{
	static const char *const cases[][2] = {
		{ "caf\xc3\xa9 \xf0\x9f\x90\xa7 \\x1b", "caf\xc3\xa9 \xf0\x9f\x90\xa7 \\x1b" },
		{ "\r\n\t\x7f", "\\x0d\\x0a\\x09\\x7f" },
		{ "\xc2\x9b \x9b", "\\xc2\\x9b \\x9b" },
		{ "\xc0\xaf \xed\xa0\x80", "\\xc0\\xaf \\xed\\xa0\\x80" },
		{ "\xef\xbf\xbf \xf4\x90\x80\x80", "\\xef\\xbf\\xbf \\xf4\\x90\\x80\\x80" },
		{ "\xe2\x80\xa8 \xe2\x82", "\\xe2\\x80\\xa8 \\xe2\\x82" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		text_escape(&text, cases[i][0], SIZE_MAX);
		cr_assert_str_eq(text_str(&text), cases[i][1]);
		text_free(&text);
	}
	text_escape(&text, "ab\xc3\xa9", 3);
	cr_assert_str_eq(text_str(&text), "ab");
}
