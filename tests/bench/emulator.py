# SPDX-License-Identifier: MIT
"""Starting QEMU: a plain one to compare with, or an emulated host whose clock counts instructions."""

import os
import shutil
import socket
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from guests import HVSAN, SCRATCH, run
from rows import STOCK

EMULATORS = ["qemu-system-x86_64", "qemu-system-aarch64"]
PROMPT = b"(qemu) "


def is_emulated() -> bool:
    return "guests run on it directly" not in run(HVSAN, "doctor")


def accelerator() -> str:
    """For a plain QEMU that is compared with hvsan."""
    return "tcg" if is_emulated() else "kvm"


def stock_image() -> Path:
    return max(Path("/boot").glob(f"vmlinuz-{STOCK}.*"), key=lambda path: path.stat().st_mtime)


def counting_environment(*more: str) -> dict[str, str]:
    """There, a nanosecond is one instruction of the guest, the monitor or the emulated host."""
    if not is_emulated():
        sys.exit("bench: instructions are counted by the emulated host; with /dev/kvm, use perf kvm")
    folder = SCRATCH / f"counting{len(more)}"
    folder.mkdir(exist_ok=True)
    for name in EMULATORS:
        if shutil.which(name) and not (folder / name).exists():
            (folder / name).write_text(
                f'#!/bin/sh\nexec {shutil.which(name)} "$@" -icount shift=0 {" ".join(more)}\n')
            (folder / name).chmod(0o755)
    return os.environ | {"PATH": f"{folder}:{os.environ['PATH']}"}


def ask(monitor: socket.socket, question: str) -> None:
    answer = b""
    monitor.sendall(question.encode())
    while not answer.endswith(PROMPT):
        answer += monitor.recv(65536) or sys.exit("bench: QEMU has gone")


@contextmanager
def logging_blocks(path: str) -> Iterator[None]:
    """Meanwhile, the QEMU with a socket named "monitor" logs each block that it translates or runs."""
    with socket.socket(socket.AF_UNIX) as monitor:
        os.chdir(SCRATCH)  # a socket's path must be short
        monitor.connect("monitor")
        for question in "", f"logfile {path}\n", "log op,exec,nochain\n":
            ask(monitor, question)
        yield
        ask(monitor, "log none\n")
        ask(monitor, "logfile /dev/null\n")
