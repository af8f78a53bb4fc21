#!/bin/sh
# SPDX-License-Identifier: MIT
# guest.sh WARM_UP ROUNDS SECONDS WORK...: set up each piece of work and time it, in the guest.
set -e
warm_up=$1 rounds=$2 seconds=$3
shift 3
for work; do
	case $work in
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
		sleep 2
		;;
	esac
	./work "$work" "$warm_up" "$rounds" "$seconds"
	[ "$work" != files ] || umount /mnt
done
awk '/^MemFree/ { print "free", $2 }' /proc/meminfo
