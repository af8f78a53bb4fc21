#!/usr/bin/env bash
# SPDX-License-Identifier: MIT
# A guest that misbehaves gets a bounded, clear end, and the bug that it showed before is kept.
# The guest is rogue/, which boots in no time; all its runs share one emulated host.
# shellcheck source=tests/e2e/lib/harness.sh
. "$(dirname "$0")/lib/harness.sh"

rogue=$E2E_ROOT/tests/e2e/rogue
set_up gcc -D_GNU_SOURCE -I"$E2E_ROOT" -O1 -fno-inline -fno-omit-frame-pointer -ffreestanding -nostdlib \
	-static -fno-pie -no-pie -fno-stack-protector -mcmodel=kernel -mno-red-zone -mgeneral-regs-only \
	-T "$rogue/kernel.lds" -Wl,--no-warn-rwx-segments,--build-id=none "$rogue"/{kernel,scenarios}.c -o vmlinux
set_up gcc -D_GNU_SOURCE -shared -fpic "$rogue/stray_call.c" -o stray_call.so
mkdir kernel results
set_up "$E2E_ROOT/build/tests/unpack-kernel" vmlinux kernel
echo none >initramfs

SURVIVED='powered off before the command ended'
TIMED_OUT='timed out after 3 s'
# Scenario, the sentence that its run ends with, and further options.
CASES=(
	"behave|$SURVIVED"
	'wrong_number|unknown hypercall: number 4294967295'
	'wrong_length|unknown hypercall: number 8, of 4294967295 bytes'
	'wrong_address|hypercall with no message'
	"wild_arguments|$SURVIVED"
	"overlapping_objects|$SURVIVED"
	'endless_objects|no memory left for the guest.s objects'
	'huge_objects|cover its memory many times over|--timeout 3 --memory 1G'
	'looping_page_tables|keeps faulting'
	"looping_stack|$SURVIVED"
	'looping_descriptors|virtio-rng: a chain of descriptors loops'
	'wild_descriptor|virtio-rng: a buffer lies outside RAM'
	'scribbled_events|agent is corrupt: event [0-9]+ at .* makes no sense'
	'scribbled_indexes|its event ring has overrun'
	'triple_fault|triple-faulted'
	"dead_halt|$TIMED_OUT|--timeout 3"
	"same_report_for_ever|$TIMED_OUT|--timeout 3"
	"different_reports|$SURVIVED"
	"console_flood|$SURVIVED|--console /tmp/console"
	"serial_flood_for_ever|$TIMED_OUT|--timeout 3"
)

# command_for NAME SCENARIO [OPTIONS]: for the emulated host, whose /tmp/results comes back on stdout.
command_for() {
	echo "${PRELOAD:+LD_PRELOAD=$PRELOAD} '$HVSAN' run --prepared-kernel kernel --prepared-initramfs initramfs \
		--watch all --memory 128M --append 'kasan_multi_shot rogue=$2' --json /tmp/results/$1.json ${3:-} \
		-- true 2>/tmp/results/$1.err"
}

plan() { echo "$(command_for "$@"); echo \$? >/tmp/results/$1.status"; }

plan_one_vcpu() {
	for case in "${CASES[@]}"; do
		IFS='|' read -r name _ options <<<"$case"
		plan "$name" "$name" "$options"
	done
	plan only_corrupt scribbled_events '--append bug=off'
	plan only_reset triple_fault '--append bug=off'
	PRELOAD=./stray_call.so plan stray dead_halt
	PRELOAD=./stray_call.so plan unconfined behave --no-seccomp
	echo 'wc -c </tmp/console >/tmp/results/console.size'
}

{
	echo 'mkdir /tmp/results'
	in_suite races || plan_one_vcpu
	echo 'truncate -s 1M /tmp/disk'
	echo "$(command_for threads dead_halt '--cpus 2 --net --disk /tmp/disk') &"
	cat <<-'EOF'
		until grep -qs first_bug /tmp/results/threads.err || ! kill -0 $!; do sleep 0.1; done
		cat /proc/$!/task/*/status >/tmp/results/threads.txt
		kill $!; wait $!; echo $? >/tmp/results/threads.status
	EOF
	echo 'cd /tmp; tar -c results'
} >plan.sh
capture on_cores 1 "$HVSAN" emulate --memory 2G -- sh plan.sh
require "every run ends" status_is 0
tar -xf "$out"
: >"$out"

# look_at NAME: make it the last run.
look_at() {
	status=$(cat "results/$1.status")
	err=results/$1.err json=results/$1.json
}

kept_first_bug() {
	ended_with 99 'slab-use-after-free in first_bug' &&
		json_is "$json" '"first_bug" in d["findings"][0]["title"] and d["run"]["incomplete"]'
}

look_at threads
check "a signal ends a run with every kind of thread in good order" kept_first_bug
# A build with a sanitizer has no filters to look for.
! in_suite races || finish
# KVM's own threads appear among them on newer hosts.
confined=$(awk '/^Name:/ { name = $2 } /^NoNewPrivs:/ { bare = !$2 }
	/^Seccomp:/ && name !~ /^kvm/ { print name (bare || $2 != 2 ? "!" : "") }' results/threads.txt | sort | xargs)
check "every thread has a filter, and no new privileges" \
	test "$confined" = 'disk hvsan net slirp stderr stdin stdout vcpu0 vcpu1'

for case in "${CASES[@]}"; do
	IFS='|' read -r name sentence _ <<<"$case"
	look_at "$name"
	check "$name: the run ends with \"$sentence\"" err_has "^hvsan: .*$sentence"
	also "$name: the earlier finding is written" kept_first_bug
done

look_at overlapping_objects
check "after overlapping objects, a new one is checked" err_has 'slab-use-after-free in overlapping_objects'
look_at looping_stack
check "a bug on a looping stack is reported" err_has 'slab-use-after-free in looping_stack'
look_at same_report_for_ever
check "a repeated report is printed once" file_count_is "$err" '^BUG: KASAN.* in same_report' 1
also "and counted" err_has 'seen [0-9]+ times'
look_at different_reports
check "512 different bugs are kept" json_is "$json" 'len(d["findings"]) == 512 and d["summary"]["not_shown"] == 489'
also "and the rest is warned of" err_has 'too many different bugs'
look_at console_flood
check "the console's file stops at 64 MiB" test "$(cat results/console.size)" = $((64 << 20))
also "and that is warned of" err_has 'console is cut off'
for name in endless_objects same_report_for_ever different_reports console_flood; do
	look_at $name
	check "$name: the monitor stays under 128 MiB" json_is "$json" '0 < d["summary"]["monitor_bytes"] < 128 << 20'
done

look_at only_corrupt
check "with no finding, a corrupt agent gives 125" ended_with 125 'agent is corrupt'
look_at only_reset
check "with no finding, a triple fault gives 98" ended_with 98 'triple-faulted'
look_at stray
check "a forbidden system call ends the run, by name" err_has 'filter of the vcpu0 thread refused .*getppid'
also "a forbidden system call loses no finding" kept_first_bug
look_at unconfined
check "--no-seccomp lets it pass" ended_with 99 "$SURVIVED"

capture readelf -W --dynamic --program-headers --dyn-syms "$HVSAN"
check "the binary is hardened" out_has 'FLAGS_1.* PIE'
for mark in GNU_RELRO BIND_NOW 'GNU_STACK.* RW ' __stack_chk_fail __vsnprintf_chk; do
	also "$mark" out_has "$mark"
done
finish
