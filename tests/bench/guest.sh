#!/bin/sh
# SPDX-License-Identifier: MIT
# guest.sh ROUNDS SECONDS WORK:WARM_UP...: set up each piece of work and time it, in the guest.
set -e
rounds=$1 seconds=$2
shift 2
for piece; do
	work=${piece%:*} warm_up=${piece#*:}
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
		until grep -qx up /sys/class/net/veth0/operstate; do sleep 0.1; done
		sleep 0.1
		;;
	esac
	./work "$work" "$warm_up" "$rounds" "$seconds"
	[ "$work" != files ] || umount /mnt
done
awk '/^MemFree/ { print "free", $2 }' /proc/meminfo
