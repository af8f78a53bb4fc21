# SPDX-License-Identifier: MIT
"""The benchmark's results, as Markdown."""

from statistics import median, quantiles

from rows import WORKS, Row


def print_table(head: list[str], lines: list[list[str]]) -> None:
    for cells in [head, ["---"] * len(head), *lines]:
        print("| " + " | ".join(cells) + " |")
    print()


def figure(value: float) -> str:
    return f"{value:,.{0 if value >= 100 else 1 if value >= 10 else 2 if value >= 0.1 else 4}f}"


def times(row: Row, work: str) -> list[float]:
    """Of each round, the median of the row's boots."""
    return [median(turns) for turns in zip(*(result.times for result in row.results[work]))]


def ratio(row: Row, baseline: Row, work: str) -> str:
    if work not in row.results:
        return ""
    base = times(baseline, work)
    if row is baseline:
        return f"{figure(median(base) * 1e6)} µs"
    low, middle, high = quantiles([ours / theirs for ours, theirs in zip(times(row, work), base)],
                                  method="inclusive")
    return f"{figure(middle)} ({figure(low)}–{figure(high)})"


def cold_ratio(row: Row, baseline: Row, work: str) -> str:
    def each(of: Row) -> float:
        return of.results[work][0].cold_seconds / of.results[work][0].cold_operations

    if work not in row.results:
        return ""
    return f"{figure(each(row) * 1e6)} µs" if row is baseline else figure(each(row) / each(baseline))


def counts(row: Row, baseline: Row, work: str) -> list[str]:
    result = row.results[work][0]
    summary = result.summary
    exits = summary["exits"]
    if work == "accesses":
        count, unit = result.operations, "accesses"
    else:
        count = sum(n for kind, n in summary["objects"].items() if kind != "skipped")
        unit = "objects"
    return [
        row.name, work, f"{count:,} {unit}",
        f"{sum(exits.values()) / count:.3f}", f"{summary['permission_changes'] / count:.3f}",
        f"{100 * exits['steps'] / max(exits['traps'], 1):.2f}%",
        f"{result.warm_up_seconds:.1f} s",
        f"{summary['monitor_bytes'] / 2**20:.1f} MiB",
        f"{round((baseline.results[work][0].free_kib - result.free_kib) / 1024)} MiB",
    ]


def counted_works(row: Row) -> list[str]:
    """The row's pieces of work that belong in the table of counts: those in which it watches any."""
    return [work for work in row.results
            if row.watches_work and (work != "processes" or "own" not in row.options)]


def print_tables(rows: list[Row]) -> None:
    named = {row.name: row for row in rows}
    for title, cell in (("The first ten seconds", cold_ratio), ("Steady", ratio)):
        print_table([title, *WORKS],
                    [[row.name, *(cell(row, named[row.baseline], work) for work in WORKS)]
                     for row in rows])
    print_table(["Counts", "work", "of", "exits each", "permission changes each", "traps stepped",
                 "warm-up", "monitor heap", "guest memory"],
                [counts(row, named[row.baseline], work) for row in rows
                 for work in counted_works(row)])
