# SPDX-License-Identifier: MIT
"""Tiny kernels in each wrapping, their kallsyms tables, and an index."""
import bz2
import gzip
import lzma
from struct import pack

from .choices import number

CODE = 0xFFFFFFFF81000000
BANNER = b"Linux version 6.99.0-seed (nobody)\0"
# The hypercalls target boots the vmlinux, and the monitor treats each of these in its own way.
FUNCTIONS = [b"dump_stack", b"memcpy", b"copy_user_generic", b"strlen", b"strscpy", b"kfree", b"vfs_read",
             b"_stext"]
FUNCTION_SIZE = 64
X86_64, ARM64 = 62, 183
PROGBITS, SYMTAB, STRTAB = 1, 2, 3


def aligned(data):
    return data + bytes(-len(data) % 8)


def kallsyms(base, offsets_first):
    """Each character is its own token."""
    names = [b"T_text", b"T_stext", b"T_etext"] + [b"t%c" % (97 + i % 26) for i in range(253)]
    offsets = aligned(b"".join(number(4 * i, 4) for i in range(len(names)))) + number(base, 8)
    tables = number(len(names), 8) + aligned(b"".join(number(len(name)) + name for name in names)) + bytes(8)
    tables += b"".join(number(token or 95, 2) for token in range(256))
    tables += b"".join(number(2 * token, 2) for token in range(256))
    return offsets + tables if offsets_first else tables + offsets


def elf(machine, sections):
    """Each section is a name, a type and its bytes. All lie at CODE; a symtab's strings follow it."""
    names = b"\0" + b"".join(name + b"\0" for name, _, _ in sections) + b".shstrtab\0"
    sections = sections + [(b".shstrtab", STRTAB, names)]
    start, body, headers = 64 + 56, b"", bytes(64)
    for index, (name, kind, data) in enumerate(sections, 1):
        flags = 6 if name.endswith(b".text") else 0
        headers += pack("<IIQQQQIIQQ", names.index(b"\0" + name + b"\0") + 1, kind, flags, CODE,
                        start + len(body), len(data), index + 1, 0, 8, 24)
        body += aligned(data)
    head = pack("<16sHHIQQQIHHHHHH", b"\x7fELF\2\1\1", 2, machine, 1, CODE, 64, start + len(body), 0, 64, 56, 1,
                64, len(sections) + 1, len(sections))
    return head + pack("<IIQQQQQQ", 1, 5, start, CODE, 1 << 24, len(body), len(body), 8) + body + headers


def vmlinux():
    strings = b"\0" + b"".join(name + b"\0" for name in FUNCTIONS)
    symbols = bytes(24) + b"".join(
        pack("<IBBHQQ", strings.index(name), 0x12, 0, 1, CODE + FUNCTION_SIZE * i, 0)
        for i, name in enumerate(FUNCTIONS))
    return elf(X86_64, [
        (b".text", PROGBITS, bytes(FUNCTION_SIZE * len(FUNCTIONS))),
        (b".rodata", PROGBITS, BANNER),
        (b".symtab", SYMTAB, symbols),
        (b".strtab", STRTAB, strings),
        (b".orc_unwind_ip", PROGBITS, pack("<i", 0)),
        (b".orc_unwind", PROGBITS, pack("<hhBB", 8, 0, 5, 2)),
        (b"__ex_table", PROGBITS, pack("<iii", 2 * FUNCTION_SIZE, 0, 1)),
        (b".notes", PROGBITS, pack("<III4s20s", 4, 20, 3, b"GNU", b"a build ID")),
    ])


def image():
    data = pack("<16xQQ24x4sI", 1 << 16, 2, b"ARMd", 0) + kallsyms(0, True) + aligned(BANNER)
    for i in range(16):
        data += pack("<iii", 4 + 4 * i - len(data), -4 - len(data), 2)
    return data


def bzimage(payload):
    setup = bytearray(1024)
    setup[0x1F1] = 1
    setup[0x202:0x210] = pack("<4sH6xH", b"HdrS", 0x20F, 0x100)
    setup[0x24C:0x250] = number(len(payload), 4)
    setup[0x300:0x308] = b"6.99.0 ("
    return bytes(setup) + payload


def index():
    strings = b"one\0two\0"
    lists = b"\0(size_t|size|gfp_t|flags|\0"
    header = pack("<16s128sQ20sIIIIIQQ", b"hvsan index 3", b"6.99.0", 0, b"", 2, 2, 1, 1, 2, len(lists),
                  len(strings))
    symbols = pack("<QIIQII", CODE, 0, 16, CODE + 16, 4, 16 | 3 << 30)
    return header + symbols + pack("<QQQ6I", CODE, 1, CODE, 0, 1, 0, 2, 0, 1) + lists + strings


def seeds():
    stripped = [(b".text", PROGBITS, bytes(8)), (b".rodata", PROGBITS, kallsyms(CODE, False) + BANNER)]
    packed_image = gzip.compress(image(), mtime=0)

    yield "kernel_image/vmlinux", vmlinux()
    yield "kernel_image/vmlinux.xz", lzma.compress(vmlinux(), preset=0)
    yield "kernel_image/vmlinux.bz2", bz2.compress(vmlinux(), 1)
    yield "kernel_image/stripped", elf(X86_64, stripped)
    yield "kernel_image/bzImage", bzimage(vmlinux())
    yield "kernel_image/Image", image()
    yield "kernel_image/zboot", pack("<4s4sII", b"MZ", b"zimg", 16, len(packed_image)) + packed_image
    yield "kernel_image/arm64-vmlinux", elf(ARM64, [(b".head.text", PROGBITS, image()[:64])])
    yield "kernel_index/index", index()
    yield "kallsyms/offsets-first", kallsyms(CODE, True)
    yield "kallsyms/offsets-last", kallsyms(CODE, False)
    yield "kallsyms/Image", image()
