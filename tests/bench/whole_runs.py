# SPDX-License-Identifier: MIT
"""Whole runs on Debian's kernel, from the command line to their end, with a small test and a large one."""

import re
import shutil
import sys
import time
from pathlib import Path
from statistics import median_low

from emulator import accelerator, stock_image
from guests import HVSAN, SCRATCH, run
from rows import HERE, STOCK
from tables import figure, print_table

TURNS = 3
LONG_SECONDS = 40  # a run that takes longer is repeated only once
RAM_DISK = ["--module", "brd rd_size=16384"]
EXT4 = [*RAM_DISK, "--module", "ext4", "--watch", "module:ext4", "--watch", "module:jbd2"]
NVME = ["--device", "nvme,file=nvme.img", "--module", "nvme", "--watch", "module:nvme*"]
OFF = ["--append", "kasan=off"]
FILES = "echo 0 3200 | ./guest.sh files 0"
# A sweep makes calls fail, and a script must go on then.
FEW_FILES = ("[ -e /unpacked ] || zcat ext4.img.gz >/dev/ram0; touch /unpacked; "
             "mount -t ext4 /dev/ram0 /mnt; echo >/mnt/a; rm /mnt/a; umount /mnt; true")
READING = "dd if=/dev/nvme0n1 of=/dev/null bs=64k iflag=direct"

# Each row's options, and its large test. The small one is `true`.
RUNS = {
    "`kasan=off`": ([*EXT4, *OFF], FILES),
    "by default": (EXT4, FILES),
    "`--no-patch`": ([*EXT4, "--no-patch"], FILES),
    "`--watch all`": ([*EXT4, "--watch", "all"], FILES),
    "`--cpus 2`": ([*EXT4, "--cpus", "2"], FILES),
    "`--leaks`": ([*EXT4, "--leaks"], FILES),
    "`--fail-alloc each`, of one file": ([*EXT4, "--fail-alloc", "each"], FEW_FILES),
    "`--device nvme`, 64 MiB read, `kasan=off`": ([*NVME, *OFF], READING),
    "`--device nvme`, 64 MiB read": (NVME, READING),
    "`--arch arm64`, `kasan=off`": ([*EXT4, *OFF, "--arch", "arm64"], FILES),
    "`--arch arm64`": ([*EXT4, "--arch", "arm64"], FILES),
}


def seconds_of(name: str, command: list[str | Path]) -> str:
    """The first turn may have to fill the cache, so there is always a second; of two, the shorter counts."""
    turns: list[float] = []
    while len(turns) < (TURNS if not turns or min(turns) < LONG_SECONDS else 2):
        start = time.monotonic()
        run(*command)
        turns.append(time.monotonic() - start)
        print(f"bench: {name}: {turns[-1]:.2f} s", file=sys.stderr)
    return figure(median_low(turns))


def under_hvsan(options: list[str], script: str) -> list[str | Path]:
    arch = "arm64" if "arm64" in options else "x86_64"
    return [HVSAN, "run", "--kernel", STOCK, *options, "--add", f"{arch}/work", "--add", HERE / "guest.sh",
            "--add", "ext4.img.gz", "--", "sh", "-c", script]


def bare_qemu() -> list[str | Path]:
    """It boots the same image into an init that exits at once, which ends it with a panic."""
    shutil.copy(SCRATCH / "x86_64/work", SCRATCH / "init")
    run("sh", "-c", "echo init | busybox cpio -o -H newc >bare.cpio")
    return ["qemu-system-x86_64", "-accel", accelerator(), "-cpu", "max", "-m", "1G",
            "-nodefaults", "-display", "none", "-no-reboot", "-kernel", stock_image(), "-initrd", "bare.cpio",
            "-append", "quiet panic=-1 mitigations=off cryptomgr.notests"]


def print_whole_runs(pattern: str) -> None:
    (SCRATCH / "nvme.img").write_bytes(bytes(64 << 20))
    starts = {"a bare QEMU boot": bare_qemu(),
              "a small module": under_hvsan(["--module", "dummy"], "true"),
              "no module, so the whole kernel": under_hvsan([], "true")}
    lines = [[name, seconds_of(name, command), ""] for name, command in starts.items() if re.search(pattern, name)]
    lines += [[f"ext4 and jbd2: {name}" if "nvme" not in options else name,
               *(seconds_of(name, under_hvsan(options, script)) for script in ("true", large))]
              for name, (options, large) in RUNS.items() if re.search(pattern, name)]
    print_table(["Seconds for a whole run", "`true`", "3,200 files"], lines)
