# SPDX-License-Identifier: MIT
"""Programs from the host's own root: under hvsan run --root /, and in plain QEMU over 9p."""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from statistics import median

from emulator import accelerator, stock_image
from guests import HVSAN, SCRATCH, run
from tables import figure, print_table

BOOTS = 3
STARTS = 20
STARTING = f"for i in $(seq {STARTS}); do ip -V; done"
# The same program, with no file of its own on 9p.
COPYING = "mkdir -p /dev/shm && cd /dev/shm && cp /bin/ip $(ldd /bin/ip | grep -o '/[^ ]*') ."
STARTING_COPY = f"for i in $(seq {STARTS}); do ./ld-linux* --library-path /dev/shm ./ip -V; done"
# Each command, with the name of its column and how often it does its work; or a step between them.
COMMANDS = [
    ("ls -l /etc/apt", "", 0),
    ("ls -l /usr/bin", "first `ls -l /usr/bin`", 1),
    ("ip -V", "", 0),
    (STARTING, "`ip -V`", STARTS),
    (COPYING, "", 0),
    (STARTING_COPY, "the same from a tmpfs", STARTS),
]
SHELL = 'echo done; while read -r line; do eval "$line" >/dev/null || exit; echo done; done'

# A read-only 9p root with its cache on, under a writable layer, as hvsan's guest has.
QEMU_INIT = """#!/bin/busybox sh
/bin/busybox --install -s /bin
set -e
for module in /modules/*; do insmod $module; done
mkdir /lower /layer /new
mount -t 9p -o ro,trans=virtio,version=9p2000.L,msize=512000,access=any,cache=loose root /lower
mount -t tmpfs none /layer
mkdir /layer/upper /layer/work
mount -t overlay -o lowerdir=/lower,upperdir=/layer/upper,workdir=/layer/work none /new
mount -t devtmpfs none /new/dev
mount -t proc none /new/proc
stty -echo -onlcr
export PATH=/usr/sbin:/usr/bin:/sbin:/bin LANG={lang}
exec /bin/busybox chroot /new /bin/sh -c '{shell}'
"""


def cpu_seconds(pid: int) -> float:
    """Of the process and those below it."""
    user, system = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    total = (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")
    children = subprocess.run(["pgrep", "-P", str(pid)], capture_output=True, check=False).stdout
    return total + sum(cpu_seconds(int(child)) for child in children.split())


def measure(command: list[str | Path]) -> list[float]:
    """Boot a guest, and return the CPU time that each of COMMANDS takes in it."""
    with subprocess.Popen(command, cwd=SCRATCH, stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                          stderr=subprocess.DEVNULL, text=True) as guest:
        def await_done() -> None:
            while (line := guest.stdout.readline()) != "done\n":
                if not line:
                    sys.exit(f"bench: {' '.join(map(str, command))} ended with {guest.wait()}")

        await_done()
        costs = []
        for line, _, _ in COMMANDS:
            before = cpu_seconds(guest.pid)
            print(line, file=guest.stdin, flush=True)
            await_done()
            costs.append(cpu_seconds(guest.pid) - before)
        print("exit", file=guest.stdin, flush=True)
    return costs


def plain_qemu(image: Path) -> list[str | Path]:
    """The same kernel and memory, with nothing in between."""
    tree = SCRATCH / "qemu-root"
    (tree / "modules").mkdir(parents=True)
    (tree / "bin").mkdir()
    shutil.copy(shutil.which("busybox"), tree / "bin")
    needed = run("/sbin/modprobe", "-aD", "-S", image.name.removeprefix("vmlinuz-"), "virtio_pci",
                 "9pnet_virtio", "9p", "overlay").splitlines()
    modules = dict.fromkeys(line.split()[1] for line in needed if line.startswith("insmod"))
    for number, module in enumerate(modules):
        shutil.copy(module, tree / f"modules/{number:02}{Path(module).name}")
    (tree / "init").write_text(QEMU_INIT.format(shell=SHELL, lang=os.environ.get("LANG", "C")))
    (tree / "init").chmod(0o755)
    run("sh", "-c", "cd qemu-root && find . | busybox cpio -o -H newc >../qemu-root.cpio")
    return ["qemu-system-x86_64", "-accel", accelerator(), "-cpu", "max", "-m", "1G", "-nodefaults",
            "-display", "none", "-no-reboot", "-serial", "stdio", "-kernel", image,
            "-initrd", "qemu-root.cpio", "-virtfs",
            "local,path=/,mount_tag=root,security_model=none,readonly=on,multidevs=remap",
            "-append", "console=ttyS0 loglevel=0 panic=-1 mitigations=off cryptomgr.notests"]


def print_host_root() -> None:
    image = stock_image()

    def under_hvsan(*options: str) -> list[str | Path]:
        return [HVSAN, "run", "--kernel", image, "--root", "/", *options, "--", "sh", "-c", SHELL]

    guests = {
        "plain QEMU with 9p": plain_qemu(image),
        "the emulated host alone": [HVSAN, "emulate", "--kernel", image, "--", "sh", "-c", SHELL],
        "hvsan, `kasan=off`": under_hvsan("--append", "kasan=off"),
        "hvsan by default, an idle module": under_hvsan("--module", "dummy"),
    }
    turns = [{name: measure(command) for name, command in guests.items()} for _ in range(BOOTS)]
    columns = [(index, title, count) for index, (_, title, count) in enumerate(COMMANDS) if title]

    def cost(name: str, index: int) -> float:
        return median(turn[name][index] for turn in turns)

    def cell(name: str, index: int, count: int) -> str:
        ratio = cost(name, index) / cost(next(iter(guests)), index)
        return f"{figure(cost(name, index) / count * 1e3)} ms ({ratio:.1f}×)"

    print_table(["CPU time", *(title for _, title, _ in columns)],
                [[name, *(cell(name, index, count) for index, _, count in columns)]
                 for name in guests])
