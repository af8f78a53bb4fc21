#!/usr/bin/env bash
# SPDX-License-Identifier: MIT
# free-while-active, unload-while-active and sleep-in-atomic, in one boot of each kernel.
# shellcheck source=tests/e2e/lib/harness.sh disable=SC2317
. "$(dirname "$0")/lib/harness.sh"

# Each case of tests/modules/active_lab, and what holds of its finding f, whose "active" is a.
FREES='free_timer   a["kind"] == "timer" and a["target"]["function"] == "on_timer" and f["object"]["member"] == "timer" and a["began"]["stack"][1]["function"].startswith("arm")
timer_in_pages      a["kind"] == "timer" and f["object"]["memory"] == "pages"
timer_in_large      a["kind"] == "timer" and f["object"]["memory"] == "large"
timer_by_devres     a["kind"] == "timer"
timer_rearmed       a["target"]["function"] == a["began"]["stack"][1]["function"] == "rearm"
free_hrtimer        a["kind"] == "hrtimer" and f["object"]["member"] == "precise"
free_work           a["kind"] == "work item" and a["target"]["function"] == "on_work"
free_delayed_work   a["kind"] == "delayed work" and a["target"]["function"] == "on_work" and f["object"]["member"] == "link.poll"
delayed_work_queued a["kind"] == "delayed work" and "free_lab" in [s.get("module") for s in a["began"]["stack"]]
free_interrupt      a["name"] == "lab_irq" and a["target"]["function"] == "on_irq"
free_tasklet        a["kind"] == "tasklet" and a["target"]["function"] == "on_tasklet"
free_rcu            a["kind"] == "RCU callback" and a["target"]["function"] == "on_rcu"'
UNLOADS='leave_timer a["kind"] == "timer" and a["target"]["function"] == "on_timer" and a["unloaded"] == "unload_lab"
leave_hrtimer       a["kind"] == "hrtimer"
leave_delayed_work  a["kind"] == "delayed work"
leave_running_work  a["state"] == "running"
leave_interrupt     a["kind"] == "interrupt" and a["name"] == "lab_irq"
leave_thread        a["target"]["function"] == "idle_thread"
leave_notifier      a["target"]["function"] == "on_event"
leave_proc          a["name"] == "lab_file" and a["target"]["function"] == "show_nothing"
leave_sysctl        a["name"] == "lab_sysctl"
leave_sysfs         a["name"] == "lab_attribute"
leave_debugfs       a["name"] == "lab_counter" and a["target"]["function"].startswith("counter")
leave_chrdev        a["kind"] == "character device"
leave_misc          a["name"] == "lab_misc"
leave_driver        a["name"] == "lab_driver"
leave_static_timer  "poll" in a["variable"]'
SLEEPS='allocate_in_lock "spinlock" in f["report"] and "alloc" in f["stack"][0]["function"]
helper_in_lock      "spinlock" in f["report"]
mutex_in_lock       "Call of mutex_lock()" in f["report"]
rwsem_in_lock       "Call of down_read()" in f["report"]
semaphore_in_lock   "Call of down()" in f["report"]
wait_in_lock        "wait_for_com" in f["report"].split("which may sleep")[0]
copy_in_lock        "copy_from_user" in f["stack"][0]["function"]
mutex_in_read_lock  "spinlock" in f["report"]
mutex_in_write_lock "spinlock" in f["report"]
mutex_in_outer_lock "spinlock" in f["report"]
mutex_in_rcu        "rcu" in f["atomic"][0]
mutex_with_irqs_off f["atomic"] == ["irqs-off"]
mutex_with_bh_off   "bh-off" in f["atomic"]
allocate_in_timer   f["atomic"] == ["softirq"]
allocate_in_irq     f["atomic"] == ["softirq" if "-rt" in f["report"] else "hardirq"]'
declare -A CORRECT=(
	[free]='handlers_free_their_own timer_shares_a_union freed_after_rcu interrupt_disabled'
	[unload]='own_sysfs_folder own_notifier_chain freed_notifier_chain'
	[sleep]='trylock_in_lock copy_without_faults yield_the_lock lock_is_gone'
)
declare -A TABLE=([free]=$FREES [unload]=$UNLOADS [sleep]=$SLEEPS)
declare -A TYPE=([free]=free-while-active [unload]=unload-while-active [sleep]=sleep-in-atomic)
declare -A CULPRIT=(
	[leave_running_work]=stuck_work
	[allocate_in_timer]=allocate_in_timer_handler [allocate_in_irq]=allocate_in_irq_handler
)

cases_of() { cut -d' ' -f1 <<<"${TABLE[$1]}" | xargs; }

cat >guest.sh <<EOF
run() {
	lab=\$1 way=\$2
	shift 2
	for case; do
		echo \$case >/sys/module/\${lab}_lab/parameters/\$way && echo "\$way \$case"
	done
}
run free right $(cases_of free) ${CORRECT[free]}
run sleep right $(cases_of sleep) ${CORRECT[sleep]}
run unload right $(cases_of unload) ${CORRECT[unload]}
rmmod unload_lab && echo "\$(dmesg | grep -cE 'BUG:|Call [Tt]race') reports so far"
run sleep wrong $(cases_of sleep) mutex_suppressed
run free wrong timer_suppressed $(cases_of free)
insmod unload_lab.ko fail=1 || echo "failed to load"
insmod unload_lab.ko
run unload wrong $(cases_of unload)
rmmod unload_lab && echo unloaded
# cat would die with the lock of its pipe held.
dd if=/proc/unload_lab/lab_file of=/dev/null
EOF
cat >suppressions <<'EOF'
type:free-while-active caller:timer_suppressed
type:sleep-in-atomic function:mutex_suppressed
# What the kernel does with the two that cannot be stopped.
type:slab-use-after-free
EOF

findings_of() {
	echo "[(f, f.get('active')) for f in d['findings']
		if f.get('culprit', {}).get('function', '').split('.')[0] == '${CULPRIT[$1]:-$1}']"
}
# is_reported CASE TYPE CONDITION [COUNT]
is_reported() {
	json_is found.json "[f['type'] == '$2' and f['count'] == ${4:-1} and bool($3)
		for f, a in $(findings_of "$1")] == [True]"
}
is_silent() { out_has "^wrong $1\$" && json_is found.json "not $(findings_of "$1")"; }

# What a kernel with no preemption count keeps no trace of.
cannot_be_told() {
	case $E2E_ARCH:$1:$2 in
	*:5.10:mutex_in_rcu | arm64:6.*:mutex_in_rcu | arm64:6.*:mutex_in_read_lock) ;;
	*) false ;;
	esac
}

for k in "${KERNELS[@]}"; do
	labs=$(build_module "$k" tests/modules/active_lab)
	cp "$labs/unload_lab.ko" .
	hvsan_run --kernel "$k" --module "$labs/free_lab.ko" --module "$labs/sleep_lab.ko" \
		--module "$labs/unload_lab.ko" --append kasan_multi_shot --suppressions suppressions \
		--json found.json --sarif found.sarif --junit found.xml --ktap found.ktap \
		--timeout 400 --add guest.sh --add unload_lab.ko -- sh guest.sh
	require "$k: the guest gets to its end" out_has '^unloaded$' || continue

	check "$k: correct code gets no report" out_has '^0 reports so far$'
	for lab in free unload sleep; do
		for case in $(cases_of $lab) ${CORRECT[$lab]}; do
			also "$case has run" out_has "^right $case\$"
		done
	done
	reports=2
	for lab in free unload sleep; do
		while read -r case condition; do
			if cannot_be_told "$k" "$case"; then
				missed "$k: $case" is_silent "$case"
				continue
			fi
			# That kernel's RCU is not preemptible.
			[ "$E2E_ARCH:$k:$case" != arm64:7.3:mutex_in_rcu ] || condition='f["atomic"] == ["preemption-off"]'
			check "$k: $case: ${TYPE[$lab]}" is_reported "$case" "${TYPE[$lab]}" "$condition"
			reports=$((reports + 1))
		done <<<"${TABLE[$lab]}"
	done
	# BusyBox tries both system calls.
	check "$k: a failed load counts as an unload" is_reported fail_to_load unload-while-active True 2
	also "it has failed" out_has '^failed to load$'
	check "$k: a later call of the module names its function" is_reported show_nothing \
		wild-memory-access 'f["unloaded"]["module"] == "unload_lab" and "was unloaded" in f["report"]'
	check "$k: there is no other report, and two are suppressed" ended_with 99 "^hvsan: $reports reports, "
	also "the sleep was made" is_silent mutex_suppressed
	also "and the free" out_has '^wrong timer_suppressed$'

	check "$k: the report of a free names the member" err_has \
		'^The timer in struct job, member timer, is still pending$'
	also "the callback" err_has '^It leads to on_timer\+0x0/0x[0-9a-f]+ \[free_lab\]'
	also "who armed it" err_has '^Armed by task'
	check "$k: each type is in every format" results json found.json "$E2E_ROOT/docs/hvsan.schema.json"
	for type in "${TYPE[@]}"; do
		for file in found.sarif found.xml found.ktap; do
			also "$type in $file" file_has $file "BUG: KASAN: $type in "
		done
	done
	also "SARIF has the stack that armed" json_is found.sarif \
		'any(s["message"]["text"] == "Armed" for r in d["runs"][0]["results"] for s in r["stacks"])'
done
finish
