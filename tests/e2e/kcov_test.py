#!/usr/bin/env python3
# SPDX-License-Identifier: MIT
"""--kcov, by way of a program that knows only the kernel's manual."""

import bisect
import functools
import os
import re
import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

sys.dont_write_bytecode = True
sys.path.insert(0, str(Path(__file__).resolve().parent / "lib"))

from heap_lab import ARCH, KERNELS, LIB, ROOT, SUITE, expect, finish, hvsan_run

SMALL = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache"), "hvsan-bench")
ERRORS = {"enable-first": "EINVAL", "too-small": "EINVAL", "init-twice": "EBUSY", "other-size": "EINVAL",
          "bad-mode": "EINVAL", "disable-first": "EINVAL", "unknown": "ENOTTY", "remote": "ENOTTY",
          "enable-two": "EBUSY"}
# Its type and operands. No arm64 instruction has room for that constant, so there it is in a register.
WITH_FIONREAD = {"x86_64": ["5", "541b", "7a5c3e91"], "arm64": ["4", "7a5c3e91", "541b"]}[ARCH]


class Trials:
    """What the program has printed in one boot, by trial."""

    def __init__(self, kernel, options, trials):
        self.run = hvsan_run(["--kernel", kernel, *options, "--add", "user", "--", "sh", "-c",
                              f"./user {trials} && sed -n 's/ [tTwW] / /p' /proc/kallsyms | sed 's/^/symbol /'"])
        self.lines = defaultdict(list)
        for line in self.run.stdout.splitlines():
            name, *words = line.split()
            self.lines[name].append(words)
        self.symbols = sorted((int(words[0], 16), words[1:]) for words in self.lines["symbol"])

    def symbol_of(self, address):
        return self.symbols[bisect.bisect(self.symbols, (int(address, 16) + 1,)) - 1][1]

    def functions(self, trial):
        return {self.symbol_of(words[0])[0].split(".")[0] for words in self.lines[trial]}

    def expect(self, what, holds, *context):
        expect(what, holds, [*context, *self.run.stderr.splitlines()[-5:]])


def of_the_whole_kernel(kernel):
    boot = Trials(kernel, ["--kcov"], "uname others full comparisons errors children remote")
    boot.expect(f"{kernel}: the run is clean", boot.run.returncode == 0)
    names = boot.functions("uname")
    boot.expect(f"{kernel}: a call's trace has its function, and little else",
                any(name.endswith("sys_newuname") for name in names) and len(names) < 100, names)
    # A task may ask about the tick itself, with tick_nohz_tick_stopped().
    strays = [name for name in boot.functions("others")
              if re.search("uname|tick_(nohz|sched)_(?!tick_stopped)|hrtimer_interrupt", name)]
    boot.expect(f"{kernel}: other tasks and interrupts are left out", boot.lines["others"] and not strays, strays)
    boot.expect(f"{kernel}: a trace stops when it is full, and when it is disabled",
                (boot.lines["full"], boot.lines["disabled"]) == ([["511"]], [["0"]]))
    boot.expect(f"{kernel}: a comparison has its constant, its operand and its place",
                any(record == WITH_FIONREAD and "ioctl" in boot.symbol_of(place)[0]
                    for *record, place in boot.lines["comparisons"]),
                *boot.lines["comparisons"])
    boot.expect(f"{kernel}: misuse gets KCOV's errors", dict(boot.lines["errors"]) == ERRORS, boot.lines["errors"])
    boot.expect(f"{kernel}: one child after another can use a trace", boot.lines["children"] == [["0", "traced"]] * 2)


def of_a_module(kernel):
    folder = subprocess.check_output([LIB / "build-module", kernel, "examples/demo"], text=True).strip()
    boot = Trials(kernel, ["--kcov", "--module", f"{folder}/label.ko"], "module")
    boot.expect(f"{kernel}: a module's blocks come with their shipped addresses",
                ["label_write", "[label]"] in [boot.symbol_of(words[0]) for words in boot.lines["module"]])


def against_real_kcov():
    """Only functions that both kernels have can be compared: the others are inlined in one of them."""
    subprocess.run([ROOT / "tests/bench/build-kernels", SMALL, "plain", "kcov"], check=True)
    ours = Trials(SMALL / "plain/vmlinux", ["--kcov"], "many")
    real = Trials(SMALL / "kcov/vmlinux", ["--kcov", "--append", "kasan=off"], "many remote")
    real.expect("a kernel with KCOV keeps its own", real.lines["errors"] == [["remote", "none"]])
    traceable = traced_by_compiler(SMALL / "kcov/vmlinux") & {words[0] for _, words in ours.symbols}
    a, b = ours.functions("many") & traceable, real.functions("many") & traceable
    inlined = a - b - called_from(SMALL / "kcov/vmlinux", real.functions("many"))
    inlined |= b - a - called_from(SMALL / "plain/vmlinux", ours.functions("many"))
    both, either = len(a & b), len((a | b) - inlined)
    print(f"# {both} of {either} functions are listed by both; {len(inlined)} more are inlined by one kernel")
    expect("--kcov and real KCOV list the same functions, to 95%", both >= 0.95 * either > 300,
           [f"only ours: {sorted(a - b - inlined)}", f"only KCOV's: {sorted(b - a - inlined)}"])


@functools.cache
def calls_in(vmlinux):
    """For each function, those that it calls or jumps to by name."""
    calls = defaultdict(set)
    code = subprocess.check_output(["objdump", "-d", "--no-show-raw-insn", "-j", ".text", vmlinux], text=True)
    for caller, callee in re.findall(r"^\w+ <(\w+)[^>]*>:$|\t(?:call|j\w+) +\w+ <(\w+)[^+>]*>$", code, re.MULTILINE):
        if caller:
            current = calls[caller]
        else:
            current.add(callee)
    return calls


def traced_by_compiler(vmlinux):
    return {caller for caller, callees in calls_in(vmlinux).items() if "__sanitizer_cov_trace_pc" in callees}


def called_from(vmlinux, callers):
    return {callee for caller in callers for callee in calls_in(vmlinux)[caller]}


def main():
    subprocess.run([os.environ.get("E2E_CC", "gcc"), "-static", "-O2", "-D_GNU_SOURCE", "-o", "user",
                    ROOT / "tests/e2e/kcov/user.c"], check=True)
    for kernel in KERNELS:
        of_the_whole_kernel(kernel)
    refusal = hvsan_run(["--kernel", KERNELS[-1], "--kcov", "--no-patch", "--", "true"])
    expect("refused with --no-patch", refusal.returncode == 125 and "--no-patch" in refusal.stderr)
    if SUITE == "all":
        of_a_module(KERNELS[-1])
        if ARCH == "x86_64":
            against_real_kcov()
    finish()


with tempfile.TemporaryDirectory(prefix="hvsan-e2e.") as scratch:
    os.chdir(scratch)
    main()
