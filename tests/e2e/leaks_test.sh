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
# Each function's objects, and the bytes of its oldest.
LOST="'lose_one': (1, 40), 'lose_list': (10, 40), 'lose_cycle': (3, 40), 'lose_child': (1, 100),
	'lose_large': (1, 20000), 'lose_area': (1, 8192), 'lose_pages': (1, 16384),
	'lose_in_work': (1, 41), 'lose_in_softirq': (1, 42)"
LOST_AT_UNLOAD="'lose_global': (1, 43), 'lose_per_cpu': (1, 44)"

# leaks_are ENTRIES: besides the skb, whose size is the kernel's.
leaks_are() {
	json_is r.json "{f['culprit']['function']: (f['leak']['objects'], f['object']['size'])
		for f in d['findings'] if f['culprit']['function'] != 'lose_skb'} == {$1}" &&
		json_is r.json "[f['leak']['objects'] for f in d['findings'] if f['culprit']['function'] == 'lose_skb'] == [2]"
}

line=$(grep -n 'mark: one ' "$E2E_ROOT/tests/modules/leaky/leaky.c" | cut -d: -f1)
echo 'type:memory-leak function:lose_[a-k]*' >known

for k in "${KERNELS[@]}"; do
	leaky=$(build_module "$k" tests/modules/leaky)/leaky.ko

	hvsan_run --kernel "$k" --module "$leaky" --leaks "${ALL_FORMATS[@]}" -- sh -c "$USE && $LOSE && rmmod leaky"
	check "$k: a leak is a report" ended_with 99 '^BUG: KASAN: memory-leak in lose_one\+'
	also "with its size" err_has '^Leak of 40 bytes in 1 object, found when leaky was unloaded$'
	also "and the line that allocated it" err_has " lose_one\+.* /.*/leaky\.c:$line$"
	check "$k: a list is one report" err_has '^Leak of 400 bytes in 10 objects, '
	check "$k: each leak is found at the unload, and nothing else" leaks_are "$LOST, $LOST_AT_UNLOAD"
	also "once" err_has '^hvsan: 12 reports; .*; 2 scans for leaks$'
	check "$k: the files are valid" files_are_valid

	in_suite all || continue
	hvsan_run --kernel "$k" --module "$leaky" --leaks --cpus 2 --json r.json -- sh -c "$USE && $LOSE"
	check "$k: with the module still loaded, what it keeps is no leak" leaks_are "$LOST"
	also "the others are found at the end" err_has '^Leak of 40 bytes in 1 object, found when the run ended$'

	mode=auto
	[ "$E2E_ARCH" != arm64 ] || mode=hw-tags
	hvsan_run --kernel "$k" --add "$leaky" --mode $mode --leaks --suppressions known -- \
		sh -c "insmod leaky.ko && $USE && $LOSE && rmmod leaky"
	check "$k: a module that the command loads is watched, in --mode $mode" ended_with 99 '^hvsan: 6 reports, 6 suppressed; '
done

refuses "--leaks with no stacks" 'leaks needs the stack of each allocation' run --leaks --append kasan.stacktrace=off -- true
finish
