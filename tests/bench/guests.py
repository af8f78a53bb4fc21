# SPDX-License-Identifier: MIT
"""Building what the benchmark's guests need, and running them."""

import gzip
import json
import os
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path

from rows import HERE, STOCK, Result, Row

ROOT = HERE.parent.parent
HVSAN = ROOT / "build/hvsan"
SCRATCH = ROOT / "build/bench"
KERNELS = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache")) / "hvsan-bench"
COMPILERS = {"x86_64": "gcc", "arm64": "aarch64-linux-gnu-gcc"}
LEAD_IN = 0.04
TIMED_OUT = 124


def run(*command: str | Path) -> str:
    result = subprocess.run(command, cwd=SCRATCH, stdin=subprocess.DEVNULL, capture_output=True,
                            text=True, check=False)
    if result.returncode:
        sys.exit(f"bench: {' '.join(map(str, command))} ended with {result.returncode}:\n"
                 + result.stderr)
    return result.stdout


@cache
def kernel_options(arch: str, kernel: str, checks: str) -> list[str]:
    if kernel == STOCK:
        image, modules = STOCK, ["brd", "ext4", "veth"]
    else:
        image = str(KERNELS / kernel / "vmlinux")
        modules = sorted(map(str, (KERNELS / kernel).rglob("*.ko")))
    if checks:
        rebuilt = run(HERE / "build-instrumented", HVSAN, KERNELS, checks).splitlines()
        modules = list({Path(module).name: module for module in modules + rebuilt}.values())
    modules = [f"{module} rd_size=16384" if Path(module).stem == "brd" else module
               for module in modules]
    target = ["--arch", arch, "--kernel", image]
    churn = SCRATCH / f"churn-{arch}-{kernel}{checks}"
    shutil.copytree(HERE / "churn", churn)
    run(HVSAN, "build", *target, *[f"--instrument={checks}"] * bool(checks), churn)
    modules.append(str(churn / "churn.ko"))
    return target + [word for module in modules for word in ("--module", module)]


def prepare(rows: list[Row]) -> None:
    if small := sorted({row.kernel for row in rows} - {STOCK}):
        subprocess.run([HERE / "build-kernels", KERNELS, *small], check=True)
    shutil.rmtree(SCRATCH, ignore_errors=True)
    SCRATCH.mkdir()
    for arch, compiler in COMPILERS.items():
        (SCRATCH / arch).mkdir(parents=True)
        run(compiler, "-O2", "-static", "-D_GNU_SOURCE", HERE / "work.c", "-o", f"{arch}/work")
    run("/sbin/mke2fs", "-q", "-t", "ext4", "-b", "4096", "-E", "lazy_itable_init=0", "ext4.img",
        "16M")
    (SCRATCH / "ext4.img.gz").write_bytes(gzip.compress((SCRATCH / "ext4.img").read_bytes()))
    for row in rows:
        kernel_options(row.arch, row.kernel, row.checks)


def hvsan_run(row: Row, findings: str) -> list[str | Path]:
    return [HVSAN, "run", *kernel_options(row.arch, row.kernel, row.checks), *row.options,
            "--json", findings, "--timeout", "1200"]


def summary_in(findings: str) -> dict:
    return json.loads((SCRATCH / findings).read_text())["summary"]


class Guest:
    """A guest that is ready for its work, and idles between the rounds that it is asked for."""

    def __init__(self, row: Row, work: str, symbols: bool = False,
                 environment: dict[str, str] | None = None, limit: int = 0) -> None:
        print(f"bench: {row.name}: {work}", file=sys.stderr)
        self.name = f"{id(self):x}"
        self.result = Result()
        row.results.setdefault(work, []).append(self.result)
        self.seconds = 0.0
        self.warm_up_operations = row.warm_up[work]
        command = ["timeout", "--foreground", str(limit), *hvsan_run(row, f"{self.name}.json"),
                   *(f"--watch={watch}" for watch in row.watches(work)),
                   "--add", f"{row.arch}/work", "--add", HERE / "guest.sh", "--add", "ext4.img.gz",
                   "--", "./guest.sh", work, str(row.held), *["symbols"] * symbols]
        with open(SCRATCH / f"{self.name}.log", "w", encoding="utf-8") as log:
            self.process = subprocess.Popen(command, cwd=SCRATCH, stdin=subprocess.PIPE,
                                            stdout=subprocess.PIPE, stderr=log, text=True,
                                            env=environment)
        if self.process.stdout.readline() != "ready\n":
            self.fail()

    def fail(self) -> None:
        if self.process.wait() == TIMED_OUT:
            raise TimeoutError(f"bench: a guest has timed out; see {SCRATCH}/{self.name}.log")
        sys.exit(f"bench: a guest ended with {self.process.wait()}:\n"
                 + (SCRATCH / f"{self.name}.log").read_text())

    def answer(self) -> tuple[int, float]:
        words = self.process.stdout.readline().split()
        if len(words) != 2:
            self.fail()
        self.result.operations += int(words[0])
        return int(words[0]), float(words[1])

    def work_for(self, seconds: float) -> tuple[int, float]:
        print(seconds, file=self.process.stdin, flush=True)
        operations, seconds = self.answer()
        self.result.warm_up_seconds += seconds
        return operations, seconds

    def work_through(self, operations: int) -> float:
        """Returns the seconds for each."""
        print(0, operations, file=self.process.stdin, flush=True)
        operations, seconds = self.answer()
        return seconds / operations

    def cold_round(self, seconds: float) -> None:
        operations, seconds = self.work_for(seconds)
        self.result.cold_operations += operations
        self.result.cold_seconds += seconds

    def warm_up(self) -> None:
        while self.result.operations < self.warm_up_operations:
            self.work_for(0.5)

    def round(self, seconds: float) -> None:
        """Time a round, after a lead-in that warms caches and starts the flow of deferred frees."""
        print(LEAD_IN, seconds, sep="\n", file=self.process.stdin, flush=True)
        self.seconds += self.answer()[1]
        operations, seconds = self.answer()
        self.seconds += seconds
        self.result.times.append(seconds / operations)

    def finish(self) -> list[str]:
        """Returns the lines of /proc/kallsyms, if they were asked for."""
        self.process.stdin.close()
        lines = self.process.stdout.readlines()
        if self.process.wait():
            self.fail()
        self.result.free_kib = int(lines[0])
        self.result.summary = summary_in(f"{self.name}.json")
        return lines[1:]
