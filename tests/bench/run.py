#!/usr/bin/python3
# SPDX-License-Identifier: MIT
"""Run the same work under hvsan and under its peers, and print the tables of docs/performance.md."""

import argparse
import gzip
import json
import os
import re
import shutil
import statistics
import subprocess
import sys
import time
from dataclasses import dataclass, field
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent
HVSAN = ROOT / "build/hvsan"
SCRATCH = ROOT / "build/bench"
KERNELS = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache")) / "hvsan-bench"
STOCK = "6.12"
HELD_OBJECTS = 40000

# What each piece of work has watched. Packets are allocated by the network core, not by veth.
WATCHES = {
    "files": ["module:ext4", "module:jbd2"],
    "packets": ["module:veth", "cache:skbuff_head_cache", "cache:skbuff_small_head"],
    "processes": ["module:ext4", "module:jbd2"],
    "kmalloc": ["module:churn"],
}
WORKS = list(WATCHES)


@dataclass
class Row:
    name: str
    options: list[str]
    baseline: str = "no checker"
    kernel: str = STOCK
    watches_work: bool = False  # then each piece of work has a boot, and counts, of its own
    times: dict[str, list[float]] = field(default_factory=dict)
    summaries: dict[str, dict] = field(default_factory=dict)
    free_kib: dict[str, int] = field(default_factory=dict)


def unchecked(*arguments: str) -> list[str]:
    return ["--append", " ".join(["kasan=off", *arguments])]


ROWS = [
    Row("no checker", unchecked()),
    Row("hvsan, an idle module", ["--watch", "module:dummy", "--module", "dummy"]),
    Row("hvsan `guard`", ["--mode", "guard"], watches_work=True),
    Row("hvsan `auto`", [], watches_work=True),
    Row("hvsan `exact`", ["--mode", "exact"], watches_work=True),
    Row("hvsan `--watch all`", ["--watch", "all"]),
    Row("KFENCE", unchecked("kfence.sample_interval=100")),
    Row("`slub_debug=FZPU`", unchecked("slub_debug=FZPU")),
    Row("KASAN's twin", unchecked(), "KASAN's twin", "twin"),
    Row("generic inline KASAN", unchecked(), "KASAN's twin", "kasan"),
]


def run(*command: str | Path) -> str:
    result = subprocess.run(command, cwd=SCRATCH, stdin=subprocess.DEVNULL, capture_output=True,
                            text=True, check=False)
    if result.returncode:
        sys.exit(f"bench: {' '.join(map(str, command))} ended with {result.returncode}:\n"
                 + result.stderr)
    return result.stdout


def kernel_options(kernel: str) -> list[str]:
    if kernel == STOCK:
        image, modules = STOCK, ["brd", "ext4", "veth"]
    else:
        image = str(KERNELS / kernel / "vmlinux")
        modules = sorted(map(str, (KERNELS / kernel).rglob("*.ko")))
    modules = [f"{module} rd_size=16384" if Path(module).stem == "brd" else module
               for module in modules]
    churn = SCRATCH / f"churn-{kernel}"
    if not churn.exists():
        shutil.copytree(HERE / "churn", churn)
        run(HVSAN, "build", "--kernel", image, churn)
    modules.append(str(churn / "churn.ko"))
    return ["--kernel", image] + [word for module in modules for word in ("--module", module)]


def boot(kernel: str, options: list[str], *command: str) -> tuple[str, dict]:
    output = run(HVSAN, "run", *kernel_options(kernel), "--add", "work", "--add", HERE / "guest.sh",
                 "--add", "ext4.img.gz", "--json", "run.json", "--timeout", "120", *options,
                 "--", *command)
    return output, json.loads((SCRATCH / "run.json").read_text())["summary"]


def prepare() -> None:
    shutil.rmtree(SCRATCH, ignore_errors=True)
    SCRATCH.mkdir(parents=True)
    run("gcc", "-O2", "-static", "-D_GNU_SOURCE", HERE / "work.c", "-o", "work")
    run("/sbin/mke2fs", "-q", "-t", "ext4", "-b", "4096", "-E", "lazy_itable_init=0", "ext4.img",
        "16M")
    (SCRATCH / "ext4.img.gz").write_bytes(gzip.compress((SCRATCH / "ext4.img").read_bytes()))


def measure(row: Row, arguments: argparse.Namespace) -> None:
    for works in [[work] for work in WORKS] if row.watches_work else [WORKS]:
        print(f"bench: {row.name}: {', '.join(works)}", file=sys.stderr)
        watches = WATCHES[works[0]] if row.watches_work else []
        options = row.options + [word for watch in watches for word in ("--watch", watch)]
        # Under auto, the warm-up is where hot sites spend their budgets.
        warm_up = 5 if watches and not row.options and works != ["processes"] else 2
        output, summary = boot(row.kernel, options, "./guest.sh", str(warm_up),
                               str(arguments.rounds), str(arguments.seconds), *works)
        for name, value in map(str.split, output.splitlines()):
            if name == "free":
                row.free_kib[works[-1]] = int(value)
            else:
                row.times.setdefault(name, []).append(float(value))
        row.summaries[works[-1]] = summary


def print_table(head: list[str], lines: list[list[str]]) -> None:
    for cells in [head, ["---"] * len(head), *lines]:
        print("| " + " | ".join(cells) + " |")
    print()


def ratio(row: Row, work: str) -> str:
    base = statistics.median(next(r for r in ROWS if r.name == row.baseline).times[work])
    times = row.times[work]
    digits = 2 if statistics.median(times) < 10 * base else 0
    low, middle, high = (f"{f(times) / base:.{digits}f}" for f in (min, statistics.median, max))
    own = f" = {base / 1000:,.1f} µs" if row.name == row.baseline else ""
    return f"{middle} ({low}–{high}){own}"


def counts(row: Row, work: str) -> list[str]:
    summary = row.summaries[work]
    objects = summary["objects"]["exact"] + summary["objects"]["guarded"]
    exits = summary["exits"]
    return [
        row.name, work if row.watches_work else "all four", f"{objects:,}",
        f"{sum(exits.values()) / objects:.3f}", f"{summary['permission_changes'] / objects:.3f}",
        f"{100 * exits['steps'] / max(exits['traps'], 1):.2f}%",
        f"{summary['monitor_bytes'] / 2**20:.1f} MiB",
        f"{(ROWS[0].free_kib[WORKS[-1]] - row.free_kib[work]) / 1024:.0f} MiB",
    ]


def bytes_per_live_object() -> float:
    def heap(count: int) -> int:
        script = f"echo {count} >/sys/module/churn/parameters/hold"
        return boot(STOCK, ["--watch", "module:churn"], "sh", "-c", script)[1]["monitor_bytes"]

    return (heap(HELD_OBJECTS + 1) - heap(1)) / HELD_OBJECTS


def median_seconds(*command: str | Path) -> float:
    times = []
    for _ in range(3):
        start = time.monotonic()
        run(*command)
        times.append(time.monotonic() - start)
    return statistics.median(times)


def print_start_up() -> None:
    """QEMU boots the same image into an init that exits at once, which ends it with a panic."""
    image = max(Path("/boot").glob(f"vmlinuz-{STOCK}.*"), key=lambda path: path.stat().st_mtime)
    shutil.copy(SCRATCH / "work", SCRATCH / "init")
    run("sh", "-c", "echo init | busybox cpio -o -H newc >bare.cpio")
    accelerator = "kvm" if os.access("/dev/kvm", os.R_OK | os.W_OK) else "tcg"
    bare = median_seconds("qemu-system-x86_64", "-accel", accelerator, "-cpu", "max", "-m", "1G",
                          "-nodefaults", "-display", "none", "-no-reboot", "-kernel", image,
                          "-initrd", "bare.cpio", "-append",
                          "quiet panic=-1 mitigations=off cryptomgr.notests")
    ours = median_seconds(HVSAN, "run", "--kernel", image, "--", "true")
    print(f"`hvsan run -- true`: {ours:.1f} s; a bare QEMU boot ({accelerator}): {bare:.1f} s; "
          f"{ours / bare:.2f}×")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5, help="timed rounds of each piece of work")
    parser.add_argument("--seconds", type=float, default=0.6, help="length of a round")
    parser.add_argument("--rows", default="", metavar="REGEX",
                        help="only the rows whose names match, and their baselines")
    arguments = parser.parse_args()

    chosen = [row for row in ROWS if re.search(arguments.rows, row.name)]
    baselines = {ROWS[0].name, *(row.baseline for row in chosen)}
    ROWS[:] = [row for row in ROWS if row in chosen or row.name in baselines]
    if any(row.kernel != STOCK for row in ROWS):
        subprocess.run([HERE / "build-kernels", KERNELS], check=True)
    prepare()
    for row in ROWS:
        measure(row, arguments)
    print_table(["Time, as a ratio", *WORKS],
                [[row.name, *(ratio(row, work) for work in WORKS)] for row in ROWS])
    print_table(["Counts", "work", "objects", "exits each", "permission changes each",
                 "traps stepped", "monitor heap", "guest memory"],
                [counts(row, work) for row in ROWS if row.watches_work or "all" in row.options
                 for work in row.summaries if work != "processes"])
    print(f"Monitor memory for each live object: {bytes_per_live_object():.0f} B")
    print_start_up()


if __name__ == "__main__":
    main()
