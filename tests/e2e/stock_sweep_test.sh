#!/usr/bin/env bash
# SPDX-License-Identifier: MIT
# --fail-alloc each with --leaks, over the loading of Debian's own modules.
# shellcheck source=tests/e2e/lib/harness.sh
. "$(dirname "$0")/lib/harness.sh"

# Each is a sweep of its own. A round loads all of a group, so small groups are quicker.
SWEEPS=(
	'dummy veth tun macvlan ifb vrf'
	'vxlan geneve ipip 8021q bonding team'
	'loop brd nbd zram dm_mod dm_crypt'
	'minix fat exfat squashfs isofs udf'
	'cuse overlay uinput vhost_net can ppp_generic'
)

for k in "${KERNELS[@]}"; do
	for group in "${SWEEPS[@]}"; do
		modules=()
		for module in $group; do modules+=(--module "$module"); done
		LIMIT=1800 hvsan_run --kernel "$k" "${modules[@]}" --leaks --fail-alloc each -- true
		tail -n 1 "$err" | sed 's/^/# /'
		check "$k: $group give no finding" ended_with 0 '^hvsan: 0 reports'
		also "every site is failed" err_has '; ([1-9][0-9]*) of \1 sites failed'
	done
done
finish
