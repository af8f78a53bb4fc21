#!/usr/bin/env python3
# SPDX-License-Identifier: MIT
"""The checks that a watched module's code is given. With --mode guard, no trap can stand in for one."""

import json
import re
import subprocess
import sys
import tempfile
from pathlib import Path

sys.dont_write_bytecode = True
sys.path.insert(0, str(Path(__file__).resolve().parent / "lib"))

from heap_lab import ARCH, KERNELS, SUITE, Boot, Case, Through, build, expect, finish, hvsan_run, since

GUARD = ["--mode", "guard"]
SIZE = 100
SMALL_KERNELS = ("kcfi", "ubuntu")  # these have no kprobes
FLAGS = {"x86_64": (0, 0x8d5, 0x801, 0x0c4), "arm64": (0, 0xf0000000, 0x50000000)}[ARCH]
OOPS = {"x86_64": r"RIP: 0010:", "arm64": r"pc : "}[ARCH]


def pair(good, bad, size=SIZE, **report):
    """The last step that stays inside an object, and the first that does not."""
    verb = next(word for word in bad.split() if word not in ("irq", "timer"))
    start = f"kmalloc {size}; memset 0 {size}; "
    yield Case(f"{start}{good}; kfree")
    yield Case(f"{start}{bad}; kfree", {"type": "slab-out-of-bounds", "function": f"lab_{verb}", **report})


def plain_accesses():
    for verb in ("read", "write"):
        for width in (1, 2, 4, 8):
            yield from pair(f"{verb} {SIZE - width} {width}", f"{verb} {SIZE - width + 1} {width}",
                            offset=SIZE - width + 1)
        yield from pair(f"{verb} 0 8", f"{verb} -1 8", offset=-1)
    # The end lies just into a second page, and then into a third.
    for size in (4099, 8197):
        yield from pair(f"read {size - 8} 8", f"read {size - 7} 8", size, offset=size - 7)
    yield from pair("irq read 99 1", "irq read 100 1")
    yield Case("kmalloc 100; krealloc 120; read 119 1; krealloc 110; read 110 1; kfree",
               {"type": "slab-out-of-bounds", "offset": 110})


def other_forms():
    # The call after this access has to move with it, and must still return to its own place.
    yield Case("vmalloc 100; vfree; read 0 1", {"type": "vmalloc-out-of-bounds", "freed": Through("lab_vfree")})
    yield from pair("atomic_inc 96", "atomic_inc 100")
    yield from pair("cmpxchg 88", "cmpxchg 96")
    yield from pair("set_bit 95", "set_bit 96")
    yield from pair("vector_read 84", "vector_read 85")
    for flags in FLAGS:
        yield from pair(f"write_when_busy 99 {flags}", f"write_when_busy 100 {flags}")
    if ARCH == "arm64":
        yield from pair("pair_write 84", "pair_write 85")
        yield from pair("post_index_read 92", "post_index_read 93")
        yield from pair("pre_index_write 92", "pre_index_write 93")
        return
    yield from pair("or_byte 99", "or_byte 100")
    yield from pair("test_bit 95", "test_bit 96")
    yield from pair("fill_words 4 12", "fill_words 5 12")
    yield from pair("copy_words_out 0 12", "copy_words_out -1 12")
    yield from pair("copy_words_down 92 12", "copy_words_down 92 13")
    yield from pair("port_in 0 100", "port_in 0 101")
    yield Case("kmalloc 100; fill_words 100 0; kfree")
    yield Case("kmalloc 100; memset 0 100; scan_bytes 0 101; kfree", missed=True)


def library_calls():
    for function in ("memcmp", "memchr", "memscan", "memchr_inv", "strnlen", "strnchr", "strnstr",
                     "strncmp", "strncasecmp", "crc32"):
        yield from pair(f"call_{function} {SIZE}", f"call_{function} {SIZE + 1}")
    for function in ("strcmp", "strcasecmp", "strcpy", "strcat", "strlcat", "strscpy", "snprintf"):
        yield from pair(f"call_{function} {SIZE - 1}", f"call_{function} {SIZE}")
    # The last digit is read four calls below the import, and kmemdup() copies with memcpy().
    yield Case(f"kzalloc {SIZE}; call_kstrtoint {SIZE - 1}; kfree")
    yield Case(f"kzalloc {SIZE}; call_kstrtoint {SIZE}; kfree", {
        "type": "slab-out-of-bounds", "function": "lab_call_kstrtoint", "offset": SIZE})
    yield from pair(f"kmemdup_object 0 {SIZE}", f"kmemdup_object 0 {SIZE + 1}")
    # Thousands of good accesses, by the module and by a helper.
    yield Case("kmalloc 4001; hammer 4000; memset 0 4001; call_strnchr 4001; kfree")
    # A comparison ends at the first difference, whatever its bound.
    yield Case("kmalloc 100; memset 0 100; write 50 1; call_memcmp 120; call_strncmp 120; kfree")
    yield from pair("copy_from_user 0 100", "copy_from_user 0 101")
    yield Case("kmalloc 124; copy_124_to_user; kfree")
    yield Case("kmalloc 123; copy_124_to_user; kfree", {"type": "slab-out-of-bounds"})
    yield Case("kstrdup 99; strscpy 0 98; hashlen_string 0 98; kfree")


def bitmap_calls(kernel):
    """The object has 832 bits, and slack after them."""
    def bits(start, verb, function, access):
        yield Case(f"kzalloc 104; {start}{verb} 832; kfree")
        report = {"type": "slab-out-of-bounds", "function": f"lab_{verb}", "trace": Through(function), "access": access}
        if (ARCH, access) == ("arm64", "Write"):  # it loads the word first
            yield Case(f"kzalloc 104; {start}{verb} 833; kfree", {**report, "access": "Read"}, later=report)
        else:
            yield Case(f"kzalloc 104; {start}{verb} 833; kfree", report)

    for verb in ("bitmap_set", "bitmap_clear"):
        yield from bits("", verb, f"__{verb}", "Write")
    if not since(kernel, 6, 1):
        return
    full = "bitmap_set 832; "
    for verb in ("find_first_bit", "find_next_bit", "find_last_bit"):
        yield from bits("", verb, f"_{verb}", "Read")
    for verb in ("find_first_zero_bit", "find_next_zero_bit"):
        yield from bits(full, verb, f"_{verb}", "Read")
    # A search ends at its find, whatever its bound.
    yield Case("kzalloc 104; memset 103 1; find_first_bit 900; find_next_bit 900; find_first_zero_bit 900; kfree")


def other_owners():
    yield Case("kstrdup 99; read 98 1; read 99 1; kfree", {"offset": 99, "allocated": Through("kstrdup")})
    yield Case("vmalloc 4099; read 4091 8; read 4092 8; vfree", {"type": "vmalloc-out-of-bounds"})
    # These slots have had smaller objects in them.
    yield Case("churn 12000; kmalloc 128; read 0 8; read 120 8; kfree")


def rounded_up():
    """These allocators take more than they are asked for."""
    def ends(start, size, end, **report):
        yield Case(f"{start}; read {size - 1} 1; write 0 1; {end}")
        yield Case(f"{start}; read {size} 1; {end}", {"type": "slab-out-of-bounds", "offset": size, **report})

    yield from ends("device; devm_kmalloc 100", 100, "device_remove")
    for size in (90, 110, 3000):
        yield from ends(f"device; devm_kmalloc 100; devm_krealloc {size}", size, "device_remove")
    # A device that does not see the CPU's caches, as on arm64, gets a mapping of its own.
    mapped = {"type": "vmalloc-out-of-bounds"} if ARCH == "arm64" else {}
    for size in (1000, 2 * 4096 + 1):
        yield from ends(f"alloc_coherent {size}", size, "free_coherent", **mapped)
    yield from ends("alloc_percpu 20", 20, "free_percpu", cache="percpu")
    stale = {"type": "slab-use-after-free", "allocated": Through("lab_alloc_percpu"), "freed": Through("free_percpu")}
    yield Case("alloc_percpu 8; free_percpu; read 0 8", stale)
    yield Case("alloc_percpu 8; this_cpu_inc 0; free_percpu; this_cpu_inc 0", stale)
    yield Case("alloc_percpu 8; free_percpu; free_percpu", {"type": "double-free"})
    yield Case("churn_percpu 300")
    yield from ends("get_free_pages 0", 4096, "free_pages 0", allocated=Through("lab_get_free_pages"))
    yield from ends("get_free_pages 1", 8192, "free_pages 1")
    yield from ends("alloc_pages 2", 16384, "put_page")
    yield Case("grow_cpu_name 300; read 299 1")


def cut_from_pages():
    """Objects that share their page with others."""
    def reported(bug_type, offset=0, **more):
        return {"type": bug_type, "offset": offset, **more}

    beyond, stale = "slab-out-of-bounds", "slab-use-after-free"
    start, end = "alloc_coherent 8; dma_pool 100 64; dma_pool_alloc", "dma_pool_destroy"
    yield Case(f"{start}; write 92 8; dma_pool_free; churn_dma_pool 300 64; {end}")
    yield Case(f"{start}; read 100 1; dma_pool_free; {end}",
               reported(beyond, 100, allocated=Through("lab_dma_pool_alloc")))
    yield Case(f"{start}; dma_pool_free; read 0 1; {end}", reported(stale, freed=Through("lab_dma_pool_free")))
    yield Case(f"{start}; dma_pool_free; dma_pool_free; {end}", {"type": "double-free"})
    yield Case("alloc_frag 512; write 504 8; free_frag")
    yield Case("alloc_frag 512; read 512 1; free_frag", reported(beyond, 512))
    yield Case("alloc_frag 512; free_frag; read 0 1", reported("use-after-free"))
    yield Case("bread 1; read 4088 8; brelse")
    yield Case("bread 2; read 4096 1; brelse", reported(beyond, 4096))
    for memory, free in (("kmalloc 8000", "kfree"), ("vmalloc 8000", "vfree")):
        start, end = f"{memory}; own_pool 0 8000", f"own_pool_end 0 8000; {free}"
        yield Case(f"{start}; own_alloc 64 5001; read 64 8; read 5057 8; own_free 64; {end}")
        yield Case(f"{start}; own_alloc 64 5001; read 5058 8; {end}", {"offset": 5058})
        yield Case(f"{start}; own_alloc 64 21; read 63 1; {end}", {"offset": 63})
        yield Case(f"{start}; own_alloc 64 21; own_free 64; read 64 1; {end}", reported(stale, 64))
    yield Case("kmalloc 200; poison_freed 64 64; read 63 1; read 64 1; unpoison 64 64; read 64 1; kfree",
               reported(stale, 64))


def busy_pool(kernel):
    """Once its site has used up its traps, a pool is checked by the patched code alone."""
    start, turns = "kmalloc 8000; own_pool 0 8000", 20000
    cases = [Case(f"{start}; own_churn {turns} 40; own_alloc 0 40; read 40 1; own_pool_end 0 8000; kfree",
                  {"type": "slab-out-of-bounds", "offset": 40})]
    with tempfile.NamedTemporaryFile(suffix=".json") as results:
        boot = Boot(f"{kernel}, a busy pool", cases, kernel, options=["--json", results.name]).judge()
        exits = json.loads(Path(results.name).read_text())["summary"]["exits"]
    print(f"# {exits}")
    boot.expect("neither its hooks nor its good accesses exit", sum(exits.values()) < turns / 10)


def bad_pointers():
    """An oops is judged by its instruction, also where a door has taken that one's place."""
    yield Case("point_at 8; read 0 1", {"type": "null-ptr-deref"}, "Call ")
    for address, bug_type in ((0, "null-ptr-deref"), (0x10000, "user-memory-access"),
                              (0xdead000000000100, "wild-memory-access")):
        yield Case(f"point_at {address:#x}; read_at_entry", {"type": bug_type, "addr": address + 8}, "Call ")
        yield Case(f"point_at {address:#x}; write_after_call", {"type": bug_type, "access": "Write"}, "Call ")


def exact_to_the_byte(kernel):
    probes = [Case("kzalloc 12; kprobes 11; kfree")] * (kernel not in SMALL_KERNELS)
    cases = [*plain_accesses(), *other_forms(), *library_calls(), *bitmap_calls(kernel), *other_owners(),
             *rounded_up(), *cut_from_pages(), *probes, *bad_pointers()]
    with tempfile.TemporaryDirectory(prefix="hvsan-e2e.") as scratch:
        results = Path(scratch, "r.json")
        disk = Path(scratch, "disk")
        disk.write_bytes(bytes(1 << 20))
        boot = Boot(kernel, cases, kernel,
                    options=[*GUARD, "--memory", "256M", "--disk", disk, "--json", results]).judge()
        summary = json.loads(results.read_text())["summary"]
    reported = re.search(r"null-ptr-deref in (\S+)", boot.console)
    boot.expect("the kernel's oops names the shipped instruction, and unwinds from there",
                reported and re.search(OOPS + re.escape(reported[1]) + r"(?:(?!KASAN).)*\n[^?\n]* run_line\+",
                                       boot.console, re.DOTALL))
    counts = summary["patched"]
    left = counts["accesses"] - counts["checked"]
    boot.expect("JSON and the closing line count what has no check",
                counts["modules"] == 1 and 0 <= left < counts["checked"] / 100
                and (left or None) == boot.count(r"of \d+ accesses not patched") and (left or ARCH == "arm64"))
    # munmap() and vfree() may each free an object that is older than the agent, whose neighbours then trap.
    boot.expect("a good access takes no exit", summary["exits"]["traps"] < 2 * len(cases) + 2 * 256 + 44)


def same_report_either_way(kernel):
    """A trap on untouched code is the yardstick for what a check reports."""
    cases = [Case("kmalloc 100; write 100 2; kfree", {}), Case(f"kmalloc 100; write_when_busy 100 {FLAGS[1]}", {})]
    boots = [Boot(f"{kernel}, {options}", cases, kernel, options=options).judge()
             for options in (GUARD, ["--mode", "exact", "--no-patch"])]
    places = [re.findall(r"\S+\+0x\S+ \[heap_lab\].*", boot.stderr) for boot in boots]
    expect(f"{kernel}: offsets, stacks and source lines are those of the untouched code",
           places[0] and places[0] == places[1], map(str, places))


def as_vendors_ship_it(kernel):
    """Stripped, and loaded by the command."""
    with tempfile.TemporaryDirectory(prefix="hvsan-e2e.") as scratch:
        module = Path(scratch, "heap_lab.ko")
        strip = "aarch64-linux-gnu-strip" if ARCH == "arm64" else "strip"
        subprocess.run([strip, "--strip-unneeded", "-o", module, build(kernel)], check=True)
        shipped = module.read_bytes()
        script = """for round in 1 2 3; do
            insmod heap_lab.ko 'at_load="kmalloc 100; read 99 1; read 100 1; kfree"' && rmmod heap_lab
            grep -c alloc_near /proc/vmallocinfo; done; true"""
        for options, status in (([], 99), (["--no-patch"], 0)):
            run = hvsan_run(["--kernel", kernel, "--add", module, "--watch", "module:heap_lab", *GUARD,
                             "--append", "kasan_multi_shot", *options, "--", "sh", "-c", script])
            found = re.search(r"slab-out-of-bounds in heap_lab\+.*1 report, 2 repeats", run.stderr, re.DOTALL)
            expect(f"{kernel}: a stripped module's over-read {options}: status {status}",
                   run.returncode == status and bool(found) == bool(status), run.stderr.splitlines())
            # The first load has the module's helpers patched too, and those stay.
            areas = [int(count) for count in run.stdout.split()]
            expect(f"{kernel}: each load {options} frees the checks of the one before",
                   areas and areas == areas[:1] * 3 and bool(areas[0]) == (not options), run.stdout.splitlines())
        expect(f"{kernel}: its file is as it was", module.read_bytes() == shipped)


def beside_another_watch(kernel):
    Boot(f"{kernel}, --watch cache:", list(pair("read 99 1", "read 100 1")), kernel,
         options=["--watch", "cache:filp"]).judge()


def main():
    for kernel in KERNELS:
        exact_to_the_byte(kernel)
    busy_pool(KERNELS[-1])
    if SUITE == "all":
        same_report_either_way(KERNELS[-1])
        as_vendors_ship_it(KERNELS[-1])
        beside_another_watch(KERNELS[-1])
    finish()


main()
