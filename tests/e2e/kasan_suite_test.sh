#!/usr/bin/env bash
# SPDX-License-Identifier: MIT
# The kernel's own KASAN suite, unchanged and uninstrumented, on the stock kernel. The suite is its
# own judge: a case passes with a report inside each KUNIT_EXPECT_KASAN_FAIL and none outside.
# shellcheck source=tests/e2e/lib/harness.sh disable=SC2317
. "$(dirname "$0")/lib/harness.sh"
# shellcheck source=tests/e2e/lib/kasan_suite.sh
. "$E2E_LIB/kasan_suite.sh"

# The cases that are not scored. Every other one must run and pass.
need_a_compiler=(kasan_global_oob_right kasan_global_oob_left kasan_stack_oob
	kasan_alloca_oob_left kasan_alloca_oob_right)
not_for_generic_c=(page_alloc_oob_right kmalloc_uaf3 kasan_bitops_tags vmalloc_helpers_tags vmap_tags
	vm_map_ram_tags match_all_not_assigned match_all_ptr_tag match_all_mem_tag rust_uaf)
not_in_a_module=(kmem_cache_double_free_rcu_{1,2,3} copy_to_kernel_nofault_oob)
# It skips itself where freed SLAB_TYPESAFE_BY_RCU objects are held back, as hvsan does.
needs_no_quarantine=(kmem_cache_rcu_reuse)
declare -A nr_cases=([6.12]=57 [7.3]=59)

is_uninstrumented() {
	nm -u "$1" >imports && file_lacks imports asan
}

has_no_smp_locks() {
	readelf -SW "$1" >sections && file_lacks sections smp_locks
}

for kernel in "${KERNELS[@]}"; do
	suite=$E2E_WORK/kasan_suite-$kernel SUITE_SOURCE=
	[ "$kernel" = 6.12 ] || SUITE_SOURCE=$("$E2E_ROOT/tools/fetch-system" "$kernel-source")
	set_up fetch_suite "$suite"
	module=$(build_module "$kernel" "$suite")/kasan_suite.ko
	require "$kernel: it is built without instrumentation" is_uninstrumented "$module"
	mapfile -t cases < <(suite_cases "$suite" "${need_a_compiler[@]}" "${not_for_generic_c[@]}" \
		"${not_in_a_module[@]}" "${needs_no_quarantine[@]}")
	require "$kernel: it has ${nr_cases[$kernel]} cases for generic mode that need no compiler" \
		test "${#cases[@]}" = "${nr_cases[$kernel]}"

	cpus=1
	in_suite quick || cpus=2
	hvsan_run --kernel "$kernel" --cpus $cpus --append kasan_multi_shot --console console \
		--module "$module leave_out=$(IFS=,; echo "${need_a_compiler[*]}")" -- cat /proc/kasan_suite
	failing=0
	if [ "$E2E_ARCH:$kernel" = x86_64:7.3 ]; then
		failing=1
		mapfile -t cases < <(printf '%s\n' "${cases[@]}" | grep -vx kasan_bitops_generic)
		missed "$kernel: kasan_bitops_generic" out_has '^not ok [0-9]+ kasan_bitops_generic$'
		also "no LOCK prefix is marked" has_no_smp_locks "$module"
		also "only the four one-byte atomics are missed" file_count_is "$out" '^# line [0-9]+: ' 4
	fi
	score_suite "$kernel: " "${cases[@]}"
	require "$kernel: no other case fails" file_count_is "$out" '^not ok' $failing
done
finish
