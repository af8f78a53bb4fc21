#!/usr/bin/env python3
# SPDX-License-Identifier: MIT
"""What a line of steps cannot show alone: limits, poison, hibernation, task exit and the run's end."""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

sys.dont_write_bytecode = True
sys.path.insert(0, str(Path(__file__).resolve().parent / "lib"))

from heap_bugs import HEAT, READ, STALE_READ, at_shared_site
from heap_lab import ARCH, KERNELS, LIB, SUITE, Boot, Case, Through, finish
from kasan_report import split_reports, without_timestamps

STALE = {"type": "slab-use-after-free", "function": "lab_read"}
CGROUP = """mount -t cgroup2 none /sys/fs/cgroup && cd /sys/fs/cgroup
echo +memory >cgroup.subtree_control && mkdir small && echo 16M >small/memory.max"""
IN_CGROUP = "echo 0 >small/cgroup.procs; "


def limits():
    """Each goes through twice the cgroup's limit, which is less than the quarantine holds."""
    for allocator in ("kmalloc", "vmalloc", "pages"):
        yield Case(f"churn_charged_{allocator} 512 65536", in_new_task=IN_CGROUP)
    yield Case("hold_beyond_limit 512 65536", in_new_task=IN_CGROUP)
    yield Case("hold 19200 16384" if SUITE == "all" else "hold 6000 16384")


def dead_tasks():
    """Later tasks get the stacks of those that have died with their checks off."""
    yield Case(f"checks_off; {STALE_READ}; checks_on")
    for _ in range(4):
        yield Case("checks_off; checks_off", in_new_task="true; ")
    for offset in range(8):
        yield Case(f"kmalloc 123; kfree; read {offset} 1", STALE, in_new_task="usleep 50000; ")


def hot_copies():
    """The object is exact when the copy starts, and its site can pay for no more than a trap."""
    yield at_shared_site(Case("kmalloc 123; keep"))
    yield HEAT[0]
    yield Case("point_at_kept; copy_to_user 0 124; kfree",
               {"type": "slab-out-of-bounds", "function": "lab_copy_to_user"})


def one_boot(kernel):
    cases = [
        Case("kmalloc 32; is_slab_poison 0 31; kfree"),
        Case("kzalloc 20; krealloc 32; is_zero 0 32; kfree"),
        Case("kmalloc 100; read 100 1; kfree", READ),
        # One more and one less than the slack's pattern, which a sum would take for no change.
        Case("kmalloc 128; write_by_alias -8 0xcd; write_by_alias -16 0xcb; kfree",
             {"type": "slab-out-of-bounds", "offset": -16}),
        *[Case("retake_range 9")] * (SUITE == "all"),
        *dead_tasks(), *hot_copies(), *limits(),
        # No trap sees these writes, and the objects are never freed.
        Case("kmalloc 100; hammer 300; write_by_other 100"),
        Case("kmalloc 10001; write_by_alias 10001"),
        Case("kmalloc 100; hammer 300; write_by_other 99"),
    ]
    boot = Boot(kernel, cases, kernel, before=CGROUP,
                append="kasan_multi_shot init_on_alloc=0 slub_debug=P,kmalloc-32,kmalloc-128",
                after="echo 'kmalloc 100; mem_dump_obj 8; kfree' >/proc/heap_lab").judge()
    lines = without_timestamps(boot.console)
    at_end = [report for report in split_reports(lines)[0] if "noticed_at_end" in report]
    boot.expect("the slack of live objects is checked when the run ends",
                sorted((r["region"], r["place"], r["function"], r["flaws"]) for r in at_end) ==
                [(f"allocated {size}", "0 bytes to the right", "lab_kmalloc", [])
                 for size in (100, 10001)])
    boot.expect("mem_dump_obj() describes a watched object",
                re.search(r"object: slab kmalloc-128 start \w+ pointer offset 8 size 128", boot.console)
                and "WARNING" not in boot.console)
    boot.expect("every large object has had its guards", "no guard page" not in boot.stderr)


def without_arena(kernel):
    """Guards then come from the guest's own memory, and only so much of it."""
    cases = [Case("kmalloc 16384; read 16384 1; kfree", READ), Case("hold 19200 16384")]
    boot = Boot(f"{kernel}, no arena", cases, kernel, append="kasan_multi_shot mem=1G").judge()
    boot.expect("large objects that got no guard are counted",
                re.search(r"no guard page could be put behind [1-9]\d* large", boot.stderr))


def hibernation(kernel, mode):
    """With no swap, the image is made and then thrown away."""
    cases = [Case("kmalloc 100; keep; kfree; kmalloc 100; alloc_pages 0; put_page"),
             Case("point_at_kept; read 0 1", STALE, in_new_task="echo disk >/sys/power/state; ")]
    boot = Boot(f"{kernel}, hibernation in {mode}", cases, kernel, options=["--mode", mode],
                append="kasan_multi_shot no_console_suspend")
    boot.expect("an image is made with no report, and checks go on afterwards",
                "Cannot find swap device" in boot.console and boot.console.count("BUG: KASAN") == 1
                and not boot.pairs()[1][1].problems(cases[1]))


def io_uring(kernel):
    """A read's iterator lies in an object that io_uring would keep for the next request."""
    with tempfile.TemporaryDirectory(prefix="hvsan-e2e.") as scratch:
        program = Path(scratch, "uring_read")
        subprocess.run([os.environ.get("E2E_CC", "gcc"), "-static", "-O2", "-o", program,
                        LIB / "uring_read.c"], check=True)
        cases = [Case("stash_create"),
                 Case("point_at_stashed; read 0 1; stash_remove",
                      {**STALE, "allocated": Through("io_submit_sqes")},
                      in_new_task="./uring_read /proc/heap_lab_stash & sleep 2; ")]
        Boot(f"{kernel}, io_uring", cases, kernel, options=["--add", program]).judge()


def main():
    for kernel in KERNELS:
        one_boot(kernel)
        if SUITE == "all":
            hibernation(kernel, "hw-tags" if ARCH == "arm64" else "auto")
    if SUITE == "all" and "6.12" in KERNELS:
        io_uring("6.12")
        without_arena("6.12")
    finish()


main()
