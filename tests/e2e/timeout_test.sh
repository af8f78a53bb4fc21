#!/usr/bin/env bash
# SPDX-License-Identifier: MIT
# A run that times out says what each vCPU and each waiting task was doing.
# shellcheck disable=SC2317 # check calls the functions
# shellcheck source=tests/e2e/lib/harness.sh
. "$(dirname "$0")/lib/harness.sh"
# shellcheck source=tests/e2e/trouble/cases.sh
. "$E2E_ROOT/tests/e2e/trouble/cases.sh"

# stack_has NUMBER HEADING FRAME: that stack on stderr.
stack_has() {
	awk -v n="$1" '/^(CPU [0-9]+|Task .*) is / { seen++ } seen == n' "$err" >stack
	file_has stack "$2" && file_has stack "$3"
}

for k in "${KERNELS[@]}"; do
	trouble=$(build_module "$k" tests/modules/trouble)/trouble.ko

	hvsan_run --kernel "$k" --module "$trouble" --timeout 45 "${ALL_FORMATS[@]}" -- \
		sh -c "echo 2 >/proc/sys/kernel/hung_task_timeout_secs
			sleep 1000 & $(cases hang) & sleep 8; $(cases spin)"
	require "$k: the run times out, after the command has started" ended_with 124 'timed out after 45 s$'
	check "$k: a vCPU that spins with interrupts off comes first" \
		stack_has 1 '^CPU 0 is running task sh/[0-9]+ with interrupts off:$' '^ spin\+.* \[trouble\] /.*\.c:[0-9]+$'
	check "$k: then the task that is blocked in the module" \
		stack_has 2 '^Task sh/[0-9]+ is blocked:$' "^ hang\+.* \[trouble\] /.*:$(line_of hang)$"
	check "$k: a program that sleeps is listed" err_has '^Task (sleep|sh)/[0-9]+ is sleeping:$'
	also "a kernel thread that waits for work is not" err_lacks '^Task kthreadd'
	check "$k: the kernel's notice of the hung task is shown once" \
		file_count_is "$err" '^WARNING: kernel: hung-task$' 1
	check "$k: the files are valid" files_are_valid
	also "the JSON has the stacks" json_is r.json \
		'[(s["state"], s["watched"]) for s in d["timeout"]["stacks"][:2]] == [("running", True), ("blocked", True)]'
	for file in r.xml r.ktap r.sarif; do
		also "so has $file" file_has $file ' hang\+0x'
	done
done
finish
