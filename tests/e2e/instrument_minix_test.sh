#!/usr/bin/env bash
# SPDX-License-Identifier: MIT
# A real driver, instrumented: minix from Debian's kernel source, as it is and with a planted bug.
# shellcheck source=tests/e2e/drivers/host.sh disable=SC2317
. "$(dirname "$0")/drivers/host.sh"

# Unpacking takes a while, so the folder is kept for as long as the package stays the same.
fetch_minix() {
	local tarball=/usr/src/linux-source-6.12.tar.xz kept=$E2E_WORK/minix-source stamp
	stamp=$(stat -c '%s %Y' "$tarball") || return
	mkdir -p "$kept"
	if [ "$(cat "$kept/package" 2>/dev/null)" != "$stamp" ]; then
		tar -xf "$tarball" -C "$kept" --strip-components=2 --occurrence \
			linux-source-6.12/fs/minix/{Makefile,minix.h,{bitmap,dir,file,inode,namei}.c} \
			linux-source-6.12/fs/minix/itree_{common,v1,v2}.c && echo "$stamp" >"$kept/package"
	fi
	cp -R "$kept/minix" .
}

# The path to a block has three steps once a file is past 519 KiB.
plant_bug() {
	sed -i '/^static .*get_block(/,/^}/s/int offsets\[DEPTH\];/int offsets[DEPTH - 1];/' \
		minix/itree_common.c
	file_count_is minix/itree_common.c 'offsets\[DEPTH - 1\]' 1
}

run_minix() {
	make_image minix.img 8M mkfs.minix -1
	hvsan_run --kernel 6.12 --instrument=inline --module ./minix --console console "$@" \
		--disk minix.img --add files.tar --add files.md5 --add work.sh -- sh work.sh
}

cat >work.sh <<'END'
set -e
mkdir -p /mnt
mount -t minix /dev/vda /mnt
tar -xf files.tar -C /mnt
mv /mnt/files /mnt/moved && ln -s moved /mnt/files
umount /mnt
mount -t minix /dev/vda /mnt
(cd /mnt && md5sum -c) <files.md5
rm -r /mnt/moved/[0-4] /mnt/moved/large
umount /mnt
END
mkdir files && seq 200000 >files/large
make_files 100

check "the driver comes from Debian's linux-source-6.12" fetch_minix
run_minix
check "101 files read back with the right checksums" file_count_is "$out" ': OK$' 101
check_silence "unchanged" 100
check "fsck agrees" quietly fsck.minix -f minix.img

check "a stack buffer is made one too short" plant_bug
run_minix --json report.json
check "the overflow is reported" ended_with 99 'BUG: KASAN: stack-out-of-bounds in .* \[minix\]'
check "the report names the buffer" err_has "^ \[[0-9]+, [0-9]+\) 'offsets'$"
check "in JSON, the write is just past it" json_is report.json '[
	int(f["address"], 16) - int(f["variable"]["start"], 16) - v["offset"] - v["size"]
	for f in d["findings"] for v in f["variable"]["locals"] if v["name"] == "offsets"] == [0]'
check "the JSON follows the schema" python3 -c 'import json, jsonschema, sys
jsonschema.validate(*(json.load(open(name)) for name in sys.argv[1:]))' \
	report.json "$E2E_ROOT/docs/hvsan.schema.json"
finish
