#!/usr/bin/env bash
# SPDX-License-Identifier: MIT
# A guest in the x86-64 emulated host is not hurt by what that host's other CPUs do.
# shellcheck source=tests/e2e/lib/harness.sh
. "$(dirname "$0")/lib/harness.sh"

gcc -O2 "$E2E_LIB/restore_fpu.c" -o restore_fpu
# shellcheck disable=SC2016
capture on_cores 2 "$HVSAN" emulate --cpus 2 -- sh -c '
	cpus=$(sed -n "s/^Cpus_allowed_list:\s*//p" /proc/self/status)
	taskset -c "${cpus#*-}" ./restore_fpu &
	taskset -c "${cpus%-*}" "$0" run --kernel 6.1 -- echo alive && kill $!' "$HVSAN"
check "a guest on the first CPU survives FPU restores on the last" out_is alive
check "the restores went on to its end" status_is 0
finish
