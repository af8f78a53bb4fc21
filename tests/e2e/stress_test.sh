#!/usr/bin/env bash
# SPDX-License-Identifier: MIT
# With the whole heap guarded and the whole kernel patched, stress-ng gets no report and no warning out of the kernel.
# shellcheck source=tests/e2e/drivers/host.sh
. "$(dirname "$0")/drivers/host.sh"

# The stressors of these classes, each in turn on both vCPUs. They share ten minutes.
CLASSES=(filesystem network memory vm io)
TOTAL_SECONDS=${STRESS_SECONDS:-600}
# These only compute, provoke the OOM killer or a kernel warning by design, or can outlast any timeout.
LEFT_OUT='atomic|bigheap|brk|bsearch|context|heapsort|hsearch|judy|list|lockbus|lsearch|matrix.*|memcpy|mergesort|'
LEFT_OUT+='mlockmany|oom-pipe|qsort|radixsort|randlist|shellsort|skiplist|sparsematrix|stack|str|stream|tree|'
LEFT_OUT+='tsearch|wcs|zlib|swap|sysinfo|sync-file'
# QEMU can hang at a misaligned atomic: see docs/usage.md.
LEFT_OUT+='|misaligned'

mapfile -t stressors < <(for class in "${CLASSES[@]}"; do
	stress-ng --class "$class?" 2>&1 | sed 's/.*stressors: //' | tr ' ' '\n'
done | sort -u | grep -vxE "$LEFT_OUT|")
require "stress-ng lists its stressors, io_uring's among them" grep -qx io-uring < <(printf '%s\n' "${stressors[@]}")

cat >stress.sh <<'EOF'
seconds=$1
shift
loader=$(echo "$PWD"/tools/ld-*)
tools=$PWD/tools
modprobe ext4 && mount -t ext4 /dev/vda /mnt && ip link set lo up || exit
for stressor; do
	echo "$stressor" >/dev/kmsg
	timeout -s KILL $((seconds + 30)) "$loader" --library-path "$tools" "$tools/stress-ng" -q \
		--temp-path /mnt --timeout "$seconds" --oom-avoid "--$stressor" 2 >/dev/null 2>&1
	echo "$stressor ended with $? at $(cut -d ' ' -f 1 /proc/uptime)"
done
EOF
set_up bundle stress-ng
set_up make_image ext4.img 2G mkfs.ext4 -q

k=${KERNELS[-1]}
seconds=$((TOTAL_SECONDS / ${#stressors[@]}))
LIMIT=2400 hvsan_run --kernel "$k" --cpus 2 --memory 2G --module ext4 --watch all --watch module:ext4 \
	--disk ext4.img --add tools --add stress.sh --append kasan_multi_shot --console console -- sh stress.sh "$seconds" "${stressors[@]}"
sed 's/^/# /' "$out"
check "$k: ${#stressors[@]} stressors run, for $seconds s each" file_count_is "$out" ' ended with ' ${#stressors[@]}
also "three in four of them succeed" test "$(grep -c ' ended with 0 ' "$out")" -ge $((${#stressors[@]} * 3 / 4))
check "$k: hvsan stays silent throughout" ended_with 0 '^hvsan: 0 reports'
sed 's/^/# /' "$err" console
also "the kernel warns of nothing" file_lacks console 'WARNING:|BUG|Oops|Call Trace'
also "a million objects are watched" watched_at_least 1000000
finish
