#!/usr/bin/env bash
# SPDX-License-Identifier: MIT
# Debian's ext4 and jbd2, watched in the default mode, on 300 files on a RAM disk.
# shellcheck source=tests/e2e/drivers/host.sh
. "$(dirname "$0")/drivers/host.sh"

cat >work.sh <<'END'
set -e
mkdir -p /mnt
cat ext4.img >/dev/ram0
mount -t ext4 /dev/ram0 /mnt
tar -xf files.tar -C /mnt
umount /mnt
mount -t ext4 /dev/ram0 /mnt
(cd /mnt && md5sum -c) <files.md5
rm -r /mnt/files
echo "left: $(ls /mnt)"
umount /mnt
END

make_files 300
make_image ext4.img 12M mkfs.ext4 -q -b 1024
for kernel in "${KERNELS[@]}"; do
	hvsan_run --kernel "$kernel" --module 'brd rd_nr=1 rd_size=16384' --module ext4 \
		--watch module:ext4 --watch module:jbd2 --console console --json run.json \
		--add ext4.img --add files.tar --add files.md5 --add work.sh -- sh work.sh
	check "$kernel: 300 files read back with the right checksums" file_count_is "$out" ': OK$' 300
	also "$kernel: all are removed" out_has '^left: lost\+found$'
	check_silence "$kernel" 1000
	check "$kernel: under 2% of the trapped instructions are single-stepped" \
		json_is run.json '(e := d["summary"]["exits"])["traps"] > 10000 and e["steps"] < e["traps"] / 50'
done
finish
