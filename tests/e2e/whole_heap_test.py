#!/usr/bin/env python3
# SPDX-License-Identifier: MIT
"""Bugs in memory that no --watch covers: what the kernel hands a driver, and --heap."""

import json
import re
import sys
import tempfile
from pathlib import Path

sys.dont_write_bytecode = True
sys.path.insert(0, str(Path(__file__).resolve().parent / "lib"))

from heap_bugs import (BAD_READ, READ, STALE_READ, Memory, double_free, invalid_free, out_of_bounds,
                       use_after_free)
from heap_lab import ARCH, KERNELS, SUITE, Boot, Case, Through, expect, finish, hvsan_run

STALE = {"type": "slab-use-after-free", "function": "lab_read"}
PING = "ip addr add 192.0.2.1/24 dev lab0; ip link set lab0 up; ping -c 1 -W 1 192.0.2.2; "
# With 256 MiB, the quarantines turn over after 4,096 small objects.
SMALL_GUEST = ["--memory", "256M"]
CHURN = 12000


def handed():
    skb = {**STALE, "cache": "skbuff_head_cache", "allocated": Through("__alloc_skb", "raw_sendmsg"),
           "freed": Through("lab_xmit")}
    yield Case("netdev_create")
    yield Case("point_at_sent_skb; read 112 4", skb, in_new_task=PING)
    yield Case("point_at_sent_skb; skb_trim; netdev_remove",
               {**skb, "function": "lab_skb_trim", "trace": Through("skb_trim", "lab_skb_trim")})
    yield Case("point_at_stopped_task; read 64 4",
               {**STALE, "cache": "task_struct", "allocated": Through("copy_process"),
                "freed": Through("rcu_do_batch")})
    yield Case("point_at_user_page; read 0 8; drop_page; read 8 8",
               {"type": "use-after-free", "function": "lab_read", "offset": 8, "allocated": None,
                "freed": Through("lab_drop_page")})


def older_than_the_agent(mode):
    old = {"allocated": None, "freed": Through("lab_rename_cpu")}
    yield Case("point_at_cpu_name; keep 1; kfree 1", {"type": "invalid-free", "function": "lab_kfree"})
    # A tag covers 16 bytes, and this object may have only 8.
    yield Case("point_at_kept 1; read 0 1; rename_cpu" + "; read 1 1" * (mode != "hw-tags"),
               {**STALE, **old, "offset": 1} if mode != "hw-tags" else None)
    yield Case("point_at_kept 1; kfree", {"type": "double-free", "function": "lab_kfree", **old})


def outlasting_churn():
    yield Case(f"kmalloc 64; keep; kfree; churn {CHURN}; point_at_kept; read 0 1", STALE)
    # The churn's last objects stay however much the kernel frees after them.
    yield Case("churn 200; keep; churn 200")
    yield Case("point_at_kept; read 2 1", {**STALE, "allocated": Through("lab_churn")},
               in_new_task=f"i=0; while [ $((i += 1)) -lt {CHURN // 2} ]; do : </dev/null; done; ")


def by_default(kernel, mode="auto"):
    cases = [*handed(), *older_than_the_agent(mode), *outlasting_churn(), Case("rows_create")]
    boot = Boot(f"{kernel}, {mode}", cases, kernel, options=[*SMALL_GUEST, "--mode", mode],
                after="cat /proc/heap_lab_rows; echo rows_remove >/proc/heap_lab").judge()
    boot.expect("an overflow of a file's private data is reported, with where it was allocated",
                re.search(r"slab-out-of-bounds(?:(?!BUG).)*seq_open_private(?:(?!BUG).)*"
                          r"0 bytes to the right of\s+allocated 20-byte", boot.stderr, re.DOTALL))
    boot.expect("nothing is skipped, and nothing warned of",
                re.search(r"^hvsan: \d+ reports.* 0 skipped(;|$)", boot.stderr, re.MULTILINE)
                and "warning" not in boot.stderr)


def unwatched(name, cases, *options, **more):
    """To hvsan, a module that is not watched is a part of the kernel."""
    return Boot(name, cases, load="--add", before="insmod heap_lab.ko", options=options, **more)


def every_kind_of_memory():
    slab = Memory("kmalloc 128", 128, cache="kmalloc-128")
    large = Memory("kmalloc 16384", 16384, kind="large")
    largest = Memory("kmalloc 4194304", 4194304, kind="large", promises="is_aligned 4194304")
    area = Memory("vmalloc 8192", 8192, "vfree", kind="vmalloc")
    for memory in (slab, large, largest, area):
        yield from out_of_bounds(memory, "read", memory.size)
    for memory in (slab, large, area, Memory("alloc_pages 1", 8192, "put_page", kind="pages")):
        yield from use_after_free(memory)
    yield from double_free(slab)
    yield from invalid_free(slab, 8)
    yield Case("kmalloc 100; write 100 1; kfree", {"type": "slab-out-of-bounds", "offset": 100})
    yield Case("kmalloc 100; write -200 1; kfree", {"type": "slab-out-of-bounds", "offset": -200})
    yield Case("kmalloc 100; read 100 1; kfree", missed=True)


def globs():
    """Only what is watched has the reads of its slack checked."""
    watches = ["function:lab_kzall?c", "function:nothing_*", "cache:kmalloc-256", "cache:lab_o*"]
    cases = [*every_kind_of_memory(),
             Case("kzalloc 123; read 123 1; kfree", READ),
             Case("kmalloc_account 200; read 200 1; kfree", {**READ, "cache": "kmalloc-cg-256"}),
             Case("cache_other 200 64; cache_alloc; read 200 1; cache_free; cache_destroy", READ),
             Case("cache 200 64; cache_alloc; read 200 1; cache_free; cache_destroy")]
    boot = unwatched("not watched", cases, "--no-patch",
                     *(f"--watch={watch}" for watch in watches)).judge()
    boot.expect("only the glob that matches nothing is warned of",
                re.findall(r"--watch (\S+) matched nothing", boot.stderr) == ["function:nothing_*"])


def builtin_function():
    cases = [Case("netdev_create"),
             Case("point_at_sent_skb; read 112 4; netdev_remove", STALE, in_new_task=PING),
             Case(STALE_READ)]
    unwatched("--watch function:raw_send*", cases, "--watch", "function:raw_send*",
              "--heap", "own").judge()


def less_than_all(scope):
    """A sample has the first objects of each site in a module."""
    with tempfile.TemporaryDirectory(prefix="hvsan-e2e.") as scratch:
        files = {name: Path(scratch, name) for name in ("json", "junit", "sarif")}
        boot = unwatched(f"--heap {scope}", [Case("churn 2000")], "--heap", scope,
                         "--watch", "cache:filp", *(f"--{n}={path}" for n, path in files.items()))
        boot.judge(status=0)
        results = {name: path.read_text() for name, path in files.items()}
    document = json.loads(results["json"])
    sentence = document["run"].get("unwatched", "")
    skipped = document["summary"]["objects"]["skipped"]
    if scope == "own":
        boot.expect("the closing line says what was not watched",
                    "; the rest of the heap unwatched" in boot.stderr and "--heap own" in sentence)
    else:
        boot.expect("the run counts what it skipped, and is only partly clean",
                    skipped == boot.count("skipped") > 1400 and document["result"] == "partial"
                    and sentence.startswith(f"{skipped} of "))
    boot.expect("JUnit and SARIF say so too",
                f'<skipped message="{sentence}"' in results["junit"] and
                {"level": "warning", "message": {"text": sentence}} in
                json.loads(results["sarif"])["runs"][0]["invocations"][0]["toolExecutionNotifications"])


def sampled_bugs():
    """The sample is guarded. The module uses hvsan.h, so its own code is patched all the same."""
    cases = [Case(STALE_READ, STALE), Case(BAD_READ, READ),
             Case("kmalloc 123; read_by_other 123; kfree", missed=True)]
    unwatched("--heap sampled", cases, "--heap", "sampled", "--watch", "module:dummy").judge()


def module_glob():
    unwatched("--watch module:heap-*", [Case(BAD_READ, READ)], "--watch", "module:heap-*").judge()


def costly_options():
    run = hvsan_run(["--kernel", KERNELS[-1], "--mode", "exact", "--timeout", "1", "--", "true"])
    expect("--mode exact with --watch all says beforehand what it costs",
           re.search(r"can take minutes.*timed out", run.stderr, re.DOTALL), run.stderr.splitlines())


def main():
    for kernel in KERNELS:
        by_default(kernel)
    if ARCH == "arm64":
        by_default(KERNELS[-1], "hw-tags")
        finish()
    globs()
    if SUITE == "all":
        builtin_function()
        module_glob()
        costly_options()
        sampled_bugs()
        for scope in ("own", "sampled"):
            less_than_all(scope)
    finish()


main()
