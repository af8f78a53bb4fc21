#!/usr/bin/env bash
# SPDX-License-Identifier: MIT
# An agent that would miss something on the guest's kernel refuses the run. Each case spoils a copy
# of the agent's source, as a change in the kernel would spoil the real one.
# shellcheck source=tests/e2e/lib/harness.sh disable=SC2317
. "$(dirname "$0")/lib/harness.sh"

HVSAN=$(install_hvsan "$SCRATCH/installed")
agent=$(dirname "$(find "$SCRATCH/installed" -name abi.h)")
cp -R "$agent" whole

# run_spoilt FILE SED_SCRIPT
run_spoilt() {
	cp -R whole/. "$agent"
	sed -i "$2" "$agent/$1"
	require "the edit changes $1" eval "! cmp -s whole/$1 '$agent/$1'"
	hvsan_run --kernel "${KERNELS[-1]}" --json run.json -- echo the command ran
}

is_refused() { ended_with 125 "$1" && out_is '' && json_is run.json 'd["result"] != "clean"'; }

run_spoilt hooks/functions.h '/"kmem_cache_alloc_node_noprof"/,+1d'
check "without the hook on an allocation, the run is refused" \
	is_refused 'self-test failed: hvsan does not see kmem_cache_alloc_node\('

run_spoilt hooks/functions.h '/"vunmap"/d'
check "without the hook on a free, the run is refused" is_refused 'self-test failed: hvsan does not see vunmap\('

run_spoilt modes/pages.c 's/\.poison = range_close,/.poison = range_open,/; s/\.poison_soon = .*//'
check "if freed memory does not trap, the run is refused" \
	is_refused 'self-test failed: hvsan gets no trap from memory after k'
finish
