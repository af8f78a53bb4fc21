#!/usr/bin/env bash
# SPDX-License-Identifier: MIT
# Shares, disks, entropy, modprobe, firmware, what a booted system has mounted, and the check of DMA,
# all in one boot of each kernel.
# shellcheck source=tests/e2e/lib/harness.sh
. "$(dirname "$0")/lib/harness.sh"

share="$SCRATCH/shared földer"

cat >guest.sh <<'EOF'
cd "$1" || exit
echo "read: $(cat 'from host')"
mkdir -p a/b && echo written >a/b/f && mv a/b a/c && ln -s c/f a/soft && ln a/c/f a/hard
echo more >>a/soft && chmod 4750 a/hard && touch -d '2001-02-03 04:05:06' a/hard
mkdir gone && touch gone/f && rm -r gone
cp big big.copy
echo "entries: $(printf '%s\n' many/* | sort -u | wc -l)"
for way in ../secret relative absolute; do
	cat "$way"
	echo overwritten >"$way"
done 2>/dev/null
mknod device c 1 3 2>/dev/null
exec 3>left-open && echo unflushed >&3

echo "entropy: $(head -c 512 /dev/hwrng | gzip | wc -c)"
modprobe virtio-rng && echo "modprobe finds it loaded"
# The kernel asks for this driver itself, and the driver for a checksum.
mount -t ext4 /dev/vdb /mnt && cp big /mnt && echo "mounted ext4"
modprobe no-such-module 2>/dev/null || echo "no such module"
echo "cache: $(cat /sys/block/vdb/queue/write_cache)"

tunctl -t tap7 >/dev/null && ls -d /sys/class/net/tap7
cp small.img /tmp && mkdir /loop && mount -o loop -t ext4 /tmp/small.img /loop && ls -d /loop/lost+found
dmesg | grep -o 'firmware lab/.* holds .*'
for place in cgroup2:/sys/fs/cgroup mqueue:/dev/mqueue configfs:/sys/kernel/config; do
	type=${place%:*} path=${place#*:}
	grep -q "^$type $path $type " /proc/mounts && echo "has $type"
	mount -t "$type" none "$path" && echo "mounts $type itself"
	mount -t "$type" none "$path" 2>&1 | grep -o 'resource busy'
done

dmesg -c | grep -e WARNING -e BUG
for use in free-when-done free-in-flight send-too-much; do
	echo "$use" >/sys/module/dma_lab/parameters/run && echo "did $use"
done
EOF

prepare() {
	rm -rf "$share" ./*.img
	mkdir -p "$share/many"
	echo hello >"$share/from host"
	head -c 3M /dev/urandom >"$share/big"
	(cd "$share/many" && seq -f 'a-rather-long-name-%g' 700 | xargs touch)
	echo classified >secret
	ln -s ../secret "$share/relative"
	ln -s "$SCRATCH/secret" "$share/absolute"
	truncate -s 1M raw.img
	/sbin/mkfs.ext4 -q ext4.img 32M >/dev/null
	/sbin/mkfs.ext4 -q "$share/small.img" 1M >/dev/null 2>&1
	mkdir -p lab firmware/lab
	printf one >lab/plain.bin
	printf two | zstd >firmware/lab/packed-2.bin.zst
}

writes_arrived() {
	[ "$(cat "$share/a/c/f")" = $'written\nmore' ] && [ "$share/a/hard" -ef "$share/a/soft" ] &&
		[ "$(date -ur "$share/a/hard" +%F)" = 2001-02-03 ] && [ ! -e "$share/gone" ] &&
		cmp "$share/big" "$share/big.copy" && file_has "$share/left-open" unflushed
}
stayed_inside() { file_lacks "$out" classified && [ "$(cat secret)" = classified ]; }
nothing_privileged() { [ "$(stat -c %a "$share/a/hard")" = 750 ] && [ ! -e "$share/device" ]; }

disk_is_clean() {
	/sbin/e2fsck -fn ext4.img >fsck.log 2>&1 && /sbin/dumpe2fs -h ext4.img >>fsck.log 2>&1 &&
		file_lacks fsck.log needs_recovery &&
		/sbin/debugfs -R 'cat big' ext4.img 2>/dev/null | cmp - "$share/big"
}

# The first kernel gets one vCPU, and the second two.
cpus=1
! in_suite races || cpus=2
for k in "${KERNELS[@]}"; do
	prepare
	module=$(build_module "$k" tests/modules/dma_lab)/dma_lab.ko
	cp "$(build_module "$k" tests/modules/firmware_user)/firmware_user.ko" .
	hvsan_run --kernel "$k" --cpus $((cpus++)) --module "$module" --module ./firmware_user.ko \
		--append kasan_multi_shot \
		--share "$share" --disk raw.img --disk ext4.img --add guest.sh -- sh guest.sh "$share"

	check "$k: a share is read" out_has '^read: hello$'
	check "$k: a long folder is listed whole" out_has '^entries: 700$'
	check "$k: writes, renames and links reach the host" writes_arrived
	check "$k: neither .. nor a link leaves the share" stayed_inside
	check "$k: the guest makes no device or set-user-id file" nothing_privileged
	check "$k: entropy flows from the start" out_has '^entropy: 5[1-9][0-9]$'
	also "modprobe still succeeds" out_has '^modprobe finds it loaded$'
	check "$k: opening /dev/net/tun loads its driver" out_has '^/sys/class/net/tap7$'
	check "$k: mount -o loop" out_has '^/loop/lost\+found$'
	check "$k: a module gets the firmware that it names" out_has '^firmware lab/plain.bin holds one$'
	also "by a glob too, and unpacked" out_has '^firmware lab/packed-2.bin holds two$'
	check "$k: cgroup2, mqueue and configfs are mounted" file_count_is "$out" '^has ' 3
	check "$k: a script can mount each of them itself" file_count_is "$out" '^mounts .* itself$' 3
	also "but only once, as in a bare guest" file_count_is "$out" '^resource busy$' 3
	check "$k: the kernel can request modules" out_has '^mounted ext4$'
	check "$k: modprobe fails on an unknown name" out_has '^no such module$'
	check "$k: the disk takes flushes" out_has '^cache: write back$'
	check "$k: a disk left mounted is clean, and holds its data" disk_is_clean
	require "$k: the kernel has no complaint" file_lacks "$out" 'WARNING|BUG'

	require "$k: every transfer completes" file_count_is "$out" '^did ' 3
	require "$k: only the two bad transfers are reported" ended_with 99 '^hvsan: 2 reports'
	check "$k: DMA into a buffer freed in flight" report_has 1 'slab-use-after-free' \
		'Write of size 512 ' 'virtio-blk vda' 'Allocated by task' 'Freed by task' ' free_in_flight'
	check "$k: DMA past the end of a buffer" report_has 2 'slab-out-of-bounds' \
		'Read of size 512 ' 'virtio-blk vda' '500-byte region' ' send_too_much'
done
finish
