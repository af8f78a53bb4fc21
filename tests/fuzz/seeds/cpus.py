# SPDX-License-Identifier: MIT
"""Instructions and stacks, for targets/x86_64.c and targets/arm64.c."""
from struct import pack

from .choices import PAGE, near, noise, number

HEAP, SMALL, CODE = 0, 1, 2

X86_INSTRUCTIONS = {
    "mov": "488907 488b07 0fb607 480fbe07 8827",
    "alu": "480107 482b07 803707 48ff07 48f71f 48d127 483907",
    "carry": "481107 481907 482107 488507 48ff0f 48f717 480faf07",
    "shift": "48d32f 48c13f05 480fa30f 480fbb0f",
    "atomic": "f0480fc107 f0480fb10f 488707 f0480fc70f f0800f01",
    "bits": "480fab0f 480fba3703 0f9407 480f4407",
    "copy": "f3a4 f348ab",
    "compare": "f3a6 f2ae ac",
    "stack": "ff37 8f07 ff17",
    "segment": "65488b07 678b07",
    "vector": "c5fe7f07",
    "xsave": "0fae27",
}
ARM64_INSTRUCTIONS = {
    "load-store": [0xF9400022, 0xF9000022, 0x39800022, 0xF8408422, 0xF8636822, 0xF8400822],
    "pair": [0xA9400C22, 0xA9810C22, 0x69400C22],
    "atomic": [0xF8220023, 0xC8A27C23, 0xF8228023, 0x48227C24, 0xC8DFFC22],
    "exclusive": [0xC85F7C22, 0x91000442, 0xC8037C22, 0x35FFFFA3],
    "arithmetic": [0xC85F7C22, 0x8B030842, 0x8B234042, 0x9A030042, 0x8A030042, 0x92400C42, 0xC8037C22],
    "conditions": [0xC85F7C22, 0xD2800024, 0xD3441C42, 0x9AC32042, 0xFA430040, 0x9A830042, 0xC8037C22],
    "branches": [0xC85F7C22, 0xB5000022, 0x37000022, 0x14000001, 0xC8037C22, 0xC8037C22],
    "literal": [0x58000002, 0xD9400022, 0xF8200422],
    "tags": [0xD9200821],
    "zero": [0xD50B7421, 0xD50B7E21],
    "mops": [0x19010440, 0x19410440, 0x19810440, 0x19C30440],
    "vector": [0x4C407020],
    "routine": [0xF8408423, 0xF1002042, 0xF8008403, 0x54FFFFA1, 0xD65F03C0],
}


def x86_registers(offset):
    """%rcx counts, and the rest point into the heap. Then come the flags and %gs."""
    return near(HEAP, offset) + near(SMALL, 40) + near(HEAP, offset) * 14 + bytes(3) + near(SMALL)


def arm64_registers(offset):
    return near(HEAP, offset) * 2 + near(SMALL, 32) * 2 + near(HEAP, offset) * 26 + near(CODE, 8) + near(HEAP) * 2


def words(instructions, length):
    return b"".join(number(word, 4) for word in instructions).ljust(length, b"\0")


def orc(entries):
    # push %rbp; mov %rsp,%rbp; sub $16,%rsp; call; je; leave; ret
    code = bytes.fromhex("55 4889e5 4883ec10 e800000000 7400 c9 c3")
    tables = number(len(entries)) + bytes(4 * len(entries)) + b"".join(pack("<hhBB", *e) for e in entries)
    stack = b"".join(near(HEAP, 16 * i) + near(CODE, 13) for i in range(1, 24))
    return tables + (number(len(code)) + code) * 2 + x86_registers(0) + near(CODE, 13) + stack


def seeds():
    for where, offset in ("inside", 0), ("across", PAGE - 4):
        for name, code in X86_INSTRUCTIONS.items():
            yield (f"emulate_x86_64/{name}-{where}",
                   b"\0" + bytes.fromhex(code).ljust(32 + 16, b"\0") + x86_registers(offset) + bytes(12))
        for name, code in ARM64_INSTRUCTIONS.items():
            yield (f"emulate_arm64/{name}-{where}",
                   b"\0" + words(code, 32) + arm64_registers(offset) + bytes(46) + b"\1\0\0")
    yield from noise("emulate_x86_64", 16, 128)
    yield from noise("emulate_arm64", 16, 192)

    yield "orc/frame-pointers", orc([])
    yield "orc/two-bit", orc([(16, -16, 0x15, 0)])
    yield "orc/three-bit", orc([(16, -16, 0x15, 2), (0, 0, 0x05, 3), (8, 0, 0x05, 2)])
    yield "orc/code-only", orc([(0, 0, 0, 0)])
    # stp x29, x30, [sp, #-16]!; mov x29, sp; bl; ldp x29, x30, [sp], #16; ret
    function = words([0xA9BF7BFD, 0x910003FD, 0x94000000, 0xA8C17BFD, 0xD65F03C0], 128)
    records = b"".join(near(HEAP, 16 * i) + near(CODE, 12) for i in range(1, 24))
    yield "unwind_arm64/records", b"\0" + function + arm64_registers(0) + near(CODE, 8) + records
