# SPDX-License-Identifier: MIT
"""An exact profile of the emulated x86-64 host and its guest, from QEMU's log of what it runs."""

import os
import subprocess
from bisect import bisect
from collections import Counter

from emulator import counting_environment, logging_blocks
from guests import HVSAN, SCRATCH, Guest, run
from rows import HERE, ROUND, Row

KERNEL_START = 1 << 63
PART_OF_ROUND = 32
TWIN = "[twin]"

Symbols = list[tuple[int, str, str]]  # address, module, name


def symbol_at(symbols: Symbols, address: int) -> tuple[str, str]:
    return symbols[bisect(symbols, (address + 1,)) - 1][1:]


def monitors_symbols(addresses: list[int]) -> Symbols:
    """The program lies where most of @addresses, which are those of blocks, begin a function."""
    symbols = sorted((int(address, 16), "the monitor", name) for address, kind, name
                     in map(str.split, run("nm", "--defined-only", HVSAN).splitlines()) if kind in "tT")
    by_offset: dict[int, list[int]] = {}
    for start, _, _ in symbols:
        by_offset.setdefault(start % 4096, []).append(start)
    votes = Counter(address - start for address in addresses
                    for start in by_offset.get(address % 4096, []))
    base = votes.most_common(1)[0][0] if votes else 0
    return [(0, "the monitor", "libraries"), *((base + start, *rest) for start, *rest in symbols),
            (base + symbols[-1][0] + 4096, "the monitor", "libraries")]


def print_counts(counts: Counter[str], operations: int, most: int) -> None:
    for place, count in counts.most_common(most):
        print(f"{count / operations:12,.1f} {100 * count / counts.total():5.1f}%  {place}")
    print()


def print_profile(row: Row, work: str, cold: bool, lines: int) -> None:
    environment = counting_environment("-monitor", "unix:monitor,server,nowait")
    guest = Guest(row, work, symbols=True, environment=environment)
    guest.work_through(0 if cold else guest.warm_up_operations)
    run("gcc", "-O2", HERE / "count_blocks.c", "-o", "count_blocks")
    os.mkfifo(SCRATCH / "blocks")
    with subprocess.Popen("./count_blocks <blocks >counts", shell=True, cwd=SCRATCH):
        before = guest.result.operations
        with logging_blocks("blocks"):
            guest.work_through(ROUND[work] // PART_OF_ROUND)
        operations = guest.result.operations - before
    symbols = sorted((int(address, 16), "".join(module) or "[kernel]", name)
                     for address, _, name, *module in map(str.split, guest.finish()))
    blocks = [[int(word, 16) for word in line.split()]
              for line in (SCRATCH / "counts").read_text().splitlines()]
    monitors = monitors_symbols([address for in_guest, address, _, _ in blocks
                                 if not in_guest and address < KERNEL_START])

    def place(in_guest: int, address: int, came_from: int) -> tuple[str, str]:
        if not in_guest:
            return ("the host's kernel", "") if address >= KERNEL_START else symbol_at(monitors, address)
        if address < KERNEL_START:
            return "the guest's user space", ""
        module, name = symbol_at(symbols, address)
        if module != TWIN:
            return module, name
        module, name = symbol_at(symbols, came_from)
        return f"{module}, patched", name

    parts, functions = Counter[str](), Counter[str]()
    for in_guest, address, came_from, instructions in blocks:
        module, name = place(in_guest, address, came_from)
        parts[module] += instructions
        functions[f"{module} {name}"] += instructions
    print(f"{row.name}, {work}: {parts.total() / operations:,.1f} instructions for an operation\n")
    print_counts(parts, operations, lines)
    print_counts(functions, operations, lines)
