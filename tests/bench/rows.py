# SPDX-License-Identifier: MIT
"""What the benchmark compares: pieces of work, and the checkers that they run under."""

from dataclasses import dataclass, field
from pathlib import Path

HERE = Path(__file__).resolve().parent
STOCK = "6.12"

# What each piece of work has watched.
WATCHES = {
    "files": ["module:ext4", "module:jbd2"],
    "packets": ["module:veth"],
    "processes": ["module:ext4", "module:jbd2"],
    "kmalloc": ["module:churn"],
    "accesses": ["module:churn"],
    "connections": ["module:veth"],
    "mappings": ["module:veth"],
}
WORKS = list(WATCHES)
OWN_HEAP = ["--heap", "own"]
# Operations that spend the hot sites' trap budgets and fill the quarantine. The system call that
# starts each thousand accesses frees one object.
WARM_UP = {"files": 12000, "packets": 50000, "processes": 300, "kmalloc": 100000,
           "accesses": 1000 * 100000, "connections": 6000, "mappings": 12000}
# Operations whose instructions are counted together.
ROUND = {"files": 3200, "packets": 16000, "processes": 160, "kmalloc": 64000, "accesses": 1000 * 3200,
         "connections": 1600, "mappings": 3200}
NO_WARM_UP = dict.fromkeys(WORKS, 0)


@dataclass
class Result:
    """What one guest measured of one piece of work."""
    cold_operations: int = 0
    cold_seconds: float = 0
    warm_up_seconds: float = 0
    operations: int = 0
    times: list[float] = field(default_factory=list)  # seconds for an operation, in each round
    free_kib: int = 0
    summary: dict = field(default_factory=dict)


@dataclass
class Row:
    name: str
    options: list[str]
    baseline: str = "no checker"
    kernel: str = "plain"  # or "kasan", which build-kernels makes too; or Debian's, STOCK
    arch: str = "x86_64"
    checks: str = ""  # "outline" or "inline", if the watched modules are instrumented
    works: list[str] = field(default_factory=WORKS.copy)
    watches_work: bool = False
    warm_up: dict[str, int] = field(default_factory=NO_WARM_UP.copy)
    held: int = 0  # objects that are allocated before the work, and kept
    boots: int = 1
    counted: bool = False  # it is in the table of instructions
    results: dict[str, list[Result]] = field(default_factory=dict)  # by work, one for each boot

    def watches(self, work: str) -> list[str]:
        return WATCHES[work] if self.watches_work else []


def unchecked(*arguments: str) -> list[str]:
    return ["--append", " ".join(["kasan=off", *arguments])]


def hvsan(*options: str, works: list[str] = WORKS, checks: str = "", counted: bool = False) -> Row:
    """With the work's modules watched."""
    always_traps = "exact" in options
    shown = " ".join([*options, *[f"--instrument={checks}"] * bool(checks)])
    return Row(f"hvsan `{shown}`" if shown else "hvsan by default", list(options), checks=checks, works=works,
               watches_work=True, warm_up=NO_WARM_UP if always_traps else WARM_UP, counted=counted)


def on_arm64(row: Row) -> Row:
    row.name, row.baseline, row.kernel, row.arch = f"arm64: {row.name}", "arm64: no checker", STOCK, "arm64"
    return row


def on_two(row: Row) -> Row:
    row.name, row.baseline, row.works = f"two vCPUs: {row.name}", "two vCPUs: no checker", KERNEL_WORKS
    row.options = [*row.options, "--cpus", "2"]
    return row


KERNEL_WORKS = ["files", "packets", "processes", "connections", "mappings"]
MORE_THAN_FIT = 330000
WATCHED_WORKS = ["files", "packets", "kmalloc", "accesses"]
ARM64_WORKS = ["files", "kmalloc", "accesses"]

# Two boots of one kernel can differ by a tenth, which matters to the rows that are near 1.
SEVERAL = 3

ROWS = [
    Row("no checker", unchecked(), boots=SEVERAL, counted=True),
    # How far this is from 1 is how far any ratio can be trusted.
    Row("no checker, other boots", unchecked(), boots=SEVERAL),
    Row("generic inline KASAN", unchecked(), kernel="kasan", warm_up=WARM_UP, counted=True),
    hvsan(counted=True),
    Row("hvsan `--watch all`", ["--watch", "all"], works=KERNEL_WORKS, warm_up=WARM_UP, counted=True),
    Row("hvsan with a full arena", ["--watch", "module:churn"], works=["files", "packets", "kmalloc"],
        watches_work=True, warm_up=WARM_UP, held=MORE_THAN_FIT, counted=True),
    hvsan("--no-patch", works=WATCHED_WORKS),
    hvsan("--mode", "guard", works=WATCHED_WORKS),
    hvsan("--mode", "exact", works=WATCHED_WORKS),
    hvsan(*OWN_HEAP),
    Row("hvsan `--heap own`, an idle module", [*OWN_HEAP, "--watch", "module:dummy"], boots=SEVERAL),
    hvsan(works=WATCHED_WORKS, checks="outline"),
    hvsan(works=WATCHED_WORKS, checks="inline"),
    Row("hooks that only return", [*unchecked(), "--module", str(HERE / "floor")],
        works=["kmalloc"], boots=SEVERAL),
    Row("KFENCE", unchecked("kfence.sample_interval=100")),
    Row("`slub_debug=FZPU`", unchecked("slub_debug=FZPU")),
    on_two(Row("no checker", unchecked())),
    on_two(Row("generic inline KASAN", unchecked(), kernel="kasan", warm_up=WARM_UP)),
    on_two(hvsan()),
    on_arm64(Row("no checker", unchecked(), works=ARM64_WORKS)),
    on_arm64(hvsan(works=ARM64_WORKS)),
    on_arm64(hvsan("--mode", "hw-tags", works=ARM64_WORKS)),
    on_arm64(hvsan("--mode", "sw-tags", works=["kmalloc", "accesses"])),
]
