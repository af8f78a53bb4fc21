# SPDX-License-Identifier: MIT
"""Usage: read_core.py CORE INIT_TASK TASKS PID COMM

List the tasks of a core file with drgn, which walks the page tables as its VMCOREINFO describes them.
A kernel's debug info is a download of 860 MB, so the caller gives what is needed of it: the address of
init_task, and the offsets of three of its members.
"""
import sys

import drgn  # type: ignore

program = drgn.Program()
program.set_core_dump(sys.argv[1])
assert program.flags & drgn.ProgramFlags.IS_LINUX_KERNEL
init_task, tasks, pid, comm = (int(word, 16) for word in sys.argv[2:])

task = init_task
while (task := program.read_u64(task + tasks) - tasks) != init_task:
    print("task", program.read_u32(task + pid), program.read(task + comm, 16).split(b"\0")[0].decode())
