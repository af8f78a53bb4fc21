#!/usr/bin/env python3
# SPDX-License-Identifier: MIT
"""Checks in the kernel's own code, beyond a module's helpers: what --watch names, and all of it."""

import json
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

sys.dont_write_bytecode = True
sys.path.insert(0, str(Path(__file__).resolve().parent / "lib"))

from heap_lab import ARCH, KERNELS, Boot, Case, Through, finish

GUARD = ["--mode", "guard"]
TRACE = Path(__file__).resolve().parent / "kernel_code/trace.sh"
AT_FREE = "The write was noticed when the object was freed"
OVERFLOW = {"type": "slab-out-of-bounds", "offset": 100, "noticed_at_free": None}
READS = [Case("kzalloc 100; read_by_other 99; kfree"),
         Case("kzalloc 100; read_by_other 100; kfree", {**OVERFLOW, "trace": Through("param_get_invbool")})]
# Each of these is in vsnprintf() most of the time, and is preempted there.
BUSY = "for i in 1 2 3 4 5 6; do while cat /proc/kallsyms; do :; done >/dev/null & busy=\"$busy $!\"; done; sleep 2"


def boot_with_results(name, cases, kernel, options, **others):
    with tempfile.NamedTemporaryFile(suffix=".json") as results:
        boot = Boot(f"{kernel}, {name}", cases, kernel, options=[*GUARD, "--json", results.name, *options],
                    **others).judge()
        return boot, json.loads(Path(results.name).read_text())["summary"]


def named_functions(kernel):
    """The module comes late, so its helpers are patched under the feet of other tasks."""
    cases = [*READS, Case("kzalloc 100; write_by_other 100; kfree", {"noticed_at_free": AT_FREE}),
             Case("kzalloc 100; call_snprintf 100; kfree", OVERFLOW)]
    boot, summary = boot_with_results(
        "function:", cases, kernel, ["--watch", "function:param_get_*bool", "--watch", "module:heap_lab"],
        load="--add", append="kasan_multi_shot preempt=full", before=f"{BUSY}; insmod heap_lab.ko; sleep 2",
        after="kill $busy && echo survived")
    boot.expect("tasks that were inside a helper run on",
                "survived" in boot.stdout and not re.search(r"Oops|Internal error", boot.console))
    blocks = {module["name"]: module for module in summary["coverage"]["modules"]}.get("vmlinux", {})
    boot.expect("the functions that were named have coverage, and no others",
                0 < blocks.get("blocks_reached", 0) < blocks["blocks"] < 30)


def whole_kernel(kernel):
    cases = [*READS, Case("kzalloc 100; write_by_other 100; kfree", OVERFLOW)]
    with tempfile.TemporaryDirectory(prefix="hvsan-e2e.") as scratch:
        bpf = Path(scratch, "bpf")
        subprocess.run([os.environ.get("E2E_CC", "gcc"), "-static", "-O1", "-o", bpf, TRACE.with_name("bpf.c")],
                       check=True)
        boot, summary = boot_with_results("all", cases, kernel, ["--watch", "all", "--add", TRACE, "--add", bpf],
                                          cpus=2 if (ARCH, kernel) == ("x86_64", "6.12") else 1,
                                          before=f"sh {TRACE.name}; ./bpf")
    counts = summary["patched"]
    print(f"# {counts['kernel_checked']} of {counts['kernel_accesses']} accesses have a check")
    share = 0.99 if kernel == "6.12" else 0.95
    boot.expect(f"{share:.0%} of the kernel's accesses have a check",
                counts["kernel_checked"] >= share * counts["kernel_accesses"] > 300000)
    for what in ("function", "function_graph", "tracepoint", "entry", "return", "inside", "bpf_filter",
                 "bpf_tracepoint"):
        boot.expect(f"tracing works: {what}", re.search(rf"^{what}: [1-9]", boot.stdout, re.MULTILINE))
    boot.expect("hvsan says what the kprobe inside a function has cost", "lost its checks" in boot.stderr)
    boot.expect("the kernel warns of nothing", not re.search(r"WARNING:|Oops|Internal error", boot.console))


def main():
    for kernel in KERNELS:
        named_functions(kernel)
        whole_kernel(kernel)
    finish()


main()
