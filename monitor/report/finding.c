// SPDX-License-Identifier: MIT
#include "monitor/report/finding.h"

#include <fnmatch.h>
#include <string.h>

static const char *const allocators[] = {
	"*kmalloc*", "*vmalloc*", "*vzalloc*",	 "*kmem_cache_*", "*alloc_pages*",
	"krealloc*", "vmap*",	  "vm_map_ram*", "*kasan_*",	  "*get_free_pages*",
};

static bool is_allocator(const struct frame *frame)
{
	if (frame->module[0])
		return false;
	for (size_t i = 0; i < ARRAY_SIZE(allocators); i++)
		if (!fnmatch(allocators[i], frame->function, 0))
			return true;
	return false;
}

const struct frame *trace_first_caller(const struct trace *trace)
{
	for (unsigned int i = 0; i < trace->nr_frames; i++)
		if (!is_allocator(&trace->frames[i]))
			return &trace->frames[i];
	return trace->nr_frames ? &trace->frames[0] : NULL;
}

static bool has_place(const struct frame *frame, const char *prefix)
{
	return frame->file[0] && !strncmp(frame->file, prefix, strlen(prefix));
}

const struct frame *finding_place(const struct finding *finding, const char *prefix)
{
	const struct trace *traces[] = { &finding->trace, &finding->object.free.trace,
					 &finding->object.alloc.trace };
	/* Where there was an instruction at fault, the object's past must not stand in for it. */
	size_t nr_traces = finding->source == SOURCE_DEVICE ? ARRAY_SIZE(traces) : 1;

	if (has_place(&finding->culprit, prefix))
		return &finding->culprit;
	for (size_t t = 0; t < nr_traces; t++)
		for (unsigned int i = 0; i < traces[t]->nr_frames; i++)
			if (has_place(&traces[t]->frames[i], prefix))
				return &traces[t]->frames[i];
	return NULL;
}
