// SPDX-License-Identifier: MIT
#include "patch/probes/probes.h"

const struct probe *const probes[NR_PROBES] = {
	[PROBE_BLOCK] = &block_probe,
	[PROBE_PATH] = &path_probe,
	[PROBE_BOUNDS] = &bounds_probe,
	[PROBE_OPERANDS] = &operands_probe,
	[PROBE_EDGES] = &edge_probe,
	[PROBE_KCOV_BLOCK] = &kcov_block_probe,
	[PROBE_KCOV_COMPARISON] = &kcov_comparison_probe,
};
