#!/usr/bin/env bash
# SPDX-License-Identifier: MIT
# --leaks: each planted leak is found, and nothing that can still be reached.
# shellcheck disable=SC2317 # check calls the functions
# shellcheck source=tests/e2e/lib/harness.sh
. "$(dirname "$0")/lib/harness.sh"
# shellcheck source=tests/e2e/trouble/cases.sh
. "$E2E_ROOT/tests/e2e/trouble/cases.sh"

PARAMETERS=/sys/module/leaky/parameters
USE="echo keep >$PARAMETERS/run && echo text >$PARAMETERS/label"
LOSE="echo lose >$PARAMETERS/run"
LOST="'one', 'list', 'cycle', 'child', 'large', 'area', 'skb', 'in_work', 'in_softirq'"
LOST_AT_UNLOAD="'global', 'per_cpu'"

# leaks_are NAMES: there is a finding for each function lose_NAME, and no other.
leaks_are() {
	grep -aE -A1 '^BUG: ' "$err" | sed -n 's/^Leak of \([^,]*\).*/\1/p' | paste -sd, | sed 's/^/# /'
	json_is r.json "sorted(f['culprit']['function'][5:] for f in d['findings']) == sorted([$1])"
}

line=$(grep -n 'mark: one ' "$E2E_ROOT/tests/modules/leaky/leaky.c" | cut -d: -f1)
echo 'type:memory-leak function:lose_[a-k]*' >known

for k in "${KERNELS[@]}"; do
	leaky=$(build_module "$k" tests/modules/leaky)/leaky.ko
	# That kernel has no CONFIG_SPARSEMEM_VMEMMAP.
	finds_pages=1 lost="$LOST, 'pages'"
	[ "$k" != kcfi ] || finds_pages=0 lost=$LOST

	hvsan_run --kernel "$k" --module "$leaky" --leaks --append kfence.sample_interval=100 "${ALL_FORMATS[@]}" -- \
		sh -c "$USE && $LOSE && rmmod leaky"
	check "$k: a leak is a report" ended_with 99 '^BUG: KASAN: memory-leak in lose_one\+'
	also "whose title looks through the module's wrapper" err_has '^ get_memory[.+]'
	also "with its size" err_has '^Leak of 40 bytes in 1 object, found when leaky was unloaded$'
	also "and the line that allocated it" err_has " lose_one\+.* /.*/leaky\.c:$line$"
	check "$k: a list is one report" err_has '^Leak of 400 bytes in 10 objects, '
	check "$k: and so is a cycle" err_has '^Leak of 120 bytes in 3 objects, '
	check "$k: each leak is found at the unload, and nothing else" leaks_are "$lost, $LOST_AT_UNLOAD"
	also "the closing line counts the scans" err_has "^hvsan: $((11 + finds_pages)) reports(, . repeats?)?; .*; 2 scans for leaks(;|\$)"
	((finds_pages)) || missed "$k: a leak of pages" err_lacks lose_pages
	check "$k: the files are valid" files_are_valid

	in_suite all || continue
	hvsan_run --kernel "$k" --module "$leaky" --leaks --cpus 2 --json r.json -- sh -c "$USE && $LOSE"
	check "$k: with the module still loaded, what it keeps is no leak" leaks_are "$lost"
	also "the others are found at the end" err_has '^Leak of 40 bytes in 1 object, found when the run ended$'

	mode=auto
	[ "$E2E_ARCH" != arm64 ] || mode=hw-tags
	hvsan_run --kernel "$k" --add "$leaky" --mode $mode --leaks --suppressions known -- \
		sh -c "insmod leaky.ko && $USE && $LOSE && rmmod leaky"
	check "$k: a module that the command loads is watched, in --mode $mode" ended_with 99 "^hvsan: $((5 + finds_pages)) reports, .*[6-9] suppressed; "
done

refuses "--leaks with no stacks" 'leaks needs the stack of each allocation' run --leaks --append kasan.stacktrace=off -- true
finish
