#!/usr/bin/env python3
# SPDX-License-Identifier: MIT
"""--mode hw-tags on stock kernels: what MTE catches, what it costs, and its boot parameters."""

import json
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

sys.dont_write_bytecode = True
sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "lib"))

from heap_bugs import PANIC, Memory, double_free, invalid_free, out_of_bounds, use_after_free
from heap_lab import EXIT_REPORT, KERNELS, SUITE, Boot, Case, Through, check, finish

HW_TAGS = ["--mode", "hw-tags"]
TAGS = {"pointer_tag": "ff", "memory_tag": "fe", "shadow": "fe"}
NO_TAGS = {"pointer_tag": None}

ODD = Memory("kmalloc 123", 123, cache="kmalloc-128")
EVEN = Memory("kmalloc 64", 64, cache="kmalloc-64")
LARGE = Memory("kmalloc 10001", 10001, kind="large", promises="is_aligned 4096; is_linear 10000")
VMALLOC = Memory("vmalloc 5001", 5001, "vfree", kind="vmalloc")
PAGES = Memory("alloc_pages 2", 16384, "put_page", kind="pages", promises="is_sendable")
HEAP = [
    replace(ODD, promises="is_linear 122; is_not_sendable; memset 0 123; scratch_clear; "
                          "scatterlist_out 0 123; scratch_is_pattern 123"),
    EVEN,
    Memory("kzalloc 1", 1, cache="kmalloc-8", promises="is_zero 0 1"),
    Memory("kmalloc 512", 512, "kfree_bulk", "kmalloc-512", promises="is_aligned 512"),
    Memory("kmalloc 2048", 2048, "kfree_sensitive", "kmalloc-2k", promises="is_aligned 2048"),
    Memory("kmalloc 4096", 4096, cache="kmalloc-4k", promises="is_aligned 4096"),
    Memory("kmalloc_dma 50", 50, cache="dma-kmalloc-64", promises="is_in_dma_zone 49"),
    Memory("cache 200 256; cache_zalloc", 200, "cache_free", "lab_cache", cleanup="cache_destroy",
           promises="is_aligned 256; is_zero 0 200"),
    Memory("pool_of_kmalloc 123; pool_alloc", 123, "pool_free", "kmalloc-128", cleanup="pool_destroy"),
    Memory("kmalloc 100; memset 0 100; krealloc 120", 120, cache="kmalloc-128",
           promises="is_pattern 0 100"),
    Memory("kmalloc 123; krealloc 70", 70, cache="kmalloc-128"),
    LARGE,
]


def next_granule(memory):
    return -(-memory.size // 16) * 16


def every_allocator():
    for memory in HEAP:
        yield from out_of_bounds(memory, "write", next_granule(memory), **TAGS)
        yield from out_of_bounds(memory, "read", -1, **TAGS)
        yield from use_after_free(memory, "read", 0, 1, **TAGS)
    yield from use_after_free(PAGES, "write", 16376, **TAGS)
    yield from double_free(ODD, **TAGS)
    yield from invalid_free(ODD, 16)

    yield from out_of_bounds(VMALLOC, "read", next_granule(VMALLOC), **TAGS)
    yield from out_of_bounds(VMALLOC, "read", 8192, **NO_TAGS)
    yield from use_after_free(VMALLOC, **NO_TAGS)
    # Whoever is given a page by vmalloc_to_page() may use all of it, so its redzone goes.
    yield Case("vmalloc 5001; memset 0 5001; has_vmalloc_page 5000; read 5008 1; vfree", missed=True)


def last_granule():
    """MTE misses an overflow within an object's last granule. The slack's pattern and checked calls do not."""
    yield Case("kmalloc 123; read 123 1; kfree", missed=True)
    yield Case("kmalloc 123; write 124 1; kfree",
               {"type": "slab-out-of-bounds", "offset": 124, "function": "lab_kfree", **NO_TAGS})
    for verb in ("memset", "copy_to_user"):
        yield from out_of_bounds(ODD, verb, 0, 124, **NO_TAGS)
    yield from out_of_bounds(ODD, "read", 122, 8, **TAGS)


def contexts(cpus):
    """Each exception, each new task and each exec turns checks off, unless the agent sees to it."""
    yield from out_of_bounds(EVEN, "write", 64, **TAGS, trace=Through("lab_write", "vfs_write"))
    for context in ("irq", "softirq"):
        yield from use_after_free(EVEN, f"{context} read", **TAGS,
                                  trace=Through("lab_read", f"lab_{context}_handler"))
    for cpu in range(cpus):
        yield from use_after_free(EVEN, f"cpu{cpu} write", cpu=cpu, **TAGS, trace=Through("lab_worker"))


def instructions():
    """Each bad instruction gets one report, has its effect, and leaves tag checks on."""
    for verb, length in [("pair_read", 16), ("pre_index_write", 8), ("exclusive_read", 8),
                         ("lse_swap", 8), ("atomic_inc", 4), ("vector_read", 16)]:
        yield from out_of_bounds(EVEN, verb, 64, length, **TAGS)
    for verb in ("copy_to_user", "copy_from_user", "kmemdup_object"):
        yield from out_of_bounds(ODD, verb, 0, 140, **TAGS)
    yield Case("kmalloc 64; kfree; exclusive_pair 0", {"type": "slab-use-after-free"})
    yield Case("trample 64 40000", {"type": "slab-out-of-bounds", "size": 40000})


def closed_neighbours():
    """Poison closes a page that other cells share. Their tags must still be set, and checked."""
    yield Case("kmalloc 300; poison 32 16; read 32 1; kfree", {"offset": 32, "function": "lab_read"})
    beside = "kmalloc 300; poison 32 16; remember; kzalloc 300; {}; swap; read 0 8; kfree"
    yield Case(beside.format("is_zero 0 300; kfree"))
    yield Case(beside.format("kfree; read 0 1"), {"type": "slab-use-after-free"})
    yield from use_after_free(Memory("kmalloc 300", 300, cache="kmalloc-512"), **TAGS)


def deliberate_over_reads():
    for size in (2, 16, 61, 64):
        steps = "; ".join(f"{verb} 1 {size - 2}" for verb in
                          ("strscpy", "hashlen_string", "full_name_hash", "csum_partial"))
        yield Case(f"kstrdup {size}; {steps}; kfree")
    for size, misalignment in [(16, 3), (19, 0), (32, 9)]:
        yield Case(f"kstrdup {size}; compare_tails {size} {misalignment}; kfree")
    yield Case("kmalloc 16; read_nofault 12 8; kfree; read_nofault 0 8")


def synchronous(kernel, cpus):
    cases = [*every_allocator(), *last_granule(), *contexts(cpus), *instructions(),
             *closed_neighbours(), *deliberate_over_reads(),
             Case("kstrdup 16; strscpy 1 14; read 16 1; kfree", {"function": "lab_read"})]
    later = {"a program is checked from its exec on": "kmalloc 32; read 32 1; kfree",
             "so is a CPU that has been offline": f"kmalloc 48; cpu{cpus - 1} read 48 1; kfree"}
    replug = "for on in 0 1; do echo $on >/sys/devices/system/cpu/cpu1/online || exit; done" * (cpus > 1)
    boot = Boot(f"{kernel}, {cpus} vCPU", cases, kernel, cpus, options=HW_TAGS,
                after="\n".join([replug, *(f"/bin/echo '{steps}' >/proc/heap_lab"
                                           for steps in later.values())])).judge()
    for what, steps in list(later.items())[:cpus]:
        boot.expect(what, [len(o.reports) for o in boot.outcomes if o.steps == steps] == [1])
    boot.require("no object was skipped", boot.count("skipped") == 0)


def with_json(name, cases, status=EXIT_REPORT):
    with tempfile.NamedTemporaryFile() as file:
        boot = Boot(name, cases, options=[*HW_TAGS, "--memory", "256M", "--json", file.name]).judge(status)
        return boot, json.loads(Path(file.name).read_text())


def cost():
    """In 256 MiB, 40,000 objects are more than the quarantine holds."""
    cases = [Case("kmalloc 64; hammer 1000000; kfree"),
             Case("churn 40000 1", {"type": "slab-use-after-free", **TAGS}),
             Case("churn 300; kzalloc 64; is_zero 0 64; kfree")]
    # The self-test reads freed vmalloc areas, which no tag checks, so each boot has some traps.
    _, idle = with_json("no work", [Case("kmalloc 64; kfree")], 0)
    boot, result = with_json("cost", cases)
    exits, objects = result["summary"]["exits"], result["summary"]["objects"]
    print(f"# {exits}, {objects}")
    boot.expect("every object is tagged", objects["tagged"] > 40300 and not objects["skipped"])
    boot.expect("a million accesses make no trap", exits["traps"] == idle["summary"]["exits"]["traps"])
    boot.expect("nor do they, or the objects, make a hypercall each", exits["hypercalls"] < 1000)
    boot.expect("the JSON has the tags", result["findings"][0]["tags"] == {"pointer": 255, "memory": 254})


def late_faults(boot):
    text = boot.console
    return text.count("] BUG: KASAN: invalid-access\n"), text.count("] Asynchronous fault: no details")


def asynchronous():
    """A report comes after its step's end, so only the sum of them is judged."""
    quiet = [*deliberate_over_reads(), Case("vmalloc 100; read 200 1; vfree")]
    bugs = ["kmalloc 64; write 64 1; kfree", "kmalloc 64; kfree; read 0 1",
            "kmalloc 64; kfree; cpu1 write 0 8", "kmalloc 64; irq write -1 1; kfree"]
    # A sample of one in four leaves three of these twelve checked.
    bugs += ["alloc_pages 2; put_page; write 0 1"] * 12
    boot = Boot("async", quiet, cpus=2, options=HW_TAGS,
                append="kasan_multi_shot kasan.mode=async kasan.vmalloc=off "
                       "kasan.page_alloc.sample=4 kasan.page_alloc.sample.order=2",
                after="\n".join(["dmesg | grep -c KASAN",
                                 *(f"echo '{bug}' >/proc/heap_lab; /bin/true" for bug in bugs)]))
    boot.judge().expect("over-reads, and vmalloc with kasan.vmalloc=off, are silent", boot.stdout == "0\n")
    check("async: reads, writes and sampled pages each get the kernel's report without details",
          [] if late_faults(boot) == (7, 7) and boot.console.count("BUG:") == 7 else
          [f"{late_faults(boot)} reports"], boot.console.splitlines()[-60:])


def asymmetric():
    cases = [*use_after_free(EVEN, "read", **TAGS), Case("kmalloc 64; write 63 1; kfree")]
    boot = Boot("asymm", cases, KERNELS[0], options=HW_TAGS,
                append="kasan_multi_shot kasan.mode=asymm kasan.fault=panic_on_write",
                after="echo 'kmalloc 64; write 64 1' >/proc/heap_lab; sleep 5").judge()
    boot.expect("a write is reported late, and panics", late_faults(boot) == (1, 1) and PANIC in boot.console)


def main():
    synchronous(KERNELS[-1], 2)
    asynchronous()
    if SUITE == "all":
        if len(KERNELS) > 1:
            synchronous(KERNELS[0], 1)
        cost()
    if SUITE != "races":
        asymmetric()
    finish()


if __name__ == "__main__":
    main()
