#!/usr/bin/env bash
# SPDX-License-Identifier: MIT
# One boot of each kernel: the agent builds, its self-test passes, and a bug gets a whole report.
# shellcheck source=tests/e2e/lib/harness.sh
. "$(dirname "$0")/lib/harness.sh"

for kernel in "${KERNELS[@]}"; do
	hvsan_run --kernel "$kernel" --module "$(build_module "$kernel" examples/demo)/label.ko" \
		--console console -- sh -c 'echo sixteen-letters! >/dev/label; dmesg | grep hvsan:'
	sed 's/^/# /' "$out"
	check "$kernel: the self-test has run" out_has 'hvsan: the self-test took [0-9]+ ms'
	check "$kernel: the overflow is found" ended_with 99 '^hvsan: 1 report'
	also "its report has both stacks" report_has 1 'slab-out-of-bounds in label_write' \
		' vfs_write\+' ' (do_syscall_64|el0t_64_sync)\+' '^Allocated by task' 'allocated 17-byte region'
	also "it is on the console too" file_count_is console 'BUG: KASAN' 1
	also "the kernel warns of nothing" file_lacks console 'WARNING:|Oops|Bad page'
	[ "$kernel" = 7.3 ] || continue

	# It lacks one of the functions that instrumented code is linked to.
	cp -R "$E2E_ROOT/examples/demo" demo
	hvsan_run --kernel "$kernel" --module ./demo --instrument -- sh -c 'echo sixteen-letters! >/dev/label'
	check "$kernel: an instrumented module loads" ended_with 99 '^hvsan: 1 report.*1 instrumented module'
done
finish
