#!/usr/bin/env python3
# SPDX-License-Identifier: MIT
"""hvsan syzkaller, as a manager would use it: by the configuration that it prints."""

import base64
import json
import os
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

sys.dont_write_bytecode = True
sys.path.insert(0, str(Path(__file__).resolve().parent / "lib"))

from heap_lab import KERNELS, LIB, LIMIT_SECONDS, ROOT, expect, finish

OVERFLOW = "echo 0123456789abcdef >/dev/label"


class Refused(Exception):
    pass


class Manager:
    """The calling side of syzkaller's proxyapp protocol."""

    def __init__(self, config, stderr):
        self.process = subprocess.Popen([LIB / "with-cores", "2", config["vm"]["cmd"]], cwd="/",
                                        stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=stderr)
        self.last_id, self.replies = 0, {}

    def send(self, line):
        self.process.stdin.write(line + b"\n")
        self.process.stdin.flush()

    def begin(self, method, **params):
        self.last_id += 1
        self.send(json.dumps({"method": f"ProxyVM.{method}", "params": [params],
                              "id": self.last_id}).encode())
        return self.last_id

    def end(self, call):
        while call not in self.replies:
            reply = json.loads(self.process.stdout.readline())
            self.replies[reply["id"]] = reply
        reply = self.replies.pop(call)
        if reply["error"] is not None:
            raise Refused(reply["error"])
        return reply["result"]

    def call(self, method, **params):
        return self.end(self.begin(method, **params))

    def refusal(self, method, **params):
        try:
            self.call(method, **params)
        except Refused as why:
            return str(why)
        return ""

    def start(self, instance, command):
        return self.call("RunStart", ID=instance, Command=command)["RunID"]

    def read(self, instance, run, until=None):
        """Its stdout, its stderr and the console: to its end, or until the console has a text."""
        streams = {"StdoutChunk": "", "StderrChunk": "", "ConsoleOutChunk": ""}
        deadline = time.monotonic() + LIMIT_SECONDS
        while time.monotonic() < deadline:
            news = self.call("RunReadProgress", ID=instance, RunID=run)
            streams = {name: text + news[name] for name, text in streams.items()}
            if news["Finished"] or (until and until in streams["ConsoleOutChunk"]):
                break
        return list(streams.values())

    def run(self, instance, command, until=None):
        return self.read(instance, self.start(instance, command), until)


def hvsan(*arguments):
    return subprocess.run([LIB / "hvsan", "syzkaller", *arguments], stdin=subprocess.DEVNULL,
                          capture_output=True, text=True, check=False)


def listener():
    server = socket.create_server(("127.0.0.1", 0))
    server.settimeout(LIMIT_SECONDS)
    return server, server.getsockname()[1]


def files_and_commands(manager, instance):
    contents = os.urandom(300_000)
    Path("blob").write_bytes(contents)
    name = manager.call("Copy", ID=instance, HostSrc=str(Path("blob").resolve()))["VMFileName"]
    expect("a file arrives whole",
           base64.b64decode(manager.run(instance, f"base64 {name}")[0]) == contents)
    name = manager.call("Copy", ID=instance, HostSrc="/elsewhere/script",
                        Data=base64.b64encode(b"#!/bin/sh\necho ran\n").decode())["VMFileName"]
    expect("one that comes with the call can be run", manager.run(instance, name)[0] == "ran\n")
    out, err, console = manager.run(instance, r"printf 'a\377'; echo b >&2; echo '<1>c' >/dev/kmsg")
    expect("stdout, stderr and the console are kept apart",
           (out, err) == (r"a\xff", "b\n") and console.rstrip().endswith("c"), [out, err, console])
    name = manager.call("Copy", ID=instance, HostSrc=str(Path("user").resolve()))["VMFileName"]
    expect("mmap() has coverage though only a module is watched, as a manager demands",
           manager.run(instance, f"{name} mmap")[0].startswith("mmap ffff"))
    run = manager.start(instance, "sleep 1000")
    manager.call("RunStop", ID=instance, RunID=run)
    expect("a run can be stopped", "sleep 1000" not in manager.run(instance, "sleep 1; ps")[0])


def forwarding(manager, instance):
    (ours, port), (other, other_port) = listener(), listener()
    address = manager.call("Forward", ID=instance, Port=port)["ManagerAddress"]
    run = manager.start(instance, f"(echo ping; sleep 3) | nc {address.replace(':', ' ')}")
    with ours.accept()[0] as connection:
        heard = connection.recv(100)
        connection.sendall(b"pong\n")
    expect("the manager's port is forwarded both ways",
           (heard, manager.read(instance, run)[0]) == (b"ping\n", "pong\n"))
    out, _, _ = manager.run(instance, f"nc 127.0.0.1 {other_port} </dev/null || ls /sys/class/net")
    other.setblocking(False)
    try:
        was_reached = bool(other.accept())
    except BlockingIOError:
        was_reached = False
    expect("no other port can be reached, or forwarded",
           out == "lo\n" and not was_reached
           and "only one port" in manager.refusal("Forward", ID=instance, Port=other_port), [out])


def bad_requests(manager, instance):
    for line in (b"\xff nonsense", b"[]", b'{"method": "ProxyVM.Copy", "params": 7}'):
        manager.send(line)
        try:
            manager.end(None)
        except Refused as why:
            expect(f"refused: the line {line!r}", "a call" in str(why), [why])
        else:
            expect(f"refused: the line {line!r}", False)
    for words, method, params in (
            ("no method", "Reboot", {}),
            ("must be a number below 2", "CreateInstance", {"Index": 2}),
            ("close that first", "CreateInstance", {"Index": 0}),
            ("no instance", "RunStart", {"ID": "9.9", "Command": "true"}),
            ("must be a string", "RunStart", {"ID": instance, "Command": 5}),
            ("no run", "RunReadProgress", {"ID": instance, "RunID": "777"}),
            ("from 1 to 65535", "Forward", {"ID": instance, "Port": 70000}),
            ("No such file", "Copy", {"ID": instance, "HostSrc": "/no/such"}),
            ("Is a directory", "Copy", {"ID": instance, "HostSrc": "/tmp"}),
            ("as base64", "Copy", {"ID": instance, "HostSrc": "x", "Data": "?"})):
        why = manager.refusal(method, **params)
        expect(f"refused: {method}, with '{words}'", words in why, [why])


def crashes(manager, instance, other):
    manager.run(instance, "touch /mark")
    for turn in ("first", "next"):
        console = manager.run(instance, OVERFLOW, until="allocated 17-byte")[2]
        expect(f"a report comes on the {turn} instance's console",
               "BUG: KASAN: slab-out-of-bounds in label_write" in console, [console])
        manager.call("Close", ID=instance)
        instance = manager.call("CreateInstance", Index=0)["ID"]
    console = manager.run(instance, "ls /mark || echo c >/proc/sysrq-trigger")[2]
    expect("an instance starts afresh, and a panic ends its run", "Kernel panic" in console, [console])
    expect("a dead instance says why", "crashed" in manager.call("Diagnose", ID=instance)["Diagnosis"])
    manager.call("Close", ID=instance)
    instance = manager.call("CreateInstance", Index=0)["ID"]
    expect("it is replaced", manager.run(instance, "echo alive")[0] == "alive\n")
    expect("the other guest has lived through all of that",
           manager.run(other, "cat /kept")[0] == "still here\n")


def descendants(pid):
    children = [int(child) for task in Path(f"/proc/{pid}/task").iterdir()
                for child in (task / "children").read_text().split()]
    return children + [grandchild for child in children for grandchild in descendants(child)]


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    except OSError:
        return False


def reached(function):
    lines = Path("sum.info").read_text().splitlines() if Path("sum.info").exists() else []
    return f"FNDA:1,{function}" in lines


def found():
    return [finding["type"] for finding in json.loads(Path("r.json").read_text())["findings"]]


def serve(kernel):
    folder = subprocess.check_output([LIB / "build-module", kernel, "examples/demo"], text=True)
    printed = hvsan("--kernel", kernel, "--module", f"{folder.strip()}/label.ko", "--guests", "2",
                    "--coverage", "sum.info", "--json", "r.json", "--print-config")
    config = json.loads(printed.stdout)
    expect("the configuration has its addresses on the loopback",
           config["type"] == "proxyapp"
           and all(config[key].startswith("127.0.0.1:") for key in ("http", "rpc")))
    with open("stderr", "w") as stderr:
        manager = Manager(config, stderr)
    pool = manager.call("CreatePool", Debug=False, Param=json.dumps(config["vm"]["config"]))
    expect("the pool has as many machines as --guests", pool == {"Count": 2})
    instance, other = (manager.end(call)["ID"] for call in
                       [manager.begin("CreateInstance", Index=index) for index in (0, 1)])
    manager.run(other, "echo still here >/kept")
    files_and_commands(manager, instance)
    forwarding(manager, instance)
    bad_requests(manager, instance)
    crashes(manager, instance, other)
    deadline = time.monotonic() + LIMIT_SECONDS
    while not (reached("label_write") and found()) and time.monotonic() < deadline:
        time.sleep(1)
    expect("coverage is written while the guests run", reached("label_write"))
    expect("so are the findings, since a manager ends hvsan with SIGKILL", found() == ["slab-out-of-bounds"])
    processes = descendants(manager.process.pid)
    manager.process.stdin.close()
    manager.process.wait(LIMIT_SECONDS)
    time.sleep(1)
    expect("when the manager goes, so do the guests",
           len(processes) > 2 and not any(map(is_running, processes)))
    expect("the closing line counts the reports", "hvsan: 1 report, 1 repeat" in Path("stderr").read_text(),
           Path("stderr").read_text().splitlines()[-5:])


def refusals():
    for words, *options in (("only its manager", "--net"),
                            ("needs the code to be patched", "--no-patch"),
                            ("is for one command", "--leaks", "--module", "loop"),
                            ("stdout is the manager's", "--json", "-")):
        run = hvsan("--kernel", KERNELS[-1], *options)
        expect(f"refused: {options[0]}", run.returncode == 125 and words in run.stderr, [run.stderr])


with tempfile.TemporaryDirectory(prefix="hvsan-e2e.") as scratch:
    os.chdir(scratch)
    subprocess.run([os.environ.get("E2E_CC", "gcc"), "-static", "-O2", "-D_GNU_SOURCE", "-o", "user",
                    ROOT / "tests/e2e/kcov/user.c"], check=True)
    refusals()
    for series in KERNELS:
        serve(series)
finish()
