#!/bin/sh
# SPDX-License-Identifier: MIT
# guest.sh WORKLOAD...: real work for stock drivers, in the guest. Each workload runs twice, with its
# modules loaded before and unloaded after; what the first round stores, the second must find.
here=$PWD

tool() {
	program=$1
	shift
	"$here/tools/ld-linux-x86-64.so.2" --library-path "$here/tools" "$here/tools/$program" "$@"
}

# File systems ask for this hash at the mount, in the kernels that have it as a module.
modprobe -q crc32c_generic

load() {
	modprobe -a "$@"
}

# Two writers at once, one for each vCPU.
store() {
	mkdir /mnt/a /mnt/b
	tar -xf files.tar -C /mnt/a &
	tar -xf files.tar -C /mnt/b
	wait $!
	cp files.tar /mnt/big
	sync
	mv /mnt/a /mnt/renamed
	ln /mnt/big /mnt/link
}

verify() {
	(cd /mnt/renamed && md5sum -cs "$here/files.md5") &
	(cd /mnt/b && md5sum -cs "$here/files.md5")
	wait $!
	cmp files.tar /mnt/link
	rm -r /mnt/b /mnt/big
}

# use_file_system TYPE DEVICE [OPTIONS]
use_file_system() {
	mount -t "$1" -o "${3:-rw}" "$2" /mnt
	if [ "$round" = 1 ]; then store; else verify; fi
	umount /mnt
}

work_ext4() {
	load ext4
	use_file_system ext4 /dev/vda
	rmmod ext4 jbd2
}

work_xfs() {
	load xfs
	use_file_system xfs /dev/vdb
	rmmod xfs
}

work_btrfs() {
	load btrfs
	use_file_system btrfs /dev/vdc compress=lzo
	rmmod btrfs
}

work_loop() {
	load loop ext4
	losetup /dev/loop0 loop.img
	use_file_system ext4 /dev/loop0
	losetup -d /dev/loop0
	rmmod loop
}

work_dm_crypt() {
	load ecb xts dm_crypt
	key=$(sha512sum <files.tar | cut -c-128)
	tool dmsetup create secret --noudevsync --table "0 8192 crypt aes-xts-plain64 $key 0 /dev/vdd 0"
	[ "$round" = 2 ] || dd if=files.tar of=/dev/dm-0 bs=64k conv=fsync 2>/dev/null
	head -c "$(stat -c %s files.tar)" /dev/dm-0 | cmp - files.tar
	tool dmsetup remove secret --noudevsync
	[ "$(head -c 10240 /dev/vdd | grep -c files/)" = 0 ]
	rmmod dm_crypt dm_mod
}

far() {
	nsenter -t "$far_pid" -n "$@"
}

# 10.1.0.1 on a bridge, and 10.1.0.2 behind one of its ports in another namespace.
network_up() {
	load veth bridge
	mkfifo /tmp/ready
	unshare -n sh -c 'echo >/tmp/ready; exec httpd -f -p 80' &
	far_pid=$!
	read -r _ </tmp/ready
	rm /tmp/ready
	ip link add type veth
	ip link set veth1 netns "$far_pid"
	brctl addbr br0
	brctl addif br0 veth0
	ip link set veth0 up
	ifconfig br0 10.1.0.1 netmask 255.255.255.0 up
	far ifconfig veth1 10.1.0.2 netmask 255.255.255.0 up
}

network_down() {
	ip link del br0
	ip link del veth0
	kill "$far_pid"
	rmmod veth bridge
}

traffic() {
	ping -q -A -c 10 -s 3000 -w 120 10.1.0.2 >/dev/null
	wget -qO- http://10.1.0.2/files.tar | cmp - files.tar &
	wget -qO- http://10.1.0.2/files.tar | cmp - files.tar
	wait $!
}

work_bridge() {
	network_up
	traffic
	network_down
}

# Replies get in only if conntrack knows them, and the counter shows that the rule saw them.
work_nftables() {
	load nf_conntrack nf_tables nft_ct
	tool nft -f - <<-'END'
		table inet test {
			set servers { type ipv4_addr; flags interval; elements = { 10.1.0.2-10.1.0.9 }; }
			set ports { type inet_service; elements = { 22, 80, 443 }; }
			chain input {
				type filter hook input priority 0; policy drop;
				ip saddr @servers tcp sport @ports ct state established counter accept
				ct state established,related accept
			}
		}
	END
	network_up
	traffic
	tool nft list ruleset | grep -q 'counter packets [1-9]'
	tool nft flush ruleset
	network_down
	unload_when_idle nft_ct nf_tables nf_conntrack
}

# Rules and namespaces are torn down by workers, which keep their modules for a moment.
unload_when_idle() {
	for module; do
		for _ in $(seq 100); do
			[ "$(cat "/sys/module/$module/refcnt")" != 0 ] || break
			sleep 0.2
		done
		rmmod "$module"
	done
}

mkdir -p /mnt
for name; do
	started=$(date +%s)
	# Not in a condition, where the shell would ignore -e.
	(
		set -e
		for round in 1 2; do "work_$name"; done
		echo "$name: right ($(($(date +%s) - started)) s)"
	)
done
