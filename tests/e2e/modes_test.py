#!/usr/bin/env python3
# SPDX-License-Identifier: MIT
"""Every cell of the table in docs/modes.md is true, the misses too."""

import re
import sys
from pathlib import Path

sys.dont_write_bytecode = True
sys.path.insert(0, str(Path(__file__).resolve().parent / "lib"))

from heap_bugs import HEAT, at_shared_site
from heap_lab import ARCH, ROOT, SUITE, Boot, Case, check, finish, require

COLUMNS = ("exact", "guard", "auto, cold", "auto, hot", "--instrument")
CELLS = ("no", "at free", "yes")  # weakest first
STALE = "use after free, in the quarantine"
OOPS = {"x86_64": "Call Trace:", "arm64": "Call trace:"}[ARCH]
# The bytes that strnlen() reads at a time. The table's notes say that a shorter overrun may be missed.
STRING_STEP = {"x86_64": 1, "arm64": 16}[ARCH]

# Allocation, size and free, then the types of an overflow and of a use after free.
HEAPS = {
    "slab": ("kmalloc", 123, "kfree", "slab-out-of-bounds", "slab-use-after-free"),
    "large kmalloc": ("kmalloc", 16001, "kfree", "slab-out-of-bounds", "use-after-free"),
    "vmalloc": ("vmalloc", 123, "vfree", "vmalloc-out-of-bounds", "vmalloc-out-of-bounds"),
}
OTHERS = {
    ("large kmalloc", "access past 1 MiB"):
        Case("kmalloc 1048576; read 1048576 1; kfree", {"type": "slab-out-of-bounds"}),
    ("vmalloc", "read before it"):
        Case("vmalloc 123; read -1 1", {"type": "vmalloc-out-of-bounds"}, OOPS),
    ("per-CPU", "read of the slack after it"):
        Case("alloc_percpu 20; read 20 1; free_percpu", {"type": "slab-out-of-bounds"}),
    ("per-CPU", STALE): Case("alloc_percpu 20; free_percpu; read 0 1", {"type": "slab-use-after-free"}),
    ("per-CPU", "double free"): Case("alloc_percpu 20; free_percpu; free_percpu", {"type": "double-free"}),
    ("pages", "read past a block of the module's own"):
        Case("get_free_pages 0; read 4096 1; free_pages 0", {"type": "slab-out-of-bounds"}),
    ("pages", "overflow within the last page"): Case("alloc_pages_exact 100; write 100 1; free_pages_exact 100", {}),
    ("pages", STALE):
        Case("alloc_pages 0; put_page; read 0 1", {"type": "use-after-free"}),
    ("pages", "double free"):
        Case("get_free_pages 0; free_pages 0; free_pages 0", {"type": "double-free"}),
    ("global", "overflow"): Case("point_past_global; read 0 1", {}),
    ("stack", "overflow"): Case("point_past_local; read 0 1", {}),
    ("none", "null pointer"): Case("point_at 0; read 0 1", {"type": "null-ptr-deref"}, OOPS),
    ("none", "user pointer"):
        Case("point_at 0x10000; read 0 1", {"type": "user-memory-access"}, OOPS),
    ("none", "wild pointer"):
        Case("point_at 0x6b6b6b6b6b6b6b6b; read 0 1", {"type": "wild-memory-access"}, OOPS),
}


def case_for(memory, bug):
    if (memory, bug) in OTHERS:
        return OTHERS[memory, bug]
    alloc, size, free, overflow, stale = HEAPS[memory]
    if bug == "strnlen into the slack":
        return Case(f"{alloc} 100; memset 0 100; call_strnlen {100 + STRING_STEP}; {free}", {"type": overflow})
    steps, bug_type = {
        "read of the slack after it": (f"read {size} 1; {free}", overflow),
        "write to the slack after it": (f"write {size} 1; {free}", overflow),
        "the same read, by a helper": (f"read_by_kernel {size}; {free}", overflow),
        "the same write, by a helper": (f"write_by_kernel {size}; {free}", overflow),
        "the same read, by the kernel's other code": (f"read_by_other {size}; {free}", overflow),
        "the same write, by the kernel's other code": (f"write_by_other {size}; {free}", overflow),
        "the same write, by way of another mapping": (f"write_by_alias {size}; {free}", overflow),
        "read before it": (f"read -1 1; {free}", overflow),
        "write before it": (f"write -1 1; {free}", overflow),
        "access beyond the slack": (f"read {size + 4000} 1; {free}", overflow),
        "overflow in a watched module's memcpy": (f"memcpy_out 0 {size + 1}; {free}", overflow),
        "copy_to_user from the slack": (f"copy_to_user 0 {size + 1}; {free}", overflow),
        "the same with a constant size": (f"copy_124_to_user; {free}", overflow),
        STALE: (f"{free}; read 0 1", stale),
        "double free": (f"{free}; {free}", "double-free"),
        "invalid free": (f"{free} 8; {free}", "invalid-free"),
    }[bug]
    return Case(f"{alloc} {size}; {steps}", {"type": bug_type})


def old_objects(table):
    """For each row, steps that allocate while the site is cold, and two tries for once it is hot."""
    for n, (memory, bug) in enumerate(table):
        case = case_for(memory, bug)
        if (memory, bug) in OTHERS:
            yield [], [case, case]
            continue
        alloc, rest = re.split("; (?!memset)", case.steps, maxsplit=1)
        # A good access to the object's last page is what opens it.
        last = int(re.search(r"\d+", alloc)[0]) - 1
        starts = [f"point_at_kept {2 * n}", f"point_at_kept {2 * n + 1}; read {last} 1"]
        yield ([at_shared_site(Case(f"{alloc}; keep {2 * n + i}")) for i in range(2)],
               [Case(f"{start}; {rest}", case.report) for start in starts])


def documented_table():
    """{(memory, bug): {column: cell}}"""
    text = (ROOT / "docs/modes.md").read_text().replace("`", "")
    table = text[text.index("| Memory | Bug |"):].split("\n\n")[0]
    heading, _, *rows = ([cell.strip() for cell in row.strip("|").split("|")]
                         for row in table.splitlines())
    return {tuple(row[:2]): dict(zip(heading[2:], row[2:])) for row in rows}


def cell_for(outcome):
    if not outcome.reports:
        return "no"
    return "at free" if "noticed_at_free" in outcome.reports[0] else "yes"


def judge_cell(name, wanted, tries):
    """A cell is what one can count on: the weakest result of its tries."""
    problems = []
    for case, outcome in tries:
        problems += outcome.problems(case if outcome.reports else Case(case.steps))
    found = min((cell_for(outcome) for _, outcome in tries), key=CELLS.index)
    if found != wanted:
        problems.append(f"the run says: {found}")
    check(f"{name}: {wanted}", problems, tries[0][1].lines, missed=wanted == "no")


def judge_column(table, column, pairs):
    tries = len(pairs) // len(table)
    for n, (row, cells) in enumerate(table.items()):
        judge_cell(f"{column}: {': '.join(row)}", cells[column], pairs[n * tries:][:tries])


def main():
    table = documented_table()
    require("the table has its columns", all(tuple(row) == COLUMNS for row in table.values()))
    once = [case_for(*row) for row in table]
    shared = [at_shared_site(case) for case in once]

    boot = Boot("exact", HEAT[:1] + shared, options=["--mode", "exact", "--heap", "own"])
    judge_column(table, "exact", boot.pairs()[1:])
    boot.expect("no object is only guarded, however busy, but for the per-CPU ones",
                boot.count("guarded") == sum(memory == "per-CPU" for memory, _ in table))

    boot = Boot("guard", once, options=["--mode", "guard"])
    judge_column(table, "guard", boot.pairs())
    boot.expect("no object is counted as exact", boot.count("objects watched exactly") == 0)

    early, late = zip(*old_objects(table))
    hot = [case for new, old in zip(shared, late) for case in (*old, new)]
    # The cold column comes last: a hot site takes nothing from the others.
    boot = Boot("auto", sum(early, []) + HEAT + hot + once)
    judge_column(table, "auto, hot", boot.pairs()[-len(hot + once):-len(once)])
    judge_column(table, "auto, cold", boot.pairs()[-len(once):])
    boot.expect("objects of both kinds are counted",
                boot.count("objects watched exactly") and boot.count("guarded"))

    if SUITE == "all":
        boot = Boot("instrumented", HEAT + shared, build_options=["--instrument"])
        judge_column(table, "--instrument", boot.pairs()[len(HEAT):])
        boot.require("the sites are hot", boot.count("guarded"))
    finish()


main()
