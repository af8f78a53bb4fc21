#!/usr/bin/env bash
# SPDX-License-Identifier: MIT
# The checks of a driver's DMA mappings, in one boot of each kernel.
# shellcheck source=tests/e2e/lib/harness.sh
. "$(dirname "$0")/lib/harness.sh"

RIGHT='whole parts many_times beside_a_mapping recycled_page fragments vmalloc_pages list_and_table coherent'
# Each use of tests/modules/map_lab, the type of its report, and what else holds of its finding.
WRONG='map_freed          slab-use-after-free     f["access"] == "write" and f["size"] == 500 and f["object"]["freed"]
map_too_much        slab-out-of-bounds      f["access"] == "read" and f["dma"]["direction"] == "to-device"
map_freed_page      use-after-free          f["object"]["memory"] == "pages"
map_freed_entry     slab-use-after-free     f["dma"]["direction"] == "bidirectional"
map_stack_entry     dma-on-stack            f["size"] == 64
map_stack_page      dma-on-stack            f["size"] == 8
map_vmalloc_page    dma-on-vmalloc          f["object"]["memory"] == "vmalloc"
map_single_vmalloc  dma-on-stack-or-vmalloc f["source"] == "kernel"
free_mapped         dma-free-while-mapped   int(f["dma"]["start"], 16) - int(f["address"], 16) == 100
free_mapped_long_ago dma-free-while-mapped  any(s["function"] in ("map_lab_init", "init_module") and s["module"] == "map_lab" for s in f["dma"]["mapped"]["stack"])
free_mapped_twice   dma-free-while-mapped   f["dma"]["device"] == "map_lab.0"
free_mapped_large   dma-free-while-mapped   f["object"]["memory"] == "large"
free_mapped_pages   dma-free-while-mapped   f["object"]["memory"] == "pages" and f["dma"]["size"] == 500
free_mapped_vmalloc dma-free-while-mapped   f["dma"]["size"] == 4096
free_mapped_entry   dma-free-while-mapped   f["dma"]["mapped"]["stack"][0]["function"] == "dma_map_sg_attrs"'

cat >guest.sh <<'EOF'
# These take over the addresses of map_lab's init code.
modprobe -a dummy veth
for use; do
	echo "$use" >/sys/module/map_lab/parameters/run && echo "did $use"
done
rmmod map_lab && echo unloaded
EOF
echo 'type:dma-free-* caller:free_mapped_element' >suppressions

findings_in() { echo "[f for f in d['findings'] if '$1' in [s['function'].split('.')[0] for s in f['stack']]]"; }
is_silent() { out_has "^did $1\$" && json_is found.json "not $(findings_in "$1")"; }
is_reported() {
	out_has "^did $1\$" && json_is found.json "[f['type'] == '$2' and f['count'] == 1 and
		f['culprit']['module'] == 'map_lab' and bool($3) for f in $(findings_in "$1")] == [True]"
}

for k in "${KERNELS[@]}"; do
	right=$RIGHT wrong=$WRONG
	if [ "$k" = 7.3 ]; then
		right+=' by_phys'
		wrong+=$'\nfree_mapped_phys dma-free-while-mapped f["dma"]["size"] == 500'
	fi
	# shellcheck disable=SC2046,SC2086
	hvsan_run --kernel "$k" --module "$(build_module "$k" tests/modules/map_lab)/map_lab.ko" \
		--append kasan_multi_shot --json found.json --sarif found.sarif \
		--suppressions suppressions --add guest.sh \
		-- sh guest.sh $right $(cut -d' ' -f1 <<<"$wrong") free_mapped_element
	require "$k: the module unloads" out_has '^unloaded$'

	for use in $right; do
		check "$k: $use: no report" is_silent "$use"
	done
	while read -r use type condition; do
		check "$k: $use: $type" is_reported "$use" "$type" "$condition"
	done <<<"$wrong"
	check "$k: a mapped free is suppressed by its type" is_silent free_mapped_element
	also "and there is no other report" \
		ended_with 99 "^hvsan: $(wc -l <<<"$wrong") reports, 1 suppressed;"

	check "$k: the report of a mapping names the device" report_has 1 \
		'^BUG: KASAN: slab-use-after-free in map_freed\+' '^Write of size 500 at addr ' \
		'^The task is mapping this buffer for DMA from device map_lab.0$' '^Freed by task'
	check "$k: the report of a free has the stack that mapped" report_has 8 \
		'^BUG: KASAN: dma-free-while-mapped in free_mapped\+' '^Mapped by task' ' map_for_later[.+]' \
		'^200 bytes at addr .* are still mapped for DMA from device map_lab.0$' '^Allocated by task'
	also "so has SARIF" json_is found.sarif \
		'any(s["message"]["text"] == "Mapped" for r in d["runs"][0]["results"] for s in r["stacks"])'
	also "the JSON keeps to its schema" results json found.json "$E2E_ROOT/docs/hvsan.schema.json"

	in_suite all || continue
	hvsan_run --kernel "$k" --module "$(build_module "$k" tests/modules/map_lab)/map_lab.ko" \
		--json found.json --add guest.sh -- sh guest.sh too_many
	check "$k: more mappings than are remembered" ended_with 0 'checked only in part: not every DMA mapping'
	also "are all made" out_has '^did too_many$'
	also "are no clean run" json_is found.json "d['result'] == 'partial'"
done
finish
