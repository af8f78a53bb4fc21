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
from pathlib import Path

sys.dont_write_bytecode = True
from rows import ROWS, STOCK, WATCHES, Boot, Row
from tables import print_tables

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent
HVSAN = ROOT / "build/hvsan"
SCRATCH = ROOT / "build/bench"
KERNELS = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache")) / "hvsan-bench"
HELD_OBJECTS = 40000
COMPILERS = {"x86_64": "gcc", "arm64": "aarch64-linux-gnu-gcc"}


def run(*command: str | Path) -> str:
    result = subprocess.run(command, cwd=SCRATCH, stdin=subprocess.DEVNULL, capture_output=True,
                            text=True, check=False)
    if result.returncode:
        sys.exit(f"bench: {' '.join(map(str, command))} ended with {result.returncode}:\n"
                 + result.stderr)
    return result.stdout


def kernel_options(row: Row) -> list[str]:
    if row.kernel == STOCK:
        image, modules = STOCK, ["brd", "ext4", "veth"]
    else:
        image = str(KERNELS / row.kernel / "vmlinux")
        modules = sorted(map(str, (KERNELS / row.kernel).rglob("*.ko")))
    if row.checks:
        rebuilt = run(HERE / "build-instrumented", HVSAN, KERNELS, row.checks).splitlines()
        modules = list({Path(module).name: module for module in modules + rebuilt}.values())
    modules = [f"{module} rd_size=16384" if Path(module).stem == "brd" else module
               for module in modules]
    target = ["--arch", row.arch, "--kernel", image]
    churn = SCRATCH / f"churn-{row.arch}-{row.kernel}{row.checks}"
    if not churn.exists():
        shutil.copytree(HERE / "churn", churn)
        run(HVSAN, "build", *target, *[f"--instrument={row.checks}"] * bool(row.checks), churn)
    modules.append(str(churn / "churn.ko"))
    return target + [word for module in modules for word in ("--module", module)]


def boot(row: Row, options: list[str], *command: str) -> tuple[str, dict]:
    output = run(HVSAN, "run", *kernel_options(row), "--add", f"{row.arch}/work",
                 "--add", HERE / "guest.sh", "--add", "ext4.img.gz", "--json", "run.json",
                 "--timeout", "300", *options, "--", *command)
    return output, json.loads((SCRATCH / "run.json").read_text())["summary"]


def prepare(rows: list[Row]) -> None:
    if any(row.kernel != STOCK for row in rows):
        subprocess.run([HERE / "build-kernels", KERNELS], check=True)
    shutil.rmtree(SCRATCH, ignore_errors=True)
    for arch in {row.arch for row in rows}:
        (SCRATCH / arch).mkdir(parents=True)
        run(COMPILERS[arch], "-O2", "-static", "-D_GNU_SOURCE", HERE / "work.c", "-o",
            f"{arch}/work")
    run("/sbin/mke2fs", "-q", "-t", "ext4", "-b", "4096", "-E", "lazy_itable_init=0", "ext4.img",
        "16M")
    (SCRATCH / "ext4.img.gz").write_bytes(gzip.compress((SCRATCH / "ext4.img").read_bytes()))


def measure(row: Row, works: list[str], arguments: argparse.Namespace) -> Boot:
    print(f"bench: {row.name}: {', '.join(works)}", file=sys.stderr)
    watches = WATCHES[works[0]] if row.watches_work else []
    output, summary = boot(row, row.options + [f"--watch={watch}" for watch in watches],
                           "./guest.sh", str(arguments.rounds), str(arguments.seconds),
                           *(f"{work}:{row.warm_up.get(work, 0.5)}" for work in works))
    result = Boot(works, {}, {}, 0, summary)
    for kind, *values in map(str.split, output.splitlines()):
        if kind == "time":
            result.times.setdefault(values[0], []).append(float(values[1]))
        elif kind == "operations":
            result.operations[values[0]] = int(values[1])
        else:
            result.free_kib = int(values[0])
    return result


def bytes_per_live_object() -> float:
    def heap(count: int) -> int:
        script = f"echo {count} >/sys/module/churn/parameters/hold"
        return boot(ROWS[0], ["--watch", "module:churn"], "sh", "-c", script)[1]["monitor_bytes"]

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
    shutil.copy(SCRATCH / "x86_64/work", SCRATCH / "init")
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
    parser.add_argument("--seconds", type=float, default=0.3, help="length of a round")
    parser.add_argument("--rows", default="", metavar="REGEX",
                        help="only the rows whose names match, and their baselines")
    arguments = parser.parse_args()

    chosen = [row for row in ROWS if re.search(arguments.rows, row.name)]
    baselines = {ROWS[0].name, *(row.baseline for row in chosen)}
    rows = [row for row in ROWS if row in chosen or row.name in baselines]
    prepare(rows)
    # Repeats take turns, so that a slow spell of the machine falls on all of them.
    for repeat in range(max(row.repeats for row in rows)):
        for row in (row for row in rows if row.repeats > repeat):
            for works in [[work] for work in row.works] if row.watches_work else [row.works]:
                row.boots.append(measure(row, works, arguments))
    print_tables(rows)
    if not arguments.rows:
        print(f"Monitor memory for each live object: {bytes_per_live_object():.0f} B")
        print_start_up()


if __name__ == "__main__":
    main()
