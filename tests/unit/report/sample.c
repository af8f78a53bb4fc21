// SPDX-License-Identifier: MIT
#include "tests/unit/report/sample.h"

#include <stdlib.h>
#include <unistd.h>

#include "util/file.h"

static char scratch[PATH_MAX];

struct frame *push_frame(struct trace *trace, const char *function, const char *module)
{
	struct frame *frame = &trace->frames[trace->nr_frames++];

	*frame = (struct frame){ .offset = 0x1c, .size = 0x40 };
	SET(frame->function, function);
	SET(frame->module, module);
	return frame;
}

static void describe_memory(struct finding *finding)
{
	finding->object.memory = MEMORY_SLAB;
	finding->object.start = 0xffff888004d1e000;
	finding->object.size = 123;
	SET(finding->object.cache, "kmalloc-128");
	finding->object.cache_size = 128;
	finding->object.alloc = (struct history){ true, 96, 0, 5020173999, { .nr_frames = 0 } };
	push_frame(&finding->object.alloc.trace, "__kmalloc_cache_noprof", "");
	push_frame(&finding->object.alloc.trace, "demo_open", "demo");

	finding->page.known = true;
	finding->page.pfn = 0x4d1e;
	finding->page.refcount = 1;
	SET(finding->page.flags, "0xfffffc0000000(node=0|zone=1)");

	finding->shadow.known = true;
	finding->shadow.first_bad = finding->addr;
	finding->shadow.start = 0xffff888004d1df00;
	memset(finding->shadow.bytes, 0xfc, sizeof(finding->shadow.bytes));
	memset(finding->shadow.bytes[2], 0, FINDING_SHADOW_COLUMNS);
	finding->shadow.bytes[2][15] = 3;
}

struct finding *sample_finding(void)
{
	static struct finding finding;

	finding = (struct finding){
		.type = "slab-out-of-bounds",
		.action = ACTION_WRITE,
		.addr = 0xffff888004d1e07b,
		.size = 1,
		.task = { "insmod", 97, 0, 1, "Not tainted", "6.12.0 #1" },
	};
	push_frame(&finding.trace, "demo_write", "demo")->line = 3;
	SET(finding.trace.frames[0].file, "/src/my demo/demo.c");
	push_frame(&finding.trace, "vfs_write", "");
	finding.culprit = finding.trace.frames[0];
	describe_memory(&finding);
	return &finding;
}

void enter_scratch(void)
{
	cr_assert(
		mkdtemp(path_printf(scratch, "%s/hvsan-unit.XXXXXX", getenv("TMPDIR") ?: "/tmp")));
	cr_assert_eq(chdir(scratch), 0);
}

void leave_scratch(void)
{
	remove_tree(scratch);
}
