# SPDX-License-Identifier: MIT
"""What drivers ask, for targets/virtio.c and targets/p9.c."""
from struct import pack

from .choices import near, noise, number, size

ENABLE, CHAIN, WRITE = (number(i) for i in range(3))
NEXT, WRITABLE = 1, 2

(ATTACH, WALK, OPEN, READ, WRITE_FILE, CREATE, SYMLINK, MKNOD, READLINK, GETATTR, SETATTR, READDIR, FSYNC, LOCK,
 GETLOCK, LINK, MKDIR, RENAME, UNLINK, VERSION, FLUSH, CLUNK, STATFS) = range(23)
FILE, FOLDER, LINK_OUT, NEW, OUTSIDE, PARENT = range(6)


def chain(queue, request, *writable):
    """The request, if any, is followed by buffers of these sizes for the device to write."""
    buffers = [(len(request), 0)] * bool(request) + [(length, WRITABLE) for length in writable]
    data = WRITE + near(0) + number(len(request)) + request + CHAIN + bytes([queue, len(buffers) - 1])
    for i, (length, flags) in enumerate(buffers):
        data += near(0, 1024 * i) + size(length) + bytes([flags | NEXT * (i + 1 < len(buffers)), i + 1])
    return data


def virtio():
    control = b"".join(chain(2, b"", 64) + chain(3, pack("<IHH", 0, event, 1)) for event in (0, 3, 6))
    return {
        "rng": chain(0, b"", 64),
        "disk": b"".join(chain(0, pack("<IIQ", kind, 0, 1), 512, 1) for kind in (0, 1, 4, 8)),
        "share": chain(0, pack("<IBHIH8s", 21, 100, 0, 8192, 8, b"9P2000.L"), 64),
        "card": chain(0, b"", 2048) + chain(1, bytes(80)),
        "console": control + chain(0, b"", 64) + chain(1, b"hello"),
    }


def requests(*each):
    """Every argument here fits in one byte. None is cut short."""
    return b"".join(bytes([0, *request, 0]) for request in each)


def seeds():
    for device, (name, story) in enumerate(virtio().items()):
        yield f"virtio/{name}", number(device) + ENABLE + story
        for path, data in noise("virtio", 2, 256, number(device) + ENABLE + story):
            yield f"{path}-{name}", data

    attach = requests((VERSION, 200, 10), (ATTACH, 0, 0, 7, 7))
    stories = {
        "files": requests((WALK, 0, 1, 1, FILE), (OPEN, 1, 0), (READ, 1, 0, 9), (GETATTR, 1, 0), (CLUNK, 1),
                          (WALK, 0, 1, 0), (CREATE, 1, NEW, 2, 0xC0, 0), (WRITE_FILE, 1, 0, 1, 65),
                          (SETATTR, 1, 9, 0xC0, 0, 0, 3, 0, 0, 0, 0), (LOCK, 1), (GETLOCK, 1, 0, 0, 0, 0, 7)),
        "names": requests((MKDIR, 0, NEW, 0, 0), (WALK, 0, 1, 1, NEW), (RENAME, 0, FILE, 1, FILE), (STATFS, 0),
                          (MKNOD, 0, FILE, 0, 0, 0, 0), (UNLINK, 0, FILE, 0), (OPEN, 0, 0), (READDIR, 0, 0, 200)),
        "escapes": requests((WALK, 0, 1, 1, LINK_OUT), (READLINK, 1), (OPEN, 1, 2), (READ, 1, 0, 99),
                            (SETATTR, 1, 9, 0, 0, 0, 0, 0, 0, 0, 0), (LINK, 0, 1, NEW),
                            (SYMLINK, 0, OUTSIDE, PARENT, 0), (WALK, 0, 2, 2, OUTSIDE, OUTSIDE),
                            (WALK, 0, 2, 2, PARENT, OUTSIDE), (OPEN, 2, 0)),
    }
    for name, story in stories.items():
        yield f"p9/{name}", b"\0" + attach + story
        yield f"p9/{name}-read-only", b"\1" + attach + story
    yield from noise("p9", 4, 512, b"\1" + attach)
