# SPDX-License-Identifier: MIT
"""The benchmark's results, as Markdown."""

from statistics import median

from rows import WORKS, Boot, Row


def print_table(head: list[str], lines: list[list[str]]) -> None:
    for cells in [head, ["---"] * len(head), *lines]:
        print("| " + " | ".join(cells) + " |")
    print()


def ratio(row: Row, baseline: Row, work: str) -> str:
    times = row.times(work)
    if not times:
        return ""
    base = median(baseline.times(work))
    if row is baseline:
        return f"{base / 1000:,.{0 if base > 1e5 else 1 if base > 1e3 else 3}f} µs " \
               f"({min(times) / base:.2f}–{max(times) / base:.2f})"
    digits = 2 if median(times) < 10 * base else 0
    low, middle, high = (f"{f(times) / base:,.{digits}f}" for f in (min, median, max))
    return f"{middle} ({low}–{high})"


def counts(row: Row, baseline: Row, boot: Boot) -> list[str]:
    summary = boot.summary
    exits = summary["exits"]
    if boot.works == ["accesses"]:
        count, unit = boot.operations["accesses"], "accesses"
    else:
        count = sum(n for kind, n in summary["objects"].items() if kind != "skipped")
        unit = "objects"
    return [
        row.name, boot.works[0] if row.watches_work else "all", f"{count:,} {unit}",
        f"{sum(exits.values()) / count:.3f}", f"{summary['permission_changes'] / count:.3f}",
        f"{100 * exits['steps'] / max(exits['traps'], 1):.2f}%",
        f"{summary['monitor_bytes'] / 2**20:.1f} MiB",
        f"{(baseline.boots[0].free_kib - boot.free_kib) / 1024:.0f} MiB",
    ]


def counted_boots(row: Row) -> list[Boot]:
    if row.watches_work:
        return [boot for boot in row.boots if boot.works != ["processes"]]
    return row.boots[:1] if "all" in row.options else []


def print_tables(rows: list[Row]) -> None:
    named = {row.name: row for row in rows}
    print_table(["Time, as a ratio", *WORKS],
                [[row.name, *(ratio(row, named[row.baseline], work) for work in WORKS)]
                 for row in rows])
    print_table(["Counts", "work", "of", "exits each", "permission changes each", "traps stepped",
                 "monitor heap", "guest memory"],
                [counts(row, named[row.baseline], boot) for row in rows
                 for boot in counted_boots(row)])
