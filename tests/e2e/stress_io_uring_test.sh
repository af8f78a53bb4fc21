#!/usr/bin/env bash
# SPDX-License-Identifier: MIT
# A minute of io_uring on two vCPUs gets no report and no warning. Debian 12's stress-ng gives up on
# this stressor within seconds, with or without hvsan, so the program is Debian 13's.
# shellcheck source=tests/e2e/drivers/host.sh disable=SC2016
. "$(dirname "$0")/drivers/host.sh"

root=$("$E2E_ROOT/tools/fetch-system" stress-ng)
libraries=$root/usr/lib/x86_64-linux-gnu
mkdir tools
cp -L "$root/usr/bin/stress-ng" "$libraries/ld-linux-x86-64.so.2" tools
tools/ld-linux-x86-64.so.2 --library-path "$libraries" --list tools/stress-ng | grep -o "$libraries/[^ ]*" | xargs cp -Lt tools
set_up make_image ext4.img 256M mkfs.ext4 -q

for kernel in "${KERNELS[@]}"; do
	hvsan_run --kernel "$kernel" --cpus 2 --module ext4 --disk ext4.img --add tools --console console -- sh -c '
		mount -t ext4 /dev/vda /mnt && tools/ld-* --library-path "$PWD/tools" tools/stress-ng \
			--temp-path /mnt --timeout 60 --metrics-brief --io-uring 2 2>&1'
	sed 's/^/# /' "$out"
	check "$kernel: the stressor runs for its whole minute" out_has ' io-uring +[1-9][0-9]{2,} +(59|[6-9][0-9])\.'
	check_silence "$kernel" 10000
done
finish
