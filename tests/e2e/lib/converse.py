# SPDX-License-Identifier: MIT
"""converse.py [AWAITED TYPED]... -- COMMAND...

Run COMMAND on a terminal, and copy what it prints. Once it has printed AWAITED, type TYPED and
Enter. Succeeds when the last AWAITED has come; an empty TYPED types nothing.
"""
import os
import pty
import signal
import sys
import termios
import time

split = sys.argv.index("--")
script = [word.encode() for word in sys.argv[1:split]]
pid, terminal = pty.fork()
if not pid:
    os.execvp(sys.argv[split + 1], sys.argv[split + 1:])

# What is typed before the terminal is raw gets thrown away.
while termios.tcgetattr(terminal)[3] & termios.ICANON:
    if os.waitpid(pid, os.WNOHANG)[0]:
        sys.exit(os.read(terminal, 4096).decode(errors="replace"))
    time.sleep(0.05)

seen = b""
while script:
    if script[0] in seen:
        seen = seen[seen.index(script[0]) + len(script[0]):]
        os.write(terminal, script[1] + b"\r" if script[1] else b"")
        script = script[2:]
        continue
    try:
        data = os.read(terminal, 4096)
    except OSError:
        break
    os.write(sys.stdout.fileno(), data)
    seen += data
os.kill(pid, signal.SIGKILL)
os.waitpid(pid, 0)
sys.exit(1 if script else 0)
