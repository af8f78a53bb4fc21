#!/usr/bin/env bash
# SPDX-License-Identifier: MIT
# The kernel's own selftests, unchanged, under --root / and with no further option.
# shellcheck source=tests/e2e/lib/harness.sh
. "$(dirname "$0")/lib/harness.sh"

selftests=$(kernel_source)/tools/testing/selftests
set_up gcc -O2 -D_GNU_SOURCE -o tun "$selftests/net/tun.c"

all_of_tun_passed() { out_has '^# Totals: pass:[1-9][0-9]* fail:0 xfail:0 xpass:0 skip:0 error:0$'; }

for k in "${KERNELS[@]}"; do
	hvsan_run --kernel "$k" --root / -- ./tun
	check "$k: net/tun" ended_with 0 '^hvsan: 0 reports;'
	also "every case passes" all_of_tun_passed

	# A selftest that skips ends with 4.
	LIMIT=1200 hvsan_run --kernel "$k" --root / -- \
		env -C "$selftests/net/netfilter" ./conntrack_icmp_related.sh
	check "$k: net/netfilter/conntrack_icmp_related.sh" ended_with 0 '^hvsan: 0 reports;'
	also "both of its parts pass" file_count_is "$out" '^PASS: icmp' 2
done
finish
