#!/usr/bin/env bash
# SPDX-License-Identifier: MIT
# Ten times the load: nothing is lost, and no count grows faster than the load.
# shellcheck source=tests/e2e/lib/harness.sh
. "$(dirname "$0")/lib/harness.sh"

k=${KERNELS[-1]}
cp "$(build_module "$k" tests/modules/crowd)/crowd.ko" "$(build_module "$k" tests/bench/churn)/churn.ko" .

# summary_holds EXPRESSION: about the summaries "small" and "large".
summary_holds() {
	python3 -c 'import json, sys
small, large = (json.load(open(name + ".json"))["summary"] for name in ("small", "large"))
exits = lambda summary: sum(summary["exits"].values())
watched = lambda summary: summary["objects"]["exact"] + summary["objects"]["guarded"]
sys.exit(not eval(sys.argv[1]))' "$1"
}

# load NAME 'MODULE [PARAMETER]' WORK COUNT OPTION...
load() {
	rm -f "$1.json"
	hvsan_run --kernel "$k" --module "$2" --json "$1.json" "${@:5}" -- \
		sh -c "echo $4 >/sys/module/${2%%.ko*}/parameters/$3"
	grep -E '"(unreported|hypercalls|traps|monitor_bytes)"' "$1.json" | tr -d ' \n' | sed "s/.*/# $3 $4: &\n/"
}

load small churn.ko cycle 100000 --memory 256M
load large churn.ko cycle 1000000 --memory 256M
check "a million allocations are all watched" \
	summary_holds 'watched(large) >= 1000000 and not large["objects"]["skipped"]'
check "and leave the monitor as large as 100,000 do, within 5%" \
	summary_holds '0 < large["monitor_bytes"] < 1.05 * small["monitor_bytes"]'
check "and take at most 11 times the exits" summary_holds 'exits(large) <= 11 * exits(small)'

# The quarantine holds 1/8 of RAM, and slots that have left it wait for reuse.
cat >pressure.sh <<'EOF'
kib() { awk "/^$1:/ { print \$2 }" /proc/meminfo; }
mount -t tmpfs -o size=100% none /mnt
wanted=$(($(kib MemAvailable) / 1024 - 12))
echo 7000 >/sys/module/churn/parameters/hold
rmmod churn
[ $(($(kib MemAvailable) / 1024 + 40)) -lt $wanted ] && echo held
dd if=/dev/zero of=/mnt/fill bs=1M count=$wanted && echo filled
dmesg | grep -E 'oom-killer|allocation failure' || echo unharmed
rm /mnt/fill
echo 1 >/sys/module/crowd/parameters/misuse
rmmod -f hvsan
EOF
for kernel in "${KERNELS[@]}"; do
	hvsan_run --kernel "$kernel" --memory 256M --add pressure.sh --json pressure.json \
		--module "$(build_module "$kernel" tests/bench/churn)/churn.ko" \
		--module "$(build_module "$kernel" tests/modules/crowd)/crowd.ko" -- sh pressure.sh
	check "$kernel: the quarantine gives way before the guest runs out" out_is $'held\nfilled\nunharmed'
	check "$kernel: and works again afterwards" ended_with 99 'slab-use-after-free in misuse'
	check "$kernel: unloading the agent ends the run, and the finding is written" \
		json_is pressure.json '"unloaded" in d["run"]["incomplete"] and len(d["findings"]) == 1'
done

# A bad read is a trap, and 100,000 of them take minutes when emulated. STRIDE=1 makes them all.
stride=${STRIDE:-10}
touch before
load small "crowd.ko stride=$stride" misuse 10000 --memory 2G
# The checkout may be closed to other users. The cache entries only save that user's time.
meson install -C "${HVSAN%/*}" --quiet --no-rebuild --destdir "$SCRATCH/installed" >/dev/null
mkdir -p home/.cache/hvsan
find "${XDG_CACHE_HOME:-$HOME/.cache}/hvsan" -mindepth 1 -maxdepth 1 -newer before ! -name '*.*' \
	-exec cp -Rt home/.cache/hvsan {} +
become_user "$SCRATCH/home"
HVSAN_RUN=("${as_user[@]}" "$(find "$SCRATCH/installed" -path '*/bin/hvsan')" run)
load large "crowd.ko stride=$stride" misuse 100000 --memory 2G
check "an ordinary user's 100,000 live objects are all watched" \
	summary_holds 'watched(large) >= 100000 and not large["objects"]["skipped"]'
check "use after free is caught on every one that is read" \
	summary_holds "[(s['reports'] + s['unreported']) * $stride for s in (small, large)] == [10000, 100000]"
check "they take at most 11 times the exits and the memory of 10,000" \
	summary_holds 'exits(large) <= 11 * exits(small) and large["monitor_bytes"] <= 11 * small["monitor_bytes"]'
finish
