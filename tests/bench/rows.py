# SPDX-License-Identifier: MIT
"""What the benchmark compares: pieces of work, and the checkers that they run under."""

from dataclasses import dataclass, field

STOCK = "6.12"

# What each piece of work has watched. Packets are allocated by the network core, not by veth.
WATCHES = {
    "files": ["module:ext4", "module:jbd2"],
    "packets": ["module:veth", "cache:skbuff_head_cache", "cache:skbuff_small_head"],
    "processes": ["module:ext4", "module:jbd2"],
    "kmalloc": ["module:churn"],
    "accesses": ["module:churn"],
}
WORKS = list(WATCHES)


@dataclass
class Boot:
    """What one guest measured."""
    works: list[str]
    times: dict[str, list[float]]  # nanoseconds for an operation, in each round
    operations: dict[str, int]
    free_kib: int
    summary: dict


@dataclass
class Row:
    name: str
    options: list[str]
    baseline: str = "no checker"
    kernel: str = STOCK
    arch: str = "x86_64"
    checks: str = ""  # "outline" or "inline", if the watched modules are instrumented
    works: list[str] = field(default_factory=WORKS.copy)
    watches_work: bool = False  # then each piece of work has a boot, and counts, of its own
    # Seconds. Hot sites must spend their budgets, and the quarantine fill, before a round counts.
    warm_up: dict[str, float] = field(default_factory=dict)
    repeats: int = 1  # ratios near 1 are lost in the difference between two boots
    boots: list[Boot] = field(default_factory=list)

    def times(self, work: str) -> list[float]:
        return [time for boot in self.boots for time in boot.times.get(work, [])]


def unchecked(*arguments: str) -> list[str]:
    return ["--append", " ".join(["kasan=off", *arguments])]


def mode(name: str, works: list[str], **more) -> Row:
    warm_up = {"auto": {"files": 12, "packets": 10, "kmalloc": 5, "accesses": 2},
               "guard": {"files": 3, "packets": 7, "kmalloc": 4},
               "hw-tags": {"files": 2, "kmalloc": 2}}.get(name, {})
    return Row(f"hvsan `{name}`", ["--mode", name], works=works, watches_work=True, warm_up=warm_up,
               **more)


def instrumented(checks: str) -> Row:
    row = mode("auto", WATCHED_WORKS, baseline="KASAN's twin", kernel="twin", checks=checks)
    row.name = f"hvsan `--instrument={checks}`"
    return row


def on_arm64(row: Row) -> Row:
    row.name, row.baseline, row.arch = f"arm64: {row.name}", "arm64: no checker", "arm64"
    return row


WATCHED_WORKS = ["files", "packets", "kmalloc", "accesses"]
ARM64_WORKS = ["files", "kmalloc", "accesses"]

ROWS = [
    Row("no checker", unchecked(), repeats=3),
    Row("hvsan, an idle module", ["--watch", "module:dummy", "--module", "dummy"], repeats=3),
    mode("guard", WATCHED_WORKS),
    mode("auto", WORKS),
    mode("exact", WATCHED_WORKS),
    Row("hvsan `--watch all`", ["--watch", "all"], warm_up={"files": 3, "processes": 2}, repeats=2),
    Row("KFENCE", unchecked("kfence.sample_interval=100")),
    Row("`slub_debug=FZPU`", unchecked("slub_debug=FZPU")),
    Row("KASAN's twin", unchecked(), "KASAN's twin", "twin"),
    Row("generic inline KASAN", unchecked(), "KASAN's twin", "kasan"),
    instrumented("outline"),
    instrumented("inline"),
    on_arm64(Row("no checker", unchecked(), works=ARM64_WORKS)),
    on_arm64(mode("auto", ARM64_WORKS)),
    on_arm64(mode("hw-tags", ARM64_WORKS)),
    on_arm64(mode("sw-tags", ["kmalloc", "accesses"])),
]
