#!/usr/bin/env python3
# SPDX-License-Identifier: MIT
"""Each kind of bug in a module without instrumentation gets the right report, in the default mode."""

import sys
from dataclasses import replace
from pathlib import Path

sys.dont_write_bytecode = True
sys.path.insert(0, str(Path(__file__).resolve().parent / "lib"))

from heap_bugs import Memory, double_free, invalid_free, out_of_bounds, use_after_free
from heap_lab import ARCH, KERNELS, SUITE, Boot, Case, Through, finish

ODD = Memory("kmalloc 123", 123, cache="kmalloc-128")
EVEN = Memory("kmalloc 64", 64, cache="kmalloc-64")
SYSCALL_ENTRY = {"x86_64": "do_syscall_64", "arm64": "el0t_64_sync"}[ARCH]


def bounds():
    whole_way = Through("lab_write", "run_line", "proc_write", "vfs_write", SYSCALL_ENTRY)
    yield from out_of_bounds(ODD, "write", 123, trace=whole_way, comm="sh", cache_size=128)
    yield from out_of_bounds(ODD, "read", 123)
    yield from out_of_bounds(ODD, "write", -1)
    yield from out_of_bounds(ODD, "read", -8, 8)
    yield from out_of_bounds(ODD, "read", 128, 4)
    yield from out_of_bounds(EVEN, "write", 64)
    yield from out_of_bounds(EVEN, "read", 64 + 1000, 8)
    for length in (2, 4, 8):  # only the last byte is bad
        yield from out_of_bounds(ODD, "write", 124 - length, length)
    yield from out_of_bounds(EVEN, "read", 60, 8)  # it straddles two pages
    yield from out_of_bounds(Memory("kmalloc 1", 1, cache="kmalloc-8"), "read", 1)
    yield from out_of_bounds(Memory("kmalloc 4096", 4096, cache="kmalloc-4k"), "read", -1)
    yield from out_of_bounds(Memory("kmalloc 8000", 8000, cache="kmalloc-8k"), "write", 8000)
    # The guest runs on, unharmed by a write that would have gone through several objects.
    yield Case("trample 64 40000", {"type": "slab-out-of-bounds", "size": 40000, "offset": 0})
    yield Case("trample 64 64")


def lifetimes():
    yield from use_after_free(ODD, "read", 0, 1)
    yield from use_after_free(ODD, "write", 120, 2)
    yield from double_free(ODD)
    yield from invalid_free(ODD, 1)
    yield from invalid_free(ODD, 64)


def contexts(cpus):
    for context in ("irq", "softirq"):
        handler = f"lab_{context}_handler"
        yield from out_of_bounds(ODD, f"{context} write", 123, trace=Through("lab_write", handler))
        yield from use_after_free(
            Memory(f"{context} kmalloc_atomic 64", 64, f"{context} kfree", "kmalloc-64"),
            allocated=Through("lab_kmalloc_atomic", handler), freed=Through("lab_kfree", handler))
    yield from use_after_free(ODD, "irq read", irq_trace=Through("lab_read", "lab_irq_handler"),
                              trace=Through("lab_irq_handler", "run_line"))
    # As under KASAN, an object's history leaves out what an interrupt came upon. A call trace does not.
    yield Case("irq kmalloc_atomic 64; kfree; irq kfree",
               {"type": "double-free", "allocated": Through("lab_irq_handler", but_not="run_line"),
                "trace": Through("lab_irq_handler", "run_line")})
    yield from double_free(ODD, again="irq kfree")
    if ARCH == "x86_64":  # Debian's arm64 kernels have no NMI
        yield from out_of_bounds(ODD, "nmi read", 123, trace=Through("lab_read", "lab_nmi_handler"))

    last = cpus - 1
    for owner, user in {(0, last), (last, 0)}:
        # The CPU that misuses the object has touched it before, so its TLB knows the page.
        shared = Memory(f"cpu{owner} kmalloc 64", 64, f"cpu{owner} kfree", "kmalloc-64",
                        promises=f"cpu{user} read 8 8")
        yield from use_after_free(shared, f"cpu{user} read", cpu=user, alloc_cpu=owner,
                                  free_cpu=owner, trace=Through("lab_read", "lab_worker", "kthread"))


def copies(kernel):
    for verb in ("memset", "memcpy_in", "memcpy_out", "copy_to_user", "copy_from_user"):
        yield from out_of_bounds(ODD, verb, 0, 124)
        yield from use_after_free(ODD, verb, 8, 100)
    # Linux 5.10 copies fewer than 64 bytes word by word, and the first word is reported.
    yield from out_of_bounds(ODD, "copy_to_user", -1, 16, size=8 if kernel == "5.10" else 16)
    yield from out_of_bounds(ODD, "memset", -1, 16)
    # This copy is the kernel's, which cannot be linked to the agent. It too is reported whole.
    yield from out_of_bounds(ODD, "kmemdup_object", 0, 124)
    yield from use_after_free(Memory("kmalloc 500", 500, cache="kmalloc-512"), "kmemdup_object", 8, 400)
    yield from out_of_bounds(ODD, "memmove_down", 4, 120)
    yield from out_of_bounds(ODD, "memmove_up", 4, 120)
    yield Case("kmalloc 64; memmove_down 4 -2; kfree",
               {"type": "out-of-bounds", "function": "lab_memmove_down", "size": 2**64 - 2})
    yield Case("kmalloc 64; memmove_up 4 0x40000000; kfree",
               {"type": "slab-out-of-bounds", "function": "lab_memmove_up", "size": 2**30})
    # The data arrives, through faults on pages that are absent or copied on write.
    yield Case("kmalloc 8000; memset 0 8000; copy_to_user 0 8000; scratch_is_pattern 8000; kfree")
    yield Case("kmalloc 8000; memset 0 8000; copy_from_user 0 8000; is_zero 7900 100; kfree")
    yield Case("kmalloc 123; copy_to_user_short 0 123; kfree")


def resizes():
    grown = Memory("kmalloc 100; memset 0 100; krealloc 120", 120, cache="kmalloc-128",
                   promises="is_pattern 0 100")
    moved = replace(grown, alloc="kmalloc 100; memset 0 100; krealloc 201", size=201,
                    cache="kmalloc-256")
    shrunk = Memory("kmalloc 123; krealloc 70", 70, cache="kmalloc-128")
    for memory in (grown, moved, shrunk):
        yield from out_of_bounds(memory, "write", memory.size)
    yield Case("kmalloc 64; remember; krealloc 200; kfree; swap; read 0 1",
               {"type": "slab-use-after-free", "offset": 0, "freed": Through("lab_krealloc")})
    yield Case("kmalloc 64; kfree; ksize_covers 0",
               {"type": "slab-use-after-free", "function": "lab_ksize_covers"})
    yield Case("kzalloc 70; krealloc_zero 90; is_zero 0 90; krealloc_zero 200; is_zero 0 200; kfree")
    yield Case("kmalloc 123; ksize_covers 123; use_ksize; kfree")


def instructions():
    yield from out_of_bounds(EVEN, "atomic_inc", 64, 4)
    yield from use_after_free(EVEN, "cmpxchg")
    yield Case("kmalloc 9; set_bit 8; kfree",
               {"type": "slab-out-of-bounds", "function": "lab_set_bit", "size": 8, "offset": 8})
    yield Case("kmalloc 16; set_bit 15; kfree")

    # These are single-stepped. They have their effect, and the page is closed again afterwards.
    yield from out_of_bounds(ODD, "vector_read", 108, 16)
    yield from out_of_bounds(EVEN, "vector_write", 56, 16)
    yield Case("kmalloc 123; memset 0 123; scratch_clear; vector_read 0; scratch_is_pattern 16; "
               "vector_write 8; is_zero 8 16; read 123 1; kfree", {"function": "lab_read"})


def x86_64_instructions():
    yield from use_after_free(EVEN, "rotate", 8, 4)
    yield from use_after_free(EVEN, "read_after_sti")

    # KVM emulates these itself, in pieces. Each is one access, and gets one report.
    small = Memory("kmalloc 13", 13, cache="kmalloc-16")
    for verb in ("port_out", "port_in", "port_in_words", "port_in_mask", "mmio_out", "mmio_in"):
        yield from use_after_free(small, verb, 2, 10)
        yield from out_of_bounds(small, verb, 0, 14)
    yield from out_of_bounds(Memory("kmalloc 3001", 3001, cache="kmalloc-4k"), "port_in", 0, 3002)
    yield Case("kmalloc 13; port_in 0 100000; kfree", {"function": "lab_port_in", "size": 100000})
    # The data arrives, and the page is closed afterwards.
    closed = {"function": "lab_read", "offset": 13}
    yield Case("kzalloc 13; port_in 2 9; is_zero 0 2; is_pattern 2 9; is_zero 11 2; kfree")
    yield Case("kzalloc 13; mmio_in 2 9; is_zero 0 2; is_all_ones 2 9; is_zero 11 2; kfree")
    yield Case("kzalloc 13; port_out 0 1; memset 12 1; port_out 0 13; port_is_pattern; kfree")
    yield Case("kzalloc 13; mmio_out 0 13; read 13 1; kfree", closed)


def arm64_instructions():
    aligned = Memory("kmalloc 120", 120, cache="kmalloc-128")
    for verb, length in [("pair_read", 16), ("pair_write", 16), ("post_index_read", 8),
                         ("pre_index_write", 8)]:
        yield from out_of_bounds(ODD, verb, 124 - length, length)
    for verb, length in [("acquire", 8), ("release", 8), ("exclusive_read", 8), ("lse_swap", 8),
                         ("lse_or", 2)]:
        yield from out_of_bounds(aligned, verb, 120, length)
    yield from use_after_free(EVEN, "lse_cas_pair", 16, 16)
    yield from use_after_free(EVEN, "zero_block", 0, 64)
    yield Case("kmalloc 123; zero_block 100 64; kfree",
               {"type": "slab-out-of-bounds", "access": "Write", "size": 64, "offset": 64})
    # A bad exclusive pair completes, and gets one report for its load and its store.
    yield Case("kmalloc 120; exclusive_pair 112; kfree",
               {"type": "slab-out-of-bounds", "function": "lab_exclusive_pair", "size": 16})

    # Each emulated instruction has its effect, on these bytes and no others.
    for verb, length in [("pair_write", 16), ("pre_index_write", 8), ("release", 8), ("lse_or", 2),
                         ("exclusive_pair", 16), ("lse_swap", 8), ("lse_cas_pair", 16)]:
        yield Case(f"kzalloc 60; {verb} 16; is_zero 0 16; is_pattern 16 {length}; "
                   f"is_zero {16 + length} 8; kfree")
    for verb, length in [("pair_read", 16), ("post_index_read", 8), ("lse_swap", 8)]:
        yield Case(f"kzalloc 60; memset 16 {length}; scratch_clear; {verb} 16; "
                   f"scratch_is_pattern {length}; kfree")
    yield Case("kmalloc 250; memset 0 250; zero_block 70 64; is_pattern 0 64; is_zero 64 64; "
               "is_pattern 128 122; kfree")
    yield Case("kmalloc 123; flush_line 0; flush_line 127; kfree; flush_line 0")


def bad_pointers():
    """The report comes first, and then the kernel's own oops."""
    user_oops, wild_oops = {"x86_64": ("unable to handle page fault", "general protection fault"),
                            "arm64": ("kernel paging request", "kernel paging request")}[ARCH]
    for address, bug_type, oops in [
        (0x10, "null-ptr-deref", "kernel NULL pointer dereference"),
        (0x10000, "user-memory-access", user_oops),
        (0xDEAD000000000100, "wild-memory-access", wild_oops),
    ]:
        report = {"type": bug_type, "access": "Write", "size": 8, "addr": address}
        yield Case(f"point_at {address:#x}; write 0 8", {**report, "function": "lab_write"}, oops)
        # Here the trap on the source comes before the fault on the destination.
        yield Case(f"kmalloc 64; memcpy_to_address {address:#x} 8",
                   {**report, "function": "lab_memcpy_to_address"}, oops)


def races():
    """No update is lost. Only a trap can make the report, which shows that the page stayed closed."""
    for _ in range(20):
        yield Case("kzalloc 60; race 7; read_by_other 60; kfree", {"offset": 60})


def main():
    own_instructions = {"x86_64": x86_64_instructions, "arm64": arm64_instructions}[ARCH]
    for kernel in KERNELS:
        # Only x86-64 closes a page in another way when it has one CPU.
        for cpus in (1, 2) if ARCH == "x86_64" and SUITE == "all" else (2,):
            cases = [*bounds(), *lifetimes(), *contexts(cpus), *copies(kernel), *resizes(),
                     *instructions(), *own_instructions(), *bad_pointers(), *races()]
            Boot(f"{kernel}, {cpus} vCPU", cases, kernel, cpus).judge()
        # Here no check in the module's code can stand in for a trap.
        if SUITE == "all" and kernel == KERNELS[-1]:
            Boot(f"{kernel}, --no-patch", cases, kernel, cpus, options=["--no-patch"]).judge()
    finish()


main()
