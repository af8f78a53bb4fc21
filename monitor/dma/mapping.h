/* SPDX-License-Identifier: MIT */
/* Verdicts on a driver's DMA mappings. The agent keeps their records, and asks when in doubt. */
#ifndef HVSAN_MONITOR_DMA_MAPPING_H
#define HVSAN_MONITOR_DMA_MAPPING_H

#include "monitor/check/checker.h"

/* @call is the monitor's own copy. Returns an enum hvsan_verdict, or -errno. */
int judge_mapping(struct checker *checker, unsigned int vcpu, const struct cpu_state *cpu,
		  struct hvsan_dma_call *call, struct error *err);

#endif
