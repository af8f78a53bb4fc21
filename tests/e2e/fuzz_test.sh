#!/usr/bin/env bash
# SPDX-License-Identifier: MIT
# hvsan fuzz --ioctl, on the stripped example and from an empty corpus, and what is refused before a boot.
# shellcheck source=tests/e2e/fuzz/campaign.sh disable=SC2317
. "$(dirname "$0")/fuzz/campaign.sh"

mkdir -p other later large
echo '1 mount' >other/.hvsan-corpus
echo '2 ioctl' >later/.hvsan-corpus
head -c 5000 /dev/zero >large/seed
refuses 'no way to the driver' '--ioctl DEVICE, --mount TYPE' fuzz --module minix
refuses 'two ways' 'not both' fuzz --module minix --mount minix --ioctl /dev/null
refuses 'no driver' 'with --module' fuzz --ioctl /dev/null
refuses 'gdb in a campaign' 'give it with --replay' fuzz --module minix --mount minix --gdb
refuses 'no patches' 'leave out --no-patch' fuzz --module minix --mount minix --no-patch
refuses 'a bad time' 'such as 90s' fuzz --module minix --mount minix --time soon
refuses "another way's corpus" 'not for --ioctl' fuzz --module minix --ioctl /dev/null --corpus other
refuses 'a later format' 'later hvsan' fuzz --module minix --ioctl /dev/null --corpus later
refuses 'a seed that is too large' 'large/seed is too large' fuzz --module minix --ioctl /dev/null --corpus large
refuses 'a regression test of nothing' 'has no input' fuzz --module minix --mount minix --corpus other --time 0
refuses 'a replay of no file' 'cannot read the input gone' fuzz --module minix --mount minix --replay gone
refuses 'a file system with no mkfs and no seed' 'needs a sound image' fuzz --module minix --mount nofs
capture env PATH=/nowhere "$HVSAN" fuzz --module minix --mount minix
check 'without AFL++, its package is named' was_refused 'install afl\+\+'

set_up "${E2E_CC%gcc}strip" --strip-unneeded -o acme.ko "$(build_module "$KERNEL" examples/acme)/acme.ko"
ACME=(--module ./acme.ko --ioctl /dev/acme)

bugs=1
in_suite quick || bugs=2
fuzz_until "$bugs" '^hvsan: kept in' INT "${ACME[@]}" --corpus corpus --json found.json
check 'a campaign finds a bug with no seed' ended_with 99 '^BUG: KASAN: slab-'
also 'it is printed once' file_count_is "$err" '^BUG: KASAN' "$(find corpus/findings -name input | wc -l)"
also 'it is in the result file' json_is found.json 'd["findings"] and d["summary"]["coverage"]["blocks_reached"] > 20'
check "the driver's commands are learnt" err_has 'show 6 ioctl commands'
check 'nine edges in ten are stable' at_least 90 ' ([0-9]+)% stable'
finding=$(echo corpus/findings/* | cut -d' ' -f1)
check 'the bug is kept with its report' file_has "$finding/report.txt" '^BUG: KASAN: slab-'
also 'it has been replayed' file_has "$finding/report.txt" 'comes again from the input alone'

# An input is a table and its calls, of 64 bytes each. A bug takes three calls at most, and one more
# may fill a buffer that the next is given.
size=$(stat -c %s "$finding/input")
check 'its input is cut down to four calls or fewer' test "$size" -le 320
mkdir shorter
for ((at = 64; at < size; at += 64)); do
	{ head -c $at "$finding/input" && tail -c +$((at + 65)) "$finding/input"; } >"shorter/$at"
done
cp "$err" campaign
fuzz "${ACME[@]}" --corpus shorter --time 0
also 'none of them can be left out' ended_with 0 '^hvsan: 0 reports'
in_suite all || finish

cp campaign "$err"
check 'the overflow behind a command and a magic number is found' err_has '^BUG: KASAN: slab-out-of-bounds'
check 'the use after free that takes three calls is found' err_has '^BUG: KASAN: slab-use-after-free'

fuzz "${ACME[@]}" --replay "$finding" --core core
check 'a finding is replayed' ended_with 99 "$(grep -m1 -o '^BUG: KASAN: [a-z-]*' "$finding/report.txt")"
also 'with a core file' test -s core
rm -f core

find corpus -type f -exec cksum {} + | sort >before
module=$(build_module "$KERNEL" examples/acme)/acme.ko
fuzz --module "$module" --ioctl /dev/acme --corpus corpus --time 0 --coverage acme.info
check 'as a regression test, the corpus shows both bugs again' ended_with 99 '^hvsan: 2 reports'
also 'each is traced to its folder' file_count_is "$err" '^hvsan: that comes from corpus/findings/' 2
also 'its coverage has the line of the overflow' \
	file_has acme.info "^DA:$(grep -n 'one too far' "$E2E_ROOT/examples/acme/acme.c" | cut -d: -f1),[1-9]"
also 'the corpus is unchanged' cmp before <(find corpus -type f -exec cksum {} + | sort)

fuzz --module "$module" --ioctl /dev/acme --corpus "$E2E_ROOT/tests/e2e/fuzz/format1" --time 0
check 'a corpus of format 1 still shows its two bugs' ended_with 99 '^hvsan: 2 reports'

fuzz --module './acme.ko fixed=1' --ioctl /dev/acme --corpus corpus --time 30 --reset each
check 'the correct twin gives none, going on from that corpus' ended_with 0 '^hvsan: 0 reports'
also 'the kept findings are gone' err_has '2 of the 2 kept findings did not come again'
also 'every input but the first finds the guest restored' \
	at_least $(($(figure ': ([0-9]+) runs in') - 1)) ' ([0-9]+) restores'

fuzz_until 1 '^BUG: KASAN: slab-use-after-free in peek' INT --corpus table --ioctl /dev/fuzz_table \
	--module "$(build_module "$KERNEL" tests/modules/fuzz_table)/fuzz_table.ko"
check 'commands are learnt from a table' err_has 'show 3 ioctl commands'
check 'a handle is passed from one call to the next' ended_with 99 'slab-use-after-free in peek'

fuzz --module ./acme.ko --ioctl /dev/null --corpus wrong
check "a device that is not the driver's ends the campaign" ended_with 125 "no input reaches a watched module's code"
fuzz --module ./acme.ko --ioctl /dev/acne --corpus wrong
check 'a mistyped device does too' ended_with 125 'cannot open --ioctl /dev/acne'
finish
