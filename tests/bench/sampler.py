# SPDX-License-Identifier: MIT
"""A profile of the emulated x86-64 host and its guest, from asking QEMU where its CPU is."""

import os
import re
import shutil
import socket
import sys
import time
from bisect import bisect
from collections import Counter
from threading import Thread

from guests import SCRATCH, Guest
from rows import Row

QEMU = "qemu-system-x86_64"
PROMPT = b"(qemu) "
# The emulated host has protection keys, and hvsan's guests do not.
CR4_PKE = 1 << 22
KERNEL_START = 1 << 63


def give_qemu_a_monitor() -> None:
    wrapper = SCRATCH / QEMU
    wrapper.write_text(f'#!/bin/sh\nexec {shutil.which(QEMU)} "$@" '
                       "-monitor unix:monitor,server,nowait\n")
    wrapper.chmod(0o755)
    os.environ["PATH"] = f"{SCRATCH}:{os.environ['PATH']}"


def ask(monitor: socket.socket, question: bytes) -> str:
    answer = b""
    monitor.sendall(question)
    while not answer.endswith(PROMPT):
        answer += monitor.recv(65536) or sys.exit("bench: QEMU has gone")
    return answer.decode()


def take_samples(guest: Guest, seconds: float) -> list[tuple[int, bool]]:
    """Each sample is an instruction pointer, and whether it is the guest's."""
    samples = []
    with socket.socket(socket.AF_UNIX) as monitor:
        os.chdir(SCRATCH)  # a socket's path must be short
        try:
            monitor.connect("monitor")
        except FileNotFoundError:
            sys.exit("bench: --profile is for the emulated x86-64 host; with /dev/kvm, use perf kvm")
        ask(monitor, b"")
        work = Thread(target=guest.round, args=(seconds,))
        work.start()
        while work.is_alive():
            found = re.search(r"RIP=(\w+).*CR4=(\w+)", ask(monitor, b"info registers\n"), re.S)
            if found:
                samples.append((int(found[1], 16), not int(found[2], 16) & CR4_PKE))
            time.sleep(0.0005)
    return samples


def print_shares(places: list[str]) -> None:
    for place, count in Counter(places).most_common(30):
        print(f"{100 * count / len(places):5.1f}%  {place}")
    print()


def print_profile(row: Row, work: str, seconds: float, cold: bool) -> None:
    give_qemu_a_monitor()
    guest = Guest(row, work, symbols=True)
    if not cold:
        guest.warm_up()
    samples = take_samples(guest, seconds)
    symbols = sorted((int(address, 16), "".join(module) or "[kernel]", name)
                     for address, _, name, *module in map(str.split, guest.finish()))

    def place(address: int, in_guest: bool) -> tuple[str, ...]:
        if not in_guest:
            return ("the host's kernel" if address >= KERNEL_START else "the monitor",)
        if address < KERNEL_START:
            return ("the guest's user space",)
        return symbols[bisect(symbols, (address + 1,)) - 1][1:]

    places = [place(*sample) for sample in samples]
    print(f"{row.name}, {work}: {guest.result.times[0] * 1e6:,.3f} µs, {len(places)} samples\n")
    print_shares([parts[0] for parts in places])
    print_shares([" ".join(parts) for parts in places])
