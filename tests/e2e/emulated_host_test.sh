#!/usr/bin/env bash
# SPDX-License-Identifier: MIT
# A guest in the x86-64 emulated host is not hurt by what that host's other CPUs and its clock do.
# shellcheck source=tests/e2e/lib/harness.sh
. "$(dirname "$0")/lib/harness.sh"

# Each flip patches the scheduler while the other vCPU runs it. Unhandled, a few dozen kill the guest.
cat >flip <<'END'
taskset 2 sh -c 'while :; do /bin/true; done' &
taskset -p 1 $$ >/dev/null
for i in $(seq 500); do
	echo $((i % 2)) >/proc/sys/kernel/sched_schedstats
done
echo flipped
END
for k in "${KERNELS[@]}"; do
	hvsan_run --kernel "$k" --cpus 2 --add flip -- sh flip
	check "$k: a guest with two vCPUs survives patching its own code" out_is flipped
done

# KVM has been loaded with the rate as it was before.
rate=$(build_module "${KERNELS[0]}" tests/modules/tsc_rate)/tsc_rate.ko
corrections=(5)
in_suite quick || corrections+=(-5)
for correction in "${corrections[@]}"; do
	# shellcheck disable=SC2016
	capture on_cores 1 "$HVSAN" emulate --kernel "${KERNELS[0]}" -- sh -c '/sbin/insmod "$2" "per_mille=$3" &&
		"$0" run --kernel "$1" --module dummy --no-patch --timeout 100 -- sh -c "$4"' \
		"$HVSAN" "${KERNELS[0]}" "$rate" "$correction" 'for i in $(seq 20); do sleep 0.01; done; echo awake'
	check "a guest's timers work once the host has corrected its TSC's rate by $correction/1000" out_is awake
done

! in_suite quick || finish

# The probe prints a line for each static key that the emulated host's own kernel flips.
# shellcheck disable=SC2016
capture on_cores 2 "$HVSAN" emulate --cpus 2 --console console \
	--append 'loglevel=7 kprobe_event=p:patch,arch_jump_label_transform_apply tp_printk' -- sh -c '
	cpus() { sed -n "s/^Cpus_allowed_list:\s*//p" "$(grep -l vcpu1 /proc/$guest/task/*/status)"; }
	mkfifo /dev/shm/out
	"$0" run --kernel "$1" --cpus 2 -- sh -c "echo started; sleep 600" >/dev/shm/out &
	guest=$!
	exec </dev/shm/out
	read -r _ && cpus
	kill $guest
	wait' "$HVSAN" "${KERNELS[0]}"
check "the vCPUs run side by side once the command has started" out_is 1-2
sed '/Booting Node/,$d' console >alone
sed -n '/Booting Node/,$p' console >together
check "the emulated host patches its code while it has one CPU" file_has alone 'patch: '
also "it goes on to start the others" file_has together 'Processor 2'
also "and patches nothing after that" file_lacks together 'patch: '

gcc -O2 "$E2E_LIB/restore_fpu.c" -o restore_fpu
# shellcheck disable=SC2016
capture on_cores 2 "$HVSAN" emulate --cpus 2 -- sh -c '
	cpus=$(sed -n "s/^Cpus_allowed_list:\s*//p" /proc/self/status)
	taskset -c "${cpus#*-}" ./restore_fpu &
	taskset -c "${cpus%-*}" "$0" run --kernel "$1" -- echo alive && kill $!' "$HVSAN" "${KERNELS[0]}"
check "a guest on the first CPU survives FPU restores on the last" out_is alive
also "the restores went on to its end" status_is 0
finish
