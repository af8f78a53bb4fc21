#!/bin/sh
# SPDX-License-Identifier: MIT
# guest.sh CASE...: put the drivers of passed-through devices to work, and print TAP. Each disk
# starts with the file "pattern", and the host looks for a second copy behind it afterwards.
# shellcheck disable=SC2317 # check calls the functions
PATTERN_KIB=256

check() {
	if (shift && "$@") >&2; then echo "ok - $1"; else echo "not ok - $1"; fi
}

eventually() {
	for _ in $(seq 300); do
		"$@" && return
		sleep 0.2
	done
	return 1
}

devices_of() { find "/sys/bus/pci/drivers/$1" -name '0000:*' | sort; }
has_devices() { [ "$(devices_of "$1" | wc -l)" = "$2" ]; }

# interrupts_came CHIP NAME
interrupts_came() {
	grep -E "$1.*$2" /proc/interrupts | awk '{ print; sum += $2 } END { exit !sum }'
}

find_disk() {
	disk=$(find "$(devices_of "$1")/" -name dev \( -path '*/block/sd?/dev' -o -path '*/nvme?n1/dev' \))
	disk=/dev/$(basename "${disk%/dev}")
	[ -b "$disk" ]
}

# reads_pattern DRIVER COPY
reads_pattern() {
	eventually find_disk "$1" &&
		dd status=none if="$disk" of=copy bs=${PATTERN_KIB}k skip="$2" count=1 iflag=direct &&
		cmp copy pattern
}

moves_blocks() {
	reads_pattern "$1" 0 &&
		dd status=none if=pattern of="$disk" bs=${PATTERN_KIB}k seek=1 oflag=direct conv=fsync &&
		reads_pattern "$1" 1
}

has_carrier() { [ "$(cat "/sys/class/net/$1/carrier")" = 1 ]; }
card_of() { basename "$(devices_of "$1" | sed -n "$2p")"/net/*; }
is_elsewhere() { [ "$(readlink "/proc/$1/ns/net")" != "$(readlink /proc/self/ns/net)" ]; }
is_listening() { nsenter -t "$1" -n netstat -ltn | grep -q :7000; }

# The far card has a namespace of its own, or the kernel would take a short cut.
moves_frames() {
	near=$(card_of "$1" 1) far=$(card_of "$1" 2)
	unshare -n sleep 600 &
	holder=$!
	trap 'nsenter -t $holder -n ip link set "$far" netns 1; kill $holder' EXIT
	eventually is_elsewhere $holder && ip link set "$far" netns $holder || return
	nsenter -t $holder -n ifconfig "$far" 192.168.7.2 up && ifconfig "$near" 192.168.7.1 up || return
	nsenter -t $holder -n nc -l -p 7000 -e sh -c "head -c $((PATTERN_KIB * 1024)) | md5sum" &
	eventually has_carrier "$near" && eventually is_listening $holder &&
		eventually ping -c 1 -W 1 192.168.7.2 &&
		timeout 120 nc 192.168.7.2 7000 -e sh -c 'cat pattern; cat >answer' &&
		[ "$(cat answer)" = "$(md5sum <pattern)" ] && interrupts_came "$2" "$near" &&
		ifconfig "$near" 0.0.0.0 down
}

# unbinds_and_unloads DRIVER MODULE...
unbinds_and_unloads() {
	[ -n "$(devices_of "$1")" ] || return
	for device in $(devices_of "$1"); do
		basename "$device" >"/sys/bus/pci/drivers/$1/unbind" || return
	done
	has_devices "$1" 0 && shift && rmmod "$@"
}

survives_reset() { echo 1 >"$(devices_of nvme)/reset" && reads_pattern nvme 1; }

# The bus is scanned anew, so the kernel sizes the BARs again and moves them.
survives_rescan() {
	device=$(readlink -f "$(devices_of nvme)")
	before=$(cat "$device/resource")
	echo 1 >"$device/remove" && echo 1 >/sys/bus/pci/rescan && eventually has_devices nvme 1 &&
		[ "$(cat "$device/resource")" != "$before" ] && reads_pattern nvme 1
}

# disk DRIVER CHIP
disk() {
	check "$1 reads and writes its disk" moves_blocks "$1"
	check "$1 interrupts by $2" interrupts_came "$2" "$1"
}

for case in "$@"; do
	case $case in
	nvme)
		disk nvme MSI
		check 'nvme works after a function-level reset' survives_reset
		check 'nvme works after its BAR has moved' survives_rescan
		check 'nvme unbinds and unloads' unbinds_and_unloads nvme nvme nvme_core
		;;
	usb)
		disk xhci_hcd MSI
		check 'xhci and usb-storage unbind and unload' eval \
			'rmmod uas 2>/dev/null; unbinds_and_unloads xhci_hcd usb_storage xhci_pci xhci_hcd'
		;;
	ahci)
		disk ahci MSI
		check 'ahci unbinds and unloads' unbinds_and_unloads ahci ahci libahci
		;;
	e1000e)
		check 'e1000e sends a file to its twin, by MSI-X' moves_frames e1000e MSI
		check 'e1000e unbinds and unloads' unbinds_and_unloads e1000e e1000e
		;;
	ne2k)
		check 'ne2k-pci sends a file to its twin, by ports and INTx' moves_frames ne2k-pci IO-APIC
		check 'ne2k-pci unbinds and unloads' unbinds_and_unloads ne2k-pci ne2k_pci
		;;
	esac
done
