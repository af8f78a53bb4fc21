// SPDX-License-Identifier: MIT
#include "monitor/finding/describe_complaint.h"

#include "monitor/report/complaint_kinds.h"
#include "monitor/symbols/routines.h"
#include "monitor/symbols/source/resolve.h"

/* Drop the agent's frames, as from every stack, and note where the others' code is. */
static void place_frames(const struct symbols *symbols, const struct guest_agent *agent,
			 struct draft *draft)
{
	struct trace *trace = &draft->finding.trace;
	unsigned int count = trace->nr_frames;

	trace->nr_frames = 0;
	for (unsigned int i = 0; i < count; i++) {
		struct frame *frame = &trace->frames[trace->nr_frames];
		struct call_site site = { .pc = resolve_frame(symbols, &trace->frames[i]),
					  .exact = trace->frames[i].interrupted };

		if (site.pc && is_agent_code(agent, site.pc))
			continue;
		*frame = trace->frames[i];
		trace->nr_frames++;
		if (site.pc)
			draft->origins[draft->nr_origins++] =
				(struct frame_origin){ frame, site, symbols_epoch(symbols) };
	}
}

static bool is_blameless(const struct frame *frame)
{
	return frame_makes_complaints(frame) || frame_prints_complaints(frame) ||
	       (routine_traits(frame->function) &
		(frame->module[0] ? ROUTINE_INLINE : ROUTINE_LIBRARY));
}

void describe_complaint(const struct symbols *symbols, const struct guest_agent *agent,
			struct draft *draft)
{
	const struct trace *trace = &draft->finding.trace;
	unsigned int culprit = 0;

	place_frames(symbols, agent, draft);
	while (culprit < trace->nr_frames && is_blameless(&trace->frames[culprit]))
		culprit++;
	if (trace->nr_frames)
		draft_set_culprit(draft, &trace->frames[culprit < trace->nr_frames ? culprit : 0]);
}
