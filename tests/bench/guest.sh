#!/bin/sh
# SPDX-License-Identifier: MIT
# guest.sh WORK HELD [symbols]: allocate HELD objects, set up a piece of work in the guest, and run
# the rounds that stdin asks for. Then print the KiB that are free, and if asked, the kernel's functions.
set -e
[ "$2" = 0 ] || echo "$2" >/sys/module/churn/parameters/hold
case $1 in
files)
	zcat ext4.img.gz >/dev/ram0
	mkdir -p /mnt
	mount -t ext4 /dev/ram0 /mnt
	;;
packets)
	ip link add type veth
	ip link set veth0 up
	ip link set veth1 up
	# Frames are dropped until a worker has noticed the carrier.
	until grep -qx up /sys/class/net/veth0/operstate; do sleep 0.1; done
	sleep 0.1
	;;
connections) ip link set lo up ;;
esac
./work "$1"
awk '/^MemFree/ { print $2 }' /proc/meminfo
[ -n "${3:-}" ] || exit 0
grep -i ' t ' /proc/kallsyms
echo 1 >/proc/sys/kernel/kptr_restrict
sed -n 's/^0x\([0-9a-f]*\)-.* alloc_near.*/\1 t code [twin]/p' /proc/vmallocinfo
