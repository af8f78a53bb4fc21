#!/usr/bin/env python3
# SPDX-License-Identifier: MIT
"""What is watched, what is reported and where: --watch, --suppressions and the boot parameters."""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

sys.dont_write_bytecode = True
sys.path.insert(0, str(Path(__file__).resolve().parent / "lib"))

from heap_bugs import Memory, out_of_bounds, use_after_free
from heap_lab import KERNELS, ROOT, Boot, Case, Through, expect, finish, hvsan_run
from kasan_report import TIMESTAMP, split_reports, without_timestamps

BAD_READ = "kmalloc 123; read 123 1; kfree"
BAD_WRITE = "kmalloc 123; write 123 1; kfree"
STALE_READ = "kmalloc 123; kfree; read 0 1"
READ = {"type": "slab-out-of-bounds", "function": "lab_read"}
WRITE = {"type": "slab-out-of-bounds", "function": "lab_write"}
LINUX = "linux-source-6.12"
PANIC = "Kernel panic - not syncing"


def source_line(name, text):
    lines = (ROOT / "tests/modules/heap_lab" / name).read_text().splitlines()
    return next(number for number, line in enumerate(lines, 1) if text in line)


def decode_stacktrace(boot):
    script = subprocess.check_output(
        ["tar", "-xOf", f"/usr/src/{LINUX}.tar.xz", "--occurrence",
         f"{LINUX}/scripts/decode_stacktrace.sh"], text=True)
    # It insists on a vmlinux, but needs none for a module's frames.
    decoded = subprocess.run(
        ["bash", "-c", script, "decode_stacktrace.sh", boot.module, "auto", boot.module.parent],
        input=boot.console, capture_output=True, text=True, check=False).stdout
    for function, name, text in [("lab_write", "accesses.c", "WRITE_ONCE(*(u8 *)"),
                                 ("lab_kmalloc", "allocators.c", "ALLOCATOR(kmalloc,")]:
        place = f"{name}:{source_line(name, text)}"
        expect(f"decode_stacktrace.sh resolves {function} to its line",
               re.search(rf"\] +{function} \(.*\b{place}\b.* heap_lab$", decoded, re.MULTILINE),
               decoded.splitlines())


def defaults():
    boot = Boot("by default", [Case(BAD_WRITE, WRITE), Case(BAD_READ), Case(STALE_READ)],
                append="", after="dmesg").judge()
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
    decode_stacktrace(boot)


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
         options=["--watch", "cache:lab_cache", "--watch", "cache:dma-kmalloc-64"]).judge()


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
    for test in (bad_values, defaults, late_module, watched_caches, suppressions, panics,
                 less_checking):
        test()
    finish()


main()
