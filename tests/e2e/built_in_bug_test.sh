#!/usr/bin/env bash
# SPDX-License-Identifier: MIT
# A real bug in code that is built in, found with no option: see "Real bugs" in docs/validation.md.
# shellcheck source=tests/e2e/lib/harness.sh disable=SC2317
. "$(dirname "$0")/lib/harness.sh"
# shellcheck source=tests/e2e/known_bugs/undo.sh
. "$E2E_ROOT/tests/e2e/known_bugs/undo.sh"
SMALL=${XDG_CACHE_HOME:-$HOME/.cache}/hvsan-bench

# Kbuild takes a source file from the build's folder before it looks in the tree. At another path,
# it would build everything again.
# shellcheck disable=SC2016
build_without_fix() (
	cp -a "$SMALL/plain" buggy && cd buggy && cp "$SMALL/source/fs/fs_context.c" fs &&
		edit fs/fs_context.c legacy_parse_param 'size \+ len \+ 2 > PAGE_SIZE' 'len > PAGE_SIZE - 2 - size' &&
		unshare -rm sh -c 'mount --bind . "$0" && nice make -s -C "$0" vmlinux' "$SMALL/plain"
)

set_up "$E2E_ROOT/tests/bench/build-kernels" "$SMALL" plain
set_up build_without_fix
set_up "$E2E_CC" -static -O1 -D_GNU_SOURCE -o trigger "$E2E_ROOT/tests/e2e/known_bugs/trigger.c"

hvsan_run --kernel buggy/vmlinux --add trigger -- ./trigger many-mount-options devtmpfs
check "without the fix, the write is reported" report_has 1 'slab-out-of-bounds in legacy_parse_param' \
	'^Write of size 1 ' '0 bytes to the right' 'allocated 4096-byte'
also "the status is that of a report" status_is 99
hvsan_run --kernel "$SMALL/plain/vmlinux" --add trigger -- ./trigger many-mount-options devtmpfs
check "with the fix, the option is refused and the run is clean" eval 'status_is 0 && out_is EINVAL'
finish
