# SPDX-License-Identifier: MIT
"""The table of instructions."""

import os
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace

from emulator import counting_environment
from guests import Guest
from rows import ROUND, Row
from tables import figure, print_table

LIMITS = (100, 200, 800)  # seconds, for each try


def count(row: Row, work: str, environment: dict[str, str], limit: int) -> tuple[float, float]:
    """Instructions for an operation: in the first round, and in one after the warm-up."""
    guest = Guest(replace(row, results={}), work, environment=environment, limit=limit)
    first = guest.work_through(ROUND[work])
    guest.work_through(guest.warm_up_operations - ROUND[work])
    steady = guest.work_through(ROUND[work])
    guest.finish()
    print(f"bench: {row.name}: {work}: {first * 1e9:.0f}, {steady * 1e9:.0f}", file=sys.stderr)
    return first * 1e9, steady * 1e9


def count_patiently(row: Row, work: str, environment: dict[str, str]) -> tuple[float, float]:
    """Under -icount, QEMU hangs a guest now and then."""
    for limit in LIMITS:
        with suppress(TimeoutError):
            return count(row, work, environment, limit)
    sys.exit(f"bench: {row.name}: {work} has hung {len(LIMITS)} times")


def print_instructions(rows: list[Row], works: list[str]) -> None:
    jobs = [(row, work) for row in rows for work in works if work in row.works]
    environment = counting_environment()
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        counts = dict(zip([(row.name, work) for row, work in jobs],
                          pool.map(lambda job: count_patiently(*job, environment), jobs)))

    def cell(row: Row, work: str) -> str:
        if work not in row.works:
            return ""
        first, steady = counts[row.name, work]
        if row.name == row.baseline:
            return figure(steady)
        base_first, base_steady = counts[row.baseline, work]
        return f"{figure(first / base_first)}, {figure(steady / base_steady)}"

    print_table(["Instructions: first round, steady", *works],
                [[row.name, *(cell(row, work) for work in works)] for row in rows])
