#!/usr/bin/env bash
# SPDX-License-Identifier: MIT
# --vfio and libvirt's <hostdev>, as an ordinary user meets them on a host with an IOMMU. That host is
# the emulated one, and passthrough/host.sh runs in it.
[ -n "${HOLDS_A_CORE:-}" ] || HOLDS_A_CORE=1 exec "$(dirname "$0")/lib/with-cores" 1 "$0"
# shellcheck source=tests/e2e/lib/harness.sh
. "$(dirname "$0")/lib/harness.sh"
# shellcheck source=tests/e2e/lib/libvirt.sh
. "$E2E_LIB/libvirt.sh"
kernel=${KERNELS[-1]}

# The checkout may be closed to that user.
set_up mkdir -p tests/e2e
set_up cp -R "$E2E_LIB" "$E2E_ROOT/tests/e2e/passthrough" tests/e2e
set_up cp "$(build_module "$kernel" examples/edu)/edu.ko" .
set_up install_for_user
set_up as_user "$HVSAN" doctor --kernel "$kernel"

capture as_user timeout -k 40 1200 "$HVSAN" emulate --memory 3G --device edu -- \
	env HVSAN="$HVSAN" TMPDIR=/dev/shm tests/e2e/passthrough/host.sh "$kernel"
cp "$out" tap
pass_on tap
grep -a '^#' tap
require 'the cases in the emulated host all run' out_has '^1\.\.[1-9]'
finish
