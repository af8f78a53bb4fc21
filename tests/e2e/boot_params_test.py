#!/usr/bin/env python3
# SPDX-License-Identifier: MIT
"""KASAN's boot parameters mean what the kernel's documentation says."""

import sys
from pathlib import Path

sys.dont_write_bytecode = True
sys.path.insert(0, str(Path(__file__).resolve().parent / "lib"))

from heap_bugs import BAD_READ, BAD_WRITE, PANIC, READ, STALE_READ, WRITE
from heap_lab import KERNELS, Boot, Case, Through, expect, finish, hvsan_run


def panics():
    Boot("kasan.fault=panic", [Case(BAD_READ, READ, PANIC)],
         append="kasan.fault=panic kasan_multi_shot").judge()

    # With room for four stacks, the object's two have made way for those of ten others.
    cases = [Case(STALE_READ, {"allocated": Through("lab_kmalloc"), "freed": Through("lab_kfree")}),
             Case("kmalloc 123; kfree; remember; churn 10; swap; read 0 1",
                  {"type": "slab-use-after-free", "allocated": [], "freed": []}),
             Case(BAD_WRITE, WRITE, PANIC)]
    Boot("panic_on_write, stack_ring_size", cases,
         append="kasan-multi-shot panic_on_warn=1 kasan.fault=panic_on_write "
                "kasan.stack-ring-size=4").judge()


def less_checking():
    cases = [Case(STALE_READ, {"trace": Through("lab_read"), "allocated": None, "freed": None}),
             Case("vmalloc 100; read 100 1; vfree"),
             *[Case("alloc_pages 1; put_page; read 0 1", {"type": "use-after-free"})] * 4]
    sampled = "alloc_pages 2; put_page; read 0 1"
    boot = Boot("stacktrace=off, vmalloc=off, page_alloc.sample", cases,
                append="kasan_multi_shot kasan.stacktrace=off kasan.vmalloc=off "
                       "kasan.page_alloc.sample=4 kasan.page_alloc.sample.order=2",
                after=f"for i in $(seq 12); do echo '{sampled}' >/proc/heap_lab; done").judge()
    boot.expect("one in four allocations of the sampled order is checked",
                sum(len(o.reports) for o in boot.outcomes if o.steps == sampled) == 3)

    boot = Boot("kasan=off", [Case(BAD_READ)], append="kasan=off").judge(status=0)
    boot.expect("the closing line says that nothing was checked",
                "nothing was checked" in boot.stderr)


def bad_values():
    for parameter in ("kasan=maybe", "kasan.fault=ignore", "kasan.stacktrace=1",
                      "kasan.stack_ring_size=many", "kasan.vmalloc=", "kasan.page_alloc.sample=0",
                      "kasan.page_alloc.sample.order=-1"):
        run = hvsan_run(["--kernel", KERNELS[-1], "--append", parameter, "--", "true"])
        expect(f"{parameter} is refused by name",
               run.returncode == 125 and parameter.split("=")[0] in run.stderr, [run.stderr])


def main():
    for test in (bad_values, panics, less_checking):
        test()
    finish()


main()
