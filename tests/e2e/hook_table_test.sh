#!/usr/bin/env bash
# SPDX-License-Identifier: MIT
# The table of allocator functions, held against the symbols and BTF of kernels that cannot be booted:
# the archive has their images, and no headers to build the agent with.
# shellcheck source=tests/e2e/lib/harness.sh
. "$(dirname "$0")/lib/harness.sh"

images=$("$E2E_ROOT/tools/fetch-system" images)

since() { printf '%s\n' "$1" "$series" | sort -VC; }

for series in 6.16 6.17 6.18 6.19 7.0 7.1 7.2; do
	mkdir unpacked
	capture "${HVSAN%/*}/tests/resolve-hooks" "$images/vmlinuz-$series".* unpacked
	rm -r unpacked
	grep -E 'refused|unknown' "$out" | sed 's/^/# /'
	check "$series: every function and argument that is needed is found" status_is 0
	also "nothing is missing" file_lacks "$out" '^refused'
	also "BTF has every prototype" file_lacks "$out" '=unknown'
	also "the table is whole" test "$(wc -l <"$out")" -ge 70

	# Without these a kernel would start, and check less.
	check "$series: pages are seen on their frozen paths" \
		out_has '^__alloc_frozen_pages_noprof pages_alloc GFP=0 ORDER=1$'
	also "frees too" out_has '^__free_frozen_pages pages_last_put PAGE=0 ORDER=1 FREE_FLAGS=2$'
	also "bulk allocation has no list" out_has '^alloc_pages_bulk_noprof .* NR_PAGES=3 PAGES=4$'
	also "kfree_rcu() gets the backing object" out_has '^kvfree_call_rcu slab_free_rcu CALLBACK=0 OWNER=1$'
	if since 6.18; then
		check "$series: arguments are found beyond the new alignment" \
			out_has '^__kvmalloc_node_noprof slab_alloc SIZE=0 ALIGNMENT=2 GFP=3$'
		for name in krealloc kvrealloc vrealloc; do
			also "$name()" out_has "^${name}_node_align_noprof .* POINTER=0 SIZE=1 ALIGNMENT=2 GFP=3\$"
		done
		check "$series: kmalloc_nolock() is hooked" out_has '^_?kmalloc_nolock_noprof .* SIZE=0 GFP=1$'
		also "and kfree_nolock()" out_has '^kfree_nolock '
		check "$series: moved objects are kept out of sheaves" out_has '^__kfree_rcu_sheaf .* POINTER=1$'
	else
		check "$series: kvmalloc() has a hook of its own" out_has '^__kvmalloc_node_noprof .* SIZE=0 GFP=2$'
		for name in krealloc kvrealloc vrealloc; do
			also "$name()" out_has "^${name}_noprof .* POINTER=0 SIZE=1 GFP=2\$"
		done
	fi
done
finish
