# SPDX-License-Identifier: MIT
"""A tiny module for each architecture, with one entry in each kind of table."""
from struct import pack

PROGBITS, SYMTAB, STRTAB, RELA = 1, 2, 3, 4
ALLOC, CODE = 2, 6
FUNCTION = 2
# Code, the offsets of an access, a no-op and a branch's target in it, and the relocation types for an
# address and for a distance.
ARCHITECTURES = {
    "x86_64": (bytes.fromhex("e800000000 488b07 0f1f440000 483906 8b16 7407 f348a5 480fa30f"
                             "488d0500000000 f0800f01 ff5708 8b07 e800000000 c3cccccccc"), 5, 8, 27, 1, 2),
    "arm64": (pack("<12I", 0xd503201f, 0xf9400001, 0xd503201f, 0xb4000061, 0xa9010801, 0x38616802,
                   0xf9800011, 0xc85f7c01, 0xc8027c01, 0x35ffffc2, 0x37080041, 0xd65f03c0), 4, 8, 24, 257, 261),
}


def module(code, access, no_op, target, absolute, relative):
    tables = {b"__ex_table": (relative, access, target), b"__jump_table": (relative, no_op, target),
              b"__mcount_loc": (absolute, 0), b".rodata": (absolute, target), b".other": (relative, 0)}
    sections = [(b".text", PROGBITS, CODE, code, 0, 0),
                (b".symtab", SYMTAB, 0, bytes(24) + pack("<IBBHQQ", 1, FUNCTION, 0, 1, 0, len(code)), 3, 0),
                (b".strtab", STRTAB, 0, b"\0f\0", 0, 0)]
    for name, (kind, *offsets) in tables.items():
        entries = b"".join(pack("<QIIq", 4 * i, kind, 1, offset) for i, offset in enumerate(offsets))
        sections += [(name, PROGBITS, ALLOC, bytes(16), 0, 0), (b".rela", RELA, 0, entries, 2, len(sections) + 1)]
    names = b"\0" + b"".join(section[0] + b"\0" for section in sections)
    sections.append((b".rela", STRTAB, 0, names, 0, 0))
    body, headers = b"", bytes(64)
    for name, kind, flags, data, link, info in sections:
        headers += pack("<IIQQQQIIQQ", names.index(b"\0" + name + b"\0") + 1, kind, flags, 0, 64 + len(body),
                        len(data), link, info, 8, 24)
        body += data + bytes(-len(data) % 8)
    return pack("<16sHHIQQQIHHHHHH", b"\x7fELF\2\1\1", 1, 0, 1, 0, 0, 64 + len(body), 0, 64, 0, 0, 64,
                len(sections) + 1, len(sections)) + body + headers


def seeds():
    for name, facts in ARCHITECTURES.items():
        yield f"patch_{name}/module", module(*facts)
