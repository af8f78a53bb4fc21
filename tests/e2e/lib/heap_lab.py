# SPDX-License-Identifier: MIT
"""Run many lines of tests/modules/heap_lab in one boot, and judge what the console says of each."""

import os
import re
import shlex
import subprocess
import sys
import tempfile
from dataclasses import dataclass, field, replace
from pathlib import Path

from kasan_report import split_reports, without_timestamps

LIB = Path(__file__).resolve().parent
ROOT = LIB.parents[2]
KERNELS = os.environ.get("E2E_KERNELS", "6.1 6.12").split()
ARCH = os.environ.get("E2E_ARCH", os.uname().machine.replace("aarch64", "arm64"))
SUITE = os.environ.get("E2E_SUITE", "all")
# As in harness.sh. A kernel's first run builds its agent within this time, while other areas build too.
LIMIT_SECONDS = int(os.environ.get("LIMIT", 600))
EXIT_REPORT = 99

_results = []


def check(name, problems, context=(), missed=False):
    """One case, which passes if there are no problems. A documented miss is counted apart."""
    _results.append(not problems)
    print(f"{'not ok' if problems else 'ok'} - {name}{' # MISS' * missed}")
    for line in [*problems, *context] if problems else []:
        print(f"#   {line}")


def expect(name, holds, context=()):
    check(name, [] if holds else ["not so"], context)


def require(name, holds, context=()):
    """A condition that belongs to no one case. It is a result only if it fails."""
    if not holds:
        expect(name, holds, context)


def finish():
    print(f"1..{len(_results)}")
    sys.exit(not all(_results))


class Through:
    """Equal to any stack that has these functions, innermost first."""

    def __init__(self, *functions, but_not=None):
        self.functions, self.but_not = functions, but_not

    def __eq__(self, stack):
        frames = iter(stack or [])
        return all(function in frames for function in self.functions) and self.but_not not in (stack or [])

    def __repr__(self):
        return f"a stack through {', '.join(self.functions)}" + f", not {self.but_not}" * bool(self.but_not)


@dataclass
class Case:
    steps: str
    # The fields that its one report must have, or None for silence. "offset" is the bad address
    # less the object's; a field that is None must be absent.
    report: dict = None
    dies_with: str = None  # the kernel's own words, if it is to kill the task
    in_new_task: str = ""  # shell commands, after which a subshell runs the steps
    missed: bool = False  # the outcome is not KASAN's, and the docs say so
    later: dict = None  # the fields of a second report, if the bug makes two accesses


@dataclass
class Outcome:
    """What the console shows between a line's "begin" and the next."""

    steps: str
    lines: list = field(default_factory=list)
    result: int = None
    address: int = 0

    @property
    def reports(self):
        reports = split_reports(self.lines)[0]
        for report in reports:
            report["offset"] = report.get("addr", 0) - self.address
            if report.get("cache"):  # RANDOM_KMALLOC_CACHES picks a copy at each boot
                report["cache"] = re.sub(r"-rnd-\d+", "", report["cache"])
        return reports

    def problems_besides_reports(self, dies_with):
        others = [line for line in split_reports(self.lines)[1] if not _is_routine(line)]
        if dies_with:
            died = self.result is None and any(dies_with in line for line in others)
            return [] if died else [f"the kernel did not stop it with '{dies_with}'"]
        failed = [] if self.result == 0 else [f"the steps ended with {self.result}"]
        return failed + [f"the kernel said: {line}" for line in others[:3]]

    def problems(self, case):
        problems = self.problems_besides_reports(case.dies_with)
        reports = self.reports
        if len(reports) != (case.report is not None) + (case.later is not None):
            return problems + [f"{len(reports)} reports"]
        for report, fields in zip(reports, (case.report, case.later)):
            problems += report["flaws"]
            problems += [f"{name} is {report.get(name)}, not {wanted}"
                         for name, wanted in fields.items() if wanted != report.get(name)]
        return problems


def _is_routine(line):
    """A report taints the kernel, and a slow host makes it complain of time."""
    return re.match(r"Disabling lock debugging|hrtimer:|clocksource:|sched:|INFO: NMI handler", line)


def _split_console(lines):
    outcomes, current = [], None
    for line in lines:
        if match := re.fullmatch(r"heap_lab: begin (.*)", line):
            current = Outcome(match[1])
            outcomes.append(current)
        elif match := re.fullmatch(r"heap_lab: end (-?\d+) object ([0-9a-f]+)", line):
            current.result, current.address = int(match[1]), int(match[2], 16)
            current = None
        elif current:
            current.lines.append(line)
    return outcomes


def build(kernel, options=()):
    """The path of heap_lab.ko for this kernel."""
    folder = subprocess.check_output([LIB / "build-module", kernel, "tests/modules/heap_lab",
                                      *options])
    return Path(os.fsdecode(folder).strip()) / "heap_lab.ko"


def hvsan_run(arguments, cpus=1):
    return subprocess.run(
        [LIB / "with-cores", str(cpus), "timeout", "-k", "40", str(LIMIT_SECONDS), LIB / "hvsan",
         "run", "--cpus", str(cpus), *arguments],
        stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace", check=False)


def since(kernel, *version):
    series = {"rt": "7.3", "cloud": "7.3", "kcfi": "6.12", "ubuntu": "6.12"}.get(kernel, kernel)
    return tuple(map(int, series.split("."))) >= version


# The verbs for interfaces that kernels have only from one version, or until another.
_FIRST_VERSION = {
    "mem_dump_obj": (5, 12), "napi_build_skb": (5, 12), "folio_alloc_movable": (5, 16),
    "alloc_pages_bulk": (5, 16), "alloc_pages_list": (5, 16), "cache_alloc_lru": (5, 18),
    "pool_take_reserve": (6, 8), "kfree_rcu_barrier": (6, 12), "vrealloc": (7, 3),
    "kmalloc_nolock": (6, 18), "krealloc_aligned": (6, 18),
}
_GONE_IN_VERSION = {"put_pages_list": (6, 13), "alloc_pages_list": (6, 14)}


def has_verbs(kernel, case):
    """Whether the kernel has every interface that the case uses."""
    return all(since(kernel, *_FIRST_VERSION.get(word, (0,)))
               and not since(kernel, *_GONE_IN_VERSION.get(word, (99,)))
               for word in re.findall(r"\w+", case.steps))


def _for_kernel(case, kernel):
    cache = (case.report or {}).get("cache")
    if not cache:
        return case
    if not since(kernel, 5, 14):  # accounted objects have no caches of their own yet
        cache = cache.replace("-cg-", "-")
    if (ARCH, kernel) == ("arm64", "6.1"):  # the size of each kmalloc cache is a multiple of 128
        cache = re.sub(r"(kmalloc.*-)(\d+)$", lambda m: f"{m[1]}{-(-int(m[2]) // 128) * 128}", cache)
    return replace(case, report={**case.report, "cache": cache})


def _command(case):
    command = f"echo {shlex.quote(case.steps)} >/proc/heap_lab"
    return f"({case.in_new_task}{command})" if case.dies_with or case.in_new_task else command


class Boot:
    """One run of hvsan. By default it loads and watches heap_lab, and reports every bug."""

    def __init__(self, name, cases, kernel=KERNELS[-1], cpus=1, append="kasan_multi_shot",
                 load="--module", options=(), before="", after="", build_options=()):
        self.name, self.module = name, build(kernel, build_options)
        self.cases = [_for_kernel(case, kernel) for case in cases]
        with tempfile.TemporaryDirectory(prefix="hvsan-e2e.") as scratch:
            script, console = Path(scratch, "cases.sh"), Path(scratch, "console")
            script.write_text("\n".join([before, *map(_command, cases), after, "exit 0\n"]))
            console.touch()
            run = hvsan_run(["--kernel", kernel, load, self.module, "--append", append,
                             "--add", script, "--console", console, *options,
                             "--", "sh", script.name], cpus)
            self.console = console.read_text(errors="replace")
        self.status, self.stdout, self.stderr = run.returncode, run.stdout, run.stderr
        self.outcomes = _split_console(without_timestamps(self.console))
        # The exit status cannot show this, since after a report it is 99 whatever else happens.
        wanted = self.cases[-1].steps
        self.require("the guest gets to its last case",
                     sum(outcome.steps == wanted for outcome in self.outcomes)
                     >= sum(case.steps == wanted for case in self.cases))

    def pairs(self):
        """Each case with its outcome, which is empty if the guest never got to it."""
        outcomes = iter(self.outcomes)
        return [(case, next((o for o in outcomes if o.steps == case.steps), Outcome(case.steps)))
                for case in self.cases]

    def _last_words(self):
        shown = 120 if "made no progress" in self.stderr else 8  # a guest that hung is shown with its stacks
        return [f"exit status {self.status}", *self.stderr.splitlines()[-shown:],
                *self.console.splitlines()[-8:]]

    def expect(self, what, holds):
        expect(f"{self.name}: {what}", holds, self._last_words())

    def require(self, what, holds):
        require(f"{self.name}: {what}", holds, self._last_words())

    def judge(self, status=EXIT_REPORT):
        """One result for each case, however often the boot has run it."""
        tries = {}
        for case, outcome in self.pairs():
            wanted = case.report.get("type", "reported") if case.report else "no report"
            tries.setdefault(f"{self.name}: {case.steps}: {wanted}", []).append((case, outcome))
        for name, pairs in tries.items():
            check(name, [problem for case, outcome in pairs for problem in outcome.problems(case)],
                  [line for _, outcome in pairs for line in outcome.lines], pairs[0][0].missed)
        self.require(f"exit status {status}", self.status == status)
        return self

    def count(self, what):
        """A number from the closing line; None, which equals no number, if it is not there."""
        closing = re.findall(r"^hvsan: \d+ reports?\b.*", self.stderr, re.MULTILINE)
        match = re.search(rf"(\d+) {what}", closing[-1])
        return int(match[1]) if match else None
