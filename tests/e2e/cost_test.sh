#!/usr/bin/env bash
# SPDX-License-Identifier: MIT
# What checking costs, in counts that are the same on any machine. Times are for ./dev bench.
# shellcheck source=tests/e2e/lib/harness.sh
. "$(dirname "$0")/lib/harness.sh"

k=${KERNELS[-1]}
churn=$(build_module "$k" tests/bench/churn)/churn.ko

# churn JSON WORK COUNT OPTION...
churn() {
	hvsan_run --kernel "$k" --module "$churn" --json "$1" "${@:4}" -- \
		sh -c "echo $3 >/sys/module/churn/parameters/$2"
	grep -E '"(hypercalls|traps|monitor_bytes)"' "$1" | tr -d ' \n' | sed 's/.*/# &\n/'
}

# holds JSON EXPRESSION: about the summary, whose fields are variables. "before" is cycle.json's.
holds() {
	status_is 0 && /usr/bin/python3 -c '
import json, sys
summary = json.load(open(sys.argv[1]))["summary"]
summary["before"] = json.load(open("cycle.json"))["summary"]
summary["watched"] = summary["objects"]["exact"] + summary["objects"]["guarded"]
sys.exit(not eval(sys.argv[2], summary))' "$@"
}

churn cycle.json cycle 250000 --memory 256M
check "every object of a hot site is watched" holds cycle.json 'watched >= 250000 and not objects["skipped"]'
check "a hot site takes under 0.05 exits for an allocation and its free" \
	holds cycle.json 'sum(exits.values()) < 0.05 * watched'
check "a hot site changes no stage-2 permission" holds cycle.json 'permission_changes == 0'
check "freed objects do not pile up in the monitor" holds cycle.json 'monitor_bytes < 8 << 20'

# With a second tracer on the allocators, ftrace calls the agent by another way.
hvsan_run --kernel "$k" --module "$churn" --json copy.json --mode guard -- sh -ec '
	echo 3000 >/sys/module/churn/parameters/copy
	mount -t tracefs none /mnt
	echo "*kmalloc*" kfree >/mnt/set_ftrace_filter
	echo function >/mnt/current_tracer
	echo 3000 >/sys/module/churn/parameters/copy
	grep -q "kfree <-copy" /mnt/trace'
check "a hot helper's allocations stay the module's, traced or not, and no others become so" \
	holds copy.json '6000 <= watched < 6050'

churn hold.json hold 100000 --memory 2G --mode guard
check "100,000 live objects are all watched" holds hold.json 'watched >= 100000 and not objects["skipped"]'
check "a live object takes under 200 bytes of the monitor" \
	holds hold.json 'monitor_bytes - before["monitor_bytes"] < 200 * (100000 - 4096)'

churn full.json hold 20000 --memory 256M --mode guard
check "a full arena skips objects, and says so" ended_with 0 'arena was full, so [0-9]+ objects'

hvsan_run --kernel "$k" --append sysctl.kernel.ftrace_enabled=0 -- true
check "an agent that cannot hook the allocators ends the run" ended_with 125 'ftrace refuses'
finish
