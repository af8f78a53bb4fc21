#!/usr/bin/env bash
# SPDX-License-Identifier: MIT
# The README's example of --device, and the models that are refused before any boot.
# shellcheck disable=SC2016 # the guest expands what is quoted
# shellcheck source=tests/e2e/lib/harness.sh
. "$(dirname "$0")/lib/harness.sh"

refuses 'an unknown model' '--device nvm: QEMU has no model' run --device nvm -- true
refuses 'a model that ignores the IOMMU' 'pvscsi: .*round the IOMMU' run --device pvscsi -- true
refuses 'a disk with no image' 'nvme,file=IMAGE' run --device nvme -- true
refuses 'an option that the model lacks' "QEMU refuses.*edu\.speed" run --device edu,speed=1 -- true
refuses 'a model for an arm64 guest' '--device edu: an arm64' run --arch arm64 --device edu -- true
refuses 'a device that the host lacks' '0000:fe:1f\.7' run --vfio fe:1f.7 -- true
refuses 'both kinds of device' 'one or the other' run --vfio fe:1f.7 --device edu -- true

# edu KERNEL CHIP ARGUMENTS: a read makes the same calls as a write, but correctly.
edu() {
	local module

	module=$(build_module "$1" examples/edu)
	hvsan_run --kernel "$1" --device edu --module "$module/edu.ko" --append "kasan_multi_shot $3" \
		-- sh -c 'echo hello >/dev/edu && cat /dev/edu && grep edu /proc/interrupts && rmmod edu'
	check "$1, $2: the handler's use after free is found" ended_with 99 'slab-use-after-free in edu_interrupt'
	also 'it is in an interrupt, and freed by the writer' report_has 1 '<IRQ>' '^Freed by task' edu_write
	check "$1, $2: the free of the mapped text is found" \
		report_has 2 'dma-free-while-mapped in edu_write' '^Mapped by task' 'device 0000:00:18\.0'
	check "$1, $2: the read gets no report" file_count_is "$err" '^BUG: KASAN' 2
	check "$1, $2: the text goes to the device and back" out_has '^hello$'
	also 'each transfer has interrupted once' out_has "^ *[0-9]+: +2 .*$2.* edu"
}

for kernel in "${KERNELS[@]}"; do
	edu "$kernel" MSI ''
done
in_suite all || finish
edu "${KERNELS[-1]}" IO-APIC pci=nomsi
finish
