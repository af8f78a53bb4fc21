#!/usr/bin/env bash
# SPDX-License-Identifier: MIT
# Debian's own initrd and root, with systemd and udev, boot and shut down in silence on two vCPUs.
# The guest is libvirtd's child, so the area as a whole holds the cores for it.
# shellcheck disable=SC2317 # set_up calls the functions
[ -n "${HOLDS_CORES:-}" ] || HOLDS_CORES=1 exec "$(dirname "$0")/lib/with-cores" 2 "$0"
# shellcheck source=tests/e2e/lib/harness.sh
. "$(dirname "$0")/lib/harness.sh"
# shellcheck source=tests/e2e/lib/libvirt.sh
. "$E2E_LIB/libvirt.sh"
PATH=$PATH:/usr/sbin:/sbin
LIMIT=${LIMIT:-1200}

release=$(release_of "${KERNELS[-1]}")

make_root_disk() {
	local units=root/etc/systemd/system

	mkdir root && tar -xf "$("$E2E_ROOT/tools/fetch-system" debian)/root.tar" -C root --exclude='./dev/*' &&
		mkdir -p root/lib/modules && cp -a "/lib/modules/$release" root/lib/modules || return
	printf '%s\n' '[Unit]' After=multi-user.target SuccessAction=poweroff FailureAction=poweroff \
		'[Service]' Type=oneshot "ExecStart=sh -c '(systemctl is-active multi-user.target; dpkg --verify \
		systemd; nproc; lsmod) >/booted'" >"$units"/last.service
	ln -s ../last.service "$units"/multi-user.target.wants
	mkfs.ext4 -q -d root root.img 2G && rm -r root
}

define() {
	as_user "$HVSAN" domain --name debian --kernel "$release" --cpus 2 --initrd initrd --disk root.img \
		--watch all --watch module:ext4 --watch module:virtio_blk --append 'root=/dev/vda rw kasan_multi_shot' \
		--console console --json run.json >debian.xml && virsh define debian.xml
}

cp "/boot/initrd.img-$release" initrd 2>/dev/null || set_up mkinitramfs -o initrd "$release"
set_up make_root_disk
require "libvirtd starts" start_libvirt || finish
set_up define
set_up virsh start debian
check "$release: the system boots and powers off" eventually state_is debian "shut off (shutdown)"
capture debugfs -R 'cat /booted' root.img
also "it reached multi-user.target" out_has '^active$'
also "on two vCPUs" out_has '^2$'
also "udev has loaded drivers" out_has '^button '
sed 's/^/# /' run.json
check "$release: hvsan stays silent" json_is run.json 'd["result"] == "clean" and not d["findings"]'
also "the kernel warns of nothing" file_lacks console 'WARNING:|BUG|Oops|Call Trace'
also "the whole heap was guarded" json_is run.json 'd["summary"]["objects"]["guarded"] > 100000'
finish
