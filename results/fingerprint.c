// SPDX-License-Identifier: MIT
#include "results/fingerprint.h"

#include <stdio.h>
#include <string.h>

#include "util/hash.h"

/* Hash the name alone: an offset, or a suffix such as ".isra.0", changes with each build. */
static uint64_t hash_function(uint64_t hash, const struct frame *frame)
{
	char name[sizeof(frame->function)];

	snprintf(name, sizeof(name), "%.*s", (int)strcspn(frame->function, "."), frame->function);
	return hash_string(hash_string(hash, frame->module), name);
}

/* Where the kernel's own code is at fault, the first module that led to it tells bugs apart. */
static const struct frame *first_module_frame(const struct trace *trace)
{
	for (unsigned int i = 0; i < trace->nr_frames; i++)
		if (trace->frames[i].module[0] &&
		    trace->frames[i].in_irq == trace->frames[0].in_irq)
			return &trace->frames[i];
	return trace_first_caller(trace);
}

uint64_t finding_kind(const struct finding *finding)
{
	static const char *const actions[] = { "read", "write", "free" };
	const struct frame *caller = first_module_frame(&finding->trace);
	const struct frame *owner = first_module_frame(&finding->object.alloc.trace);
	uint64_t hash = hash_string(HASH_SEED, finding->type);

	hash = hash_string(hash, actions[finding->action]);
	hash = hash_string(hash, finding->device);
	hash = hash_function(hash, &finding->culprit);
	if (caller && !finding->culprit.module[0])
		hash = hash_function(hash, caller);
	return owner ? hash_function(hash, owner) : hash;
}

/* Without its numbers, which count seconds and the like. */
static uint64_t hash_words(uint64_t hash, const char *text)
{
	char words[128];
	size_t len = 0;

	for (; *text && len < sizeof(words) - 1; text++)
		if (*text < '0' || *text > '9')
			words[len++] = *text;
	words[len] = '\0';
	return hash_string(hash, words);
}

uint64_t finding_identity(const struct finding *finding, uint64_t kind)
{
	char place[sizeof(finding->culprit.function) + 32];

	snprintf(place, sizeof(place), "%d %s+%x", finding->source, finding->culprit.function,
		 finding->culprit.offset);
	if (finding->source == SOURCE_LEAK)
		return hash_string(kind, finding->leak.site);
	/* With no stack, only its words tell a complaint from another, such as a task's name. */
	if (finding->source == SOURCE_KERNEL && !finding->trace.nr_frames)
		return hash_words(kind, finding->guest_text);
	return hash_string(kind, place);
}
