#!/usr/bin/env bash
# SPDX-License-Identifier: MIT
# The arm64 machine and its launcher: from an installed hvsan, from a build folder, and natively.
# The only servers are our own.
# shellcheck source=tests/e2e/lib/harness.sh
. "$(dirname "$0")/../lib/harness.sh"

old=$(release_of 6.1)
demo=$(build_module 6.12 examples/demo)
"$E2E_CC" -O2 -static "$E2E_ROOT/tests/e2e/arm64/load_pair.c" -o load_pair
mkdir -p www root/bin
cp "$E2E_SYSTEM/bin/busybox" root/bin
ln -s /bin/busybox root/bin/sh
head -c 500K /dev/urandom >www/payload
sum=$(md5sum <www/payload)

port=$(python3 -c 'import socket; s = socket.create_server(("127.0.0.1", 0)); print(s.getsockname()[1])')
busybox httpd -f -p "127.0.0.1:$port" -h www &
server=$!
trap 'kill $server; rm -rf "$SCRATCH"' EXIT

cat >guest.sh <<EOF
cat
{
	echo "kernel \$(uname -mr) on \$(nproc) CPUs"
	echo "time \$(date +%s)"
	echo "download \$(wget -q -O - http://10.0.2.2:$port/payload | md5sum)"
	./load_pair
	echo "pair \$?"
	echo '<3>a line for the console' >/dev/kmsg
} >&2
exit 42
EOF

installed=$(install_hvsan "$SCRATCH/installed")
if [ -n "$E2E_SYSTEM" ]; then
	capture "$installed" run --arch arm64 -- true
	check 'an hvsan without its arm64 parts says how to get them' ended_with 125 'lacks its arm64 parts.*\./dev'
	"$E2E_ROOT/packaging/install-arm64" "${HVSAN%/*}/arm64" "${installed%/bin/hvsan}"
fi
gzip -1 <"$E2E_SYSTEM/boot/vmlinuz-$old" >Image.gz
become_user "$SCRATCH/hôme dir"
before=$(date +%s)
capture on_cores 2 "${as_user[@]}" "$installed" run --arch arm64 --kernel ./Image.gz --cpus 3 --memory 256M --net \
	--watch module:none --add guest.sh --add load_pair --console 'con sole' --json result.json \
	-- sh guest.sh <www/payload
time=$(sed -n 's/^time //p' "$err")
check "an installed hvsan gives an ordinary user the command's status" status_is 42
check 'stdin comes back on stdout, byte for byte' cmp -s www/payload "$out"
check 'a packed Image boots, and PSCI starts every vCPU' err_has "^kernel $old aarch64 on 3 CPUs\$"
check "the guest has the host's time" test "${time:-0}" -ge $((before - 5)) -a "${time:-0}" -le $(($(date +%s) + 5))
check 'a download from our own server arrives' err_has "^download $sum\$"
check 'a load that no device can answer aborts, and the guest runs on' err_has '^pair 135$'
check '--console gets the console' file_has 'con sole' 'a line for the console'
check 'the result files are written' json_is result.json 'd["run"]["exit_status"] == 42'

hvsan_run --kernel 6.12 --module "$demo/label.ko" --memory 128M -- sh -c 'echo c >/proc/sysrq-trigger'
check "the smallest guest boots, and its panic gives 98" ended_with 98 'Kernel panic.*sysrq triggered crash'

# A kernel whose KFENCE may yet be turned on maps pages whatever rodata= says.
hvsan_run --kernel 6.12 --module "$demo/label.ko" --append 'rodata=on kfence.sample_interval=100' -- true
check 'a kernel that maps its RAM in blocks is refused' ended_with 125 'maps its RAM in blocks'

# To this hvsan the emulated host is an arm64 machine with KVM. It has no compiler, but the run
# above has left the agent in the cache. The guest's RAM reaches past the smallest trap window.
native=${E2E_SYSTEM:+${HVSAN%/*}/arm64/hvsan}
capture on_cores 1 "$HVSAN" emulate --arch arm64 --kernel 6.1 -- \
	"$E2E_SYSTEM/bin/busybox" env "PATH=$E2E_SYSTEM/bin" "${native:-$HVSAN}" run \
	--kernel "$E2E_SYSTEM/boot/vmlinuz-$(release_of 6.12)" --module "$demo/label.ko" --root root --memory 3200M \
	--json direct.json -- sh -c 'grep "System RAM" /proc/iomem; echo text >/dev/label; poweroff -f'
check 'natively, on a 6.1 host, the bug is reported' ended_with 99 'BUG: KASAN: slab-out-of-bounds in label_write'
also 'natively, nothing is emulated again' err_lacks 'emulated host'
check 'RAM goes on above 4 GiB, under an arm64 --root' out_has '^20000000-1cc1fffff : System RAM'
check 'the guest can power off' err_has 'powered off'
also 'the outputs are written' json_is direct.json 'len(d["findings"]) == 1'

# With nohz=off, a host that is saved always has each CPU's tick due.
for kernel in 6.1 6.12 "$(system_of 7.3)/boot/vmlinuz-$(release_of 7.3)"; do
	# shellcheck disable=SC2016
	capture on_cores 2 "$HVSAN" emulate --arch arm64 --kernel "$kernel" --cpus 2 --append nohz=off --timeout 60 -- \
		"$E2E_SYSTEM/bin/busybox" sh -c 'for cpus in 1 2; do "$0" taskset $cpus "$0" sleep 0.1 && echo awake; done' \
		"$E2E_SYSTEM/bin/busybox"
	check "${kernel##*/}: each CPU's timer works in the emulated host" out_is $'awake\nawake'
done
finish
