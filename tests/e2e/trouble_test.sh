#!/usr/bin/env bash
# SPDX-License-Identifier: MIT
# Trouble that the kernel notices by itself: its complaints about memory, and its warnings.
# shellcheck disable=SC2317 # check calls the functions
# shellcheck source=tests/e2e/lib/harness.sh
. "$(dirname "$0")/lib/harness.sh"
# shellcheck source=tests/e2e/trouble/cases.sh
. "$E2E_ROOT/tests/e2e/trouble/cases.sh"

echo 'type:kernel-warning function:known_warning' >known

for k in "${KERNELS[@]}"; do
	trouble=$(build_module "$k" tests/modules/trouble)/trouble.ko

	hvsan_run --kernel "$k" --module "$trouble" --suppressions known --console console "${ALL_FORMATS[@]}" -- \
		sh -c "$(cases live_refcount dead_refcount warning warning known_warning busy_cache spanning_write stale_conn)"
	check "$k: a dead refcount is a report" ended_with 99 '^BUG: kernel: refcount-error in dead_refcount\+'
	also "it has the kernel's words" err_has '^refcount_t: addition on 0; use-after-free'
	also "and its source line" err_has " dead_refcount\+.* /.*/trouble\.c:$(line_of refcount)$"
	also "a live one is none" err_lacks live_refcount
	check "$k: so is a cache that is destroyed in use" err_has '^BUG: kernel: objects-remaining in busy_cache\+'
	reports=3
	# Linux 5.10 has no such check.
	if [ "$k" != 5.10 ]; then
		check "$k: and a write across fields" err_has '^BUG: kernel: fortify-overflow in spanning_write\+'
		reports=4
	fi
	check "$k: a WARN() is shown once" file_count_is "$err" '^WARNING: kernel: kernel-warning in warning\+' 1
	also "with its message" err_has '^the widget is stuck$'
	also "and its line" json_is r.json "d['kernel_warnings'][0]['culprit']['line'] == $(line_of warning)"
	check "$k: a warning can be suppressed" err_has "^hvsan: $reports reports, (. repeats?, )?1 kernel warning, 1 suppressed; "
	check "$k: an inlined function has its own frame" err_has "^ set_state \[inline\] /.*:$(line_of access)$"
	also "and its caller the line of the call" err_has "^ close_conn[^ ]* \[trouble\] /.*:$(line_of call)$"
	also "in the JSON too" json_is r.json \
		"d['findings'][-1]['culprit']['inlined'][0]['call_line'] == $(line_of call)"
	also "and in the SARIF" file_has r.sarif '"name": ?"set_state"'
	check "$k: the member is named" err_has '^The buggy address is in struct conn, member state$'
	also "in the JSON too" json_is r.json "d['findings'][-1]['object']['member'] == 'state'"
	also "the console keeps the kernel's text" file_lacks console 'inline|member'
	check "$k: the files are valid" files_are_valid

	in_suite all || continue
	hvsan_run --kernel "$k" --module "$trouble" -- sh -c "$(cases warning)"
	check "$k: a warning alone fails nothing" ended_with 0 '^hvsan: 0 reports, 1 kernel warning; '

	hvsan_run --kernel "$k" --module "$trouble" --warnings error --junit r.xml -- sh -c "$(cases warning)"
	check "$k: with --warnings error it is a report" ended_with 99 '^BUG: kernel: kernel-warning in warning\+'
	also "and fails a test" file_has r.xml 'failures="1"'

	hvsan_run --kernel "$k" --module "$trouble" --append kasan=off --json r.json -- \
		sh -c "$(cases bad_page_state double_list_del)"
	check "$k: a complaint that oopses keeps 98" ended_with 98 '^BUG: kernel: list-corruption in double_list_del\+'
	also "and has its line" json_is r.json "d['findings'][-1]['culprit']['line'] == $(line_of list)"
	check "$k: a page in a bad state is a report" err_has '^BUG: kernel: bad-page-state in bad_page_state\+'
done
finish
