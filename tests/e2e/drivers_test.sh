#!/usr/bin/env bash
# SPDX-License-Identifier: MIT
# Correct code runs as it does without hvsan: Debian's own drivers, each watched by name. They leak nothing.
# shellcheck source=tests/e2e/drivers/host.sh
. "$(dirname "$0")/drivers/host.sh"

watches=()
for module in ext4 jbd2 xfs btrfs loop dm_crypt veth bridge nf_tables nf_conntrack; do
	watches+=(--watch "module:$module")
done

make_files 20
for kernel in "${KERNELS[@]}"; do
	run_workloads "$kernel" 5000 --kernel "$kernel" --leaks "${watches[@]}"
	also "$kernel: no object is skipped" err_has ', 0 skipped'
done
finish
