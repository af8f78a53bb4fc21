# SPDX-License-Identifier: MIT
"""shell_session.py COMMAND...: use the shell that COMMAND gives, as a person at a terminal would."""
import os
import pty
import re
import sys
import termios

# The shell works out each awaited word, so that the echo of what was typed cannot match.
SLEEPER = b"sh -c 'echo asleep$((1 + 1)); exec sleep 1000'\n"


def expect(terminal, pattern):
    seen = b""
    while not re.search(pattern, seen):
        more = os.read(terminal, 4096)
        sys.stderr.buffer.write(more)
        sys.stderr.flush()
        seen += more


def step(terminal, name, *exchanges):
    for keys, answer in exchanges:
        os.write(terminal, keys)
        expect(terminal, answer)
    print("passed:", name, flush=True)


def main():
    pid, terminal = pty.fork()
    if not pid:
        termios.tcsetwinsize(0, (31, 97))
        os.execvp(sys.argv[1], sys.argv[1:])
    modes = termios.tcgetattr(terminal)

    step(terminal, "size", (b"", rb"# "), (b"stty size\n", rb"31 97\r"))
    termios.tcsetwinsize(terminal, (40, 120))
    step(terminal, "resize", (b"until stty size | grep ^40; do sleep 1; done\n", rb"(?s)40 120\r.*# "))
    step(terminal, "interrupt", (SLEEPER, b"asleep2"), (b"\x03", rb"# "), (b"echo $?\n", rb"(?s)130\r.*# "))
    step(terminal, "suspend", (SLEEPER, b"asleep2"), (b"\x1a", rb"(?s)Stopped.*# "),
         (b"kill -9 %1; wait; echo gone$((1 + 1))\n", rb"(?s)gone2.*# "))
    os.write(terminal, b"exec sh -c 'exit 5'\n")
    expect(terminal, rb"hvsan: 0 reports")
    print("status:", os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]))
    print("restored:", termios.tcgetattr(terminal) == modes)


main()
