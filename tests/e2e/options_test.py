#!/usr/bin/env python3
# SPDX-License-Identifier: MIT
"""What is watched, what is reported and where: the defaults, --watch and --suppressions."""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

sys.dont_write_bytecode = True
sys.path.insert(0, str(Path(__file__).resolve().parent / "lib"))

from heap_bugs import (BAD_READ, BAD_WRITE, PANIC, READ, STALE_READ, WRITE, Memory, out_of_bounds,
                       use_after_free)
from heap_lab import ARCH, KERNELS, LIB, ROOT, Boot, Case, Through, expect, finish
from kasan_report import TIMESTAMP, split_reports, without_timestamps

BINUTILS_PREFIX = {"x86_64": "", "arm64": "aarch64-linux-gnu-"}[ARCH]


def source_line(name, text):
    lines = (ROOT / "tests/modules/heap_lab" / name).read_text().splitlines()
    return next(number for number, line in enumerate(lines, 1) if text in line)


def decode_stacktrace(boot):
    source = subprocess.check_output([LIB / "kernel-source"], text=True).strip()
    # It insists on a vmlinux, but needs none for a module's frames.
    # It also opens that file with gdb, which can crash and hang on another architecture's.
    decoded = subprocess.run(
        ["bash", "-c", 'gdb() { gdb-multiarch "$@"; }; . "$0"', f"{source}/scripts/decode_stacktrace.sh",
         boot.module, "auto", boot.module.parent],
        env={**os.environ, "CROSS_COMPILE": BINUTILS_PREFIX},
        input=boot.console, capture_output=True, text=True, check=False).stdout
    for function, name, text in [("lab_write", "accesses.c", "WRITE_ONCE(*(u8 *)"),
                                 ("lab_kmalloc", "allocators.c", "ALLOCATOR(kmalloc,")]:
        place = f"{name}:{source_line(name, text)}"
        expect(f"decode_stacktrace.sh resolves {function} to its line",
               re.search(rf"\] +{function} \(.*\b{place}\b.* heap_lab$", decoded, re.MULTILINE),
               decoded.splitlines())


def defaults(kernel):
    cases = [Case(BAD_WRITE, WRITE), Case(BAD_READ), Case(STALE_READ)]
    boot = Boot(f"{kernel} by default", cases, kernel, append="", after="dmesg").judge()
    on_console, in_dmesg = (split_reports(without_timestamps(log))[0]
                            for log in (boot.console, boot.stdout))
    boot.expect("dmesg has the console's one report", len(in_dmesg) == 1 and in_dmesg == on_console)
    boot.expect("every console line has its timestamp",
                all(map(TIMESTAMP.match, boot.console.splitlines())))
    boot.expect("stderr has it once, with file and line",
                boot.stderr.count("BUG: KASAN") == 1 and
                re.search(r"lab_write\+\S+ \[heap_lab\] \S*accesses\.c:\d+", boot.stderr))
    boot.expect("the later bugs are counted", boot.count("not reported") == 2)
    boot.expect("the objects are counted", boot.count("objects watched exactly") >= 3)
    return boot


def late_module():
    boot = Boot("a module loaded later", [Case(BAD_WRITE, WRITE)], load="--add",
                options=["--watch", "module:heap-lab", "--watch", "module:absent",
                         "--watch", "cache:missing"],
                before="insmod heap_lab.ko && rmmod heap_lab && "
                       f"insmod heap_lab.ko 'at_load=\"{BAD_READ}\"'").judge()
    at_load = Case(BAD_READ, {**READ, "trace": Through("lab_read", "heap_lab_init"),
                              "allocated": Through("lab_kmalloc", "heap_lab_init")})
    boot.expect("a bug in its init function is reported",
                boot.outcomes and not boot.outcomes[0].problems(at_load))
    warnings = "\n".join(re.findall(r"^hvsan: warning.*", boot.stderr, re.MULTILINE))
    boot.expect("only the watches that matched nothing are warned of",
                "module:absent" in warnings and "cache:missing" in warnings and
                "heap" not in warnings)


def watched_caches():
    own = Memory("cache 200; cache_alloc", 200, "cache_free", "lab_cache", cleanup="cache_destroy")
    stock = Memory("kmalloc_dma 50", 50, cache="dma-kmalloc-64")
    cases = [*out_of_bounds(own, "write", 200), *use_after_free(own),
             *out_of_bounds(stock, "read", 50),
             Case("cache_other 200; cache_alloc; cache_free; read 8 8; cache_destroy"),
             Case(BAD_READ)]
    Boot("--watch cache:", cases,
         options=["--watch", "cache:lab_cache", "--watch", "cache:dma-kmalloc-64",
                  "--heap", "own"]).judge()


def suppressions():
    rules = ("\ufeff# known bugs\r\n\r\nfunction:lab_mem*\r\ntype:double-free module:heap_lab\r\n"
             "module:another\r\n")
    cases = [Case("kmalloc 123; memset 0 124; kfree"), Case("kmalloc 123; kfree; kfree"),
             Case(BAD_READ, READ, PANIC)]
    with tempfile.NamedTemporaryFile() as file:
        file.write(rules.encode())
        file.flush()
        # A suppressed bug neither uses up the first report nor panics.
        boot = Boot("--suppressions, panic_on_warn", cases, append="panic_on_warn=1",
                    options=["--suppressions", file.name]).judge()
    boot.expect("both are counted", boot.count("suppressed") == 2)


def main():
    boots = [defaults(kernel) for kernel in KERNELS]
    decode_stacktrace(boots[-1])
    for test in (late_module, watched_caches, suppressions):
        test()
    finish()


main()
