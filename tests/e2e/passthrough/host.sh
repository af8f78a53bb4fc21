#!/usr/bin/env bash
# SPDX-License-Identifier: MIT
# host.sh KERNEL: the cases of vfio_test.sh. This host's one spare device is an edu.
# shellcheck disable=SC2016,SC2317 # eval expands what is quoted; check calls the functions
edu=$PWD/edu.ko cache=$HOME/.cache
# shellcheck source=tests/e2e/lib/harness.sh
. "$(dirname "$0")/../lib/harness.sh"
# shellcheck source=tests/e2e/lib/libvirt.sh
. "$E2E_LIB/libvirt.sh"
SPARE=0000:00:10.0
OPTIONS=(--kernel "$1" --memory 256M --module "$edu" --append kasan_multi_shot)
COMMAND=(sh -c 'echo hello >/dev/edu && cat /dev/edu')

driver_is() { [ "$(basename "$(readlink "/sys/bus/pci/devices/$1/driver")")" = "$2" ]; }

busy=$(basename "$(find /sys/bus/pci/drivers/virtio-pci -name '0000:*' | head -n 1)")
capture prlimit --memlock=8388608 "$HVSAN" run --kernel "$1" --vfio "$busy" -- true
check 'a device that the host drives is refused' \
	ended_with 125 "$busy is bound to virtio-pci.*driverctl .* $busy vfio-pci"
also 'the host keeps it' driver_is "$busy" virtio-pci
check 'a low limit on locked memory is named too' err_has 'locked memory is 8 MiB.*prlimit --memlock=[0-9]+'

capture "$HVSAN" doctor --kernel "$1" --vfio "$busy"
check 'doctor names the lack' out_has "^MISSING +--vfio: $busy is bound to virtio-pci"
also 'and fails' status_is 1
capture "$HVSAN" doctor --kernel "$1" --vfio $SPARE
check 'doctor passes a device that is ready' out_has '^ok +--vfio: '
also 'and succeeds' status_is 0

# The cure that hvsan names has to be enough.
capture prlimit --memlock=0 "$HVSAN" run "${OPTIONS[@]}" --vfio $SPARE -- true
limit=$(grep -oP 'memlock=\K[0-9]+' "$err")
capture prlimit --memlock="$limit" "$HVSAN" run "${OPTIONS[@]}" --vfio ${SPARE#0000:} -- "${COMMAND[@]}"
check '--vfio works within the limit that hvsan asks for' ended_with 99 'use-after-free in edu_interrupt'
also 'the text goes to the device and back' out_is hello

trap end_libvirt EXIT
mkdir -p run .config/libvirt
set_up start_daemon virtlogd
set_up start_daemon libvirtd
XDG_CACHE_HOME=$cache "$HVSAN" domain --name card "${OPTIONS[@]}" --vfio $SPARE --console console \
	-- "${COMMAND[@]}" >card.xml
check "hvsan domain leaves the host's drivers to the user" file_has card.xml "<hostdev .*managed='no'"
# This is all that libvirt lets a domain lock, where it sets the limit.
also 'a GiB beyond its memory is enough' [ "$limit" -le $(((256 + 1024) << 20)) ]
capture virsh define card.xml
[ "$status" != 0 ] || capture virsh start card
check 'libvirt starts a domain with a <hostdev>' status_is 0
also 'it runs to its end' eventually eval '[ "$(virsh domstate card)" = "shut off" ]'
also 'the text goes to the device and back' file_has console '^hello'
also 'the report is in its log' file_has "$(domain_log card)" 'use-after-free in edu_interrupt'
finish
