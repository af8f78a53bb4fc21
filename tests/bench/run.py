#!/usr/bin/python3
# SPDX-License-Identifier: MIT
"""Run the same work under hvsan and under its peers, and print the tables of docs/performance.md."""

import argparse
import os
import re
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

sys.dont_write_bytecode = True
from emulator import is_emulated
from fuzzing import print_fuzzing
from guests import Guest, hvsan_run, prepare, run, summary_in
from host_root import print_host_root
from instructions import print_instructions
from profiler import print_profile
from rows import ROWS, WARM_UP, WORKS, Row
from tables import print_tables
from whole_runs import print_whole_runs

HELD_OBJECTS = 40000
FEWEST_ROUNDS = 3
COLD_SECONDS = 10


def compare(rows: list[Row], work: str, rounds: int, seconds: float) -> None:
    """The guests take short turns, so that a slow spell of the machine falls on all of them."""
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        guests = list(pool.map(lambda row: Guest(row, work),
                               [row for row in rows for _ in range(row.boots)]))
        for _ in range(COLD_SECONDS):
            for guest in guests:
                if guest.result.cold_seconds < COLD_SECONDS and any(
                        guest.result is row.results[work][0] for row in rows):
                    guest.cold_round(1)
        list(pool.map(Guest.warm_up, guests))
    for done in range(rounds):
        for guest in guests:
            # Where a single batch takes seconds, a few will do.
            if done < FEWEST_ROUNDS or guest.seconds < 3 * rounds * seconds:
                guest.round(seconds)
    for guest in guests:
        guest.finish()


def steady_exits(row: Row, work: str) -> float:
    """For an operation, once warm: how many more a run takes that does three times the warm-up."""
    def totals(times: int) -> tuple[int, int]:
        guest = Guest(replace(row, results={}), work)
        guest.warm_up_operations *= times
        guest.warm_up()
        guest.finish()
        return sum(guest.result.summary["exits"].values()), guest.result.operations

    (few, short), (more, long) = totals(1), totals(3)
    return (more - few) / (long - short)


def bytes_per_live_object() -> float:
    def heap(count: int) -> int:
        run(*hvsan_run(Row("", ["--watch", "module:churn"]), "held.json"), "--", "sh", "-c",
            f"echo {count} >/sys/module/churn/parameters/hold")
        return summary_in("held.json")["monitor_bytes"]

    return (heap(HELD_OBJECTS + 1) - heap(1)) / HELD_OBJECTS


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=20, help="timed rounds of each piece of work")
    parser.add_argument("--seconds", type=float, default=0.1, help="length of a round")
    parser.add_argument("--rows", default="", metavar="REGEX",
                        help="only the rows whose names match, and their baselines")
    parser.add_argument("--work", action="append", choices=WORKS, help="only this; may be repeated")
    parser.add_argument("--instructions", action="store_true", help="only the table of instructions")
    parser.add_argument("--profile", nargs="?", type=int, const=40, metavar="LINES",
                        help="count each function's instructions, in one piece of work of one row")
    parser.add_argument("--cold", action="store_true", help="with --profile: from a cold start")
    parser.add_argument("--exits", action="store_true",
                        help="only count the exits of each operation, in the steady state")
    parser.add_argument("--root", action="store_true",
                        help="only programs from the host's root, beside plain QEMU with 9p")
    parser.add_argument("--fuzz", action="store_true", help="only the speed of hvsan fuzz")
    parser.add_argument("--runs", nargs="?", const="", metavar="REGEX",
                        help="only whole runs, from the command line to their end; or those that match")
    arguments = parser.parse_args()
    arguments.chosen = [row for row in ROWS if re.search(arguments.rows, row.name)]
    if not arguments.chosen:
        parser.error("--rows matches none of: " + "; ".join(row.name for row in ROWS))
    if arguments.rounds < FEWEST_ROUNDS:
        parser.error(f"a spread takes at least {FEWEST_ROUNDS} rounds")
    if arguments.profile and (len(arguments.chosen) != 1 or len(arguments.work or []) != 1):
        parser.error("--profile needs one --work, and --rows that match one row")
    return arguments


def main() -> None:
    arguments = parse_arguments()
    if arguments.root:
        prepare([])
        print_host_root()
        return
    if arguments.fuzz:
        prepare([])
        print_fuzzing()
        return
    if arguments.runs is not None:
        prepare([])
        print_whole_runs(arguments.runs)
        return
    if arguments.profile:
        prepare(arguments.chosen)
        print_profile(arguments.chosen[0], arguments.work[0], arguments.cold, arguments.profile)
        return
    if arguments.exits:
        rows = [row for row in arguments.chosen if row.warm_up is WARM_UP and row.watches_work]
        prepare(rows)
        for row in rows:
            for work in arguments.work or row.works:
                print(f"{row.name}, {work}: {steady_exits(row, work):.3f} exits for each operation")
        return

    baselines = dict.fromkeys(row.baseline for row in arguments.chosen)
    rows = [row for row in ROWS if row in arguments.chosen or row.name in baselines]
    prepare(rows)
    if arguments.instructions or (is_emulated() and not arguments.rows):
        print_instructions([row for row in rows if row.counted or arguments.rows], arguments.work or WORKS)
    if arguments.instructions:
        return
    for baseline in baselines:
        for work in arguments.work or WORKS:
            compare([row for row in rows if row.baseline == baseline and work in row.works], work,
                    arguments.rounds, arguments.seconds)
    print_tables(rows)
    if not arguments.rows and not arguments.work:
        print(f"Monitor memory for each live object: {bytes_per_live_object():.0f} B")
        print_whole_runs("")
        print_host_root()
        print_fuzzing()


if __name__ == "__main__":
    main()
