# SPDX-License-Identifier: MIT
"""The inverse of input.c."""
import random

ANYTHING = b"\xff"
PAGE = 4096


def number(value, width=1):
    return (value % 256**width).to_bytes(width, "little")


def near(base, offset=0):
    """An address, by the index of its base in the target's own table."""
    return number(base) + number(offset, 2)


def size(value):
    if 0 <= value < 0xE0:
        return number(value)
    if 0 < value < 16 * PAGE and value % PAGE == 0:
        return number(0xE0 + value // PAGE)
    return ANYTHING + number(value, 8)


def noise(target, count, length, start=b""):
    """Any bytes are a series of choices, so random ones go a long way."""
    for seed in range(count):
        yield f"{target}/noise-{seed}", start + random.Random(seed).randbytes(length)
