#!/usr/bin/env bash
# SPDX-License-Identifier: MIT
# hvsan fuzz with programs and images: snapshots, each kind of finding, and the ends of a campaign.
# shellcheck source=tests/e2e/fuzz/campaign.sh disable=SC2317,SC2016
. "$(dirname "$0")/fuzz/campaign.sh"

lab=$(build_module "$KERNEL" tests/modules/fuzz_lab)/fuzz_lab.ko
build_harness harness
HARNESS=(--add harness -- ./harness)

# seed FOLDER WORD...
seed() {
	local word

	mkdir -p "$1"
	for word in "${@:2}"; do printf %s "$word" >"$1/$word"; done
}

# The report, but for what differs from boot to boot: times, addresses and pids.
report() { sed -nE '/^BUG: KASAN/,/^====/{ s/ffff[0-9a-f]{9}|pfn:.*|[0-9.]+s:$|(task |PID: |harness.)[0-9]+//g; p }' "$err"; }

# Whatever a campaign starts works in its folder.
nothing_is_left() { ! find /proc/[0-9]*/cwd -maxdepth 0 -lname "$SCRATCH" -printf '%h/comm\n' 2>/dev/null | xargs grep -qsE 'qemu|afl|hvsan'; }

seed one overflow!
fuzz --module "$lab words=overflow!" --corpus one --time 0 "${HARNESS[@]}"
check "a program with the library's main() gets its inputs" ended_with 99 'slab-out-of-bounds in overflow'
report >first
seed many overflow!
for ((i = 0; i < 5000; i++)); do printf replace >"many/$i"; done
LIMIT=1800 fuzz --module "$lab words=overflow!,replace" --corpus many --time 0 "${HARNESS[@]}"
check 'correct code gets no report in 10,000 restores' ended_with 99 '^hvsan: 1 report;'
also 'there were so many' at_least 10000 ' ([0-9]+) restores'
check 'a bug then gets the report that it gets after none' cmp first <(report)

seed kinds oops warn hang leak '#abort' 'plain text of some length' overflow!
echo 'type:slab-out-of-bounds caller:overflow' >known
fuzz_until 4 '^hvsan: kept in' TERM --module "$lab words=oops,warn,hang,leak,overflow!" --corpus kinds --leaks \
	--timeout 3 --suppressions known "${HARNESS[@]}"
check 'an oops is a finding' ended_with 99 '^BUG: kernel: crash in oops'
check 'a leak is one' err_has 'memory-leak in leak'
check 'a warning and a hang are shown, and are no reports' err_has '^hvsan: 2 reports, 2 kernel warnings'
also 'the hang names its function' err_has '^WARNING: kernel: hang in hang'
check "a suppressed bug and the harness's own crash are not kept" test "$(find kinds/findings -name input | wc -l)" = 4

# A loop spends half of its time in its probes, and is stopped at any instruction.
for ((i = 0; i < 6; i++)); do
	seed "loop$i" hang plain
	fuzz --module "$lab words=hang" --corpus "loop$i" --time 0 --timeout 1 "${HARNESS[@]}"
	grep -a '^WARNING: kernel: hang in hang' "$err"
done >hangs
check 'a hang is found wherever its loop is stopped' file_count_is hangs . 6

fuzz_until 1 '^hvsan: kept in' KILL --module "$lab words=overflow!" --corpus magic "${HARNESS[@]}"
check "a memcmp()'s nine bytes fall, with no seed" file_has magic/findings/*/input '^overflow!'
check 'a kill leaves no guest and no fuzzer' eventually nothing_is_left

fuzz_until 1 '^hvsan: kept in' INT --module "$lab wear=3" --corpus worn "${HARNESS[@]}"
check 'a bug that needs earlier inputs is kept with them' ended_with 99 'with 2 earlier inputs'
check "a timer's paths stay out of the map" at_least 90 ' ([0-9]+)% stable'
fuzz --module "$lab wear=3" --replay worn/findings/* "${HARNESS[@]}"
check 'its folder replays it' ended_with 99 'slab-use-after-free in wear_out'
fuzz --module "$lab wear=3" --replay worn/findings/*/input "${HARNESS[@]}"
check 'its last input alone does not' ended_with 0 '^hvsan: 0 reports'

# Each input finds the disk and the share as they were given, or else it writes the bad word.
mkdir share
echo before >share/file
echo before >disk
truncate -s 1M disk
cksum disk share/* >before
seed writers a b c d
fuzz --module "$lab words=overflow!" --corpus writers --time 0 --disk disk --share "$SCRATCH/share" -- sh -c '
	[ -s @@ ] || exit 0
	[ "$(dd if=/dev/vda iflag=direct count=1 | head -c 6) $(cat "$0"/*)" = "before before" ] || printf overflow! >/dev/fuzz_lab
	echo after | dd of=/dev/vda conv=fsync && echo after >"$0/file" && echo new >"$0/new" && cat >/dev/fuzz_lab' "$SCRATCH/share"
check 'a program gets @@ and stdin, and a restore undoes its writes to a disk and a share' ended_with 0 '^hvsan: 0 reports'
also "the host's files are unchanged" cmp before <(cksum disk share/*)

fuzz --module "$lab" --corpus idle -- cat @@
check 'a program that reaches no watched code ends the campaign' ended_with 125 'no input reaches'
fuzz --module "$lab" --corpus idle -- ./nothing @@
check 'so does one that is not there' ended_with 125 'command not found in the guest'

CORES=2 fuzz --module minix --mount minix --corpus images --time 20 --guests 2
check 'two guests fuzz a file system, from an image that mkfs makes' err_has ' ([3-9][0-9])% of [0-9]+ blocks reached'
also 'the corpus holds images' test "$(find images -maxdepth 1 -type f -size +100k | wc -l)" -gt 1

if [ "$E2E_ARCH" = x86_64 ]; then
	seed passed a overflow! z
	fuzz --device edu --module "$lab words=overflow!" --corpus passed --time 0 "${HARNESS[@]}"
	check 'with a device passed through, the guest boots again' ended_with 99 'so the guest boots again'
	also 'and the bug is found' err_has '^hvsan: 1 report;'
fi
finish
