"""The size that a compressed file states for its content, so that one past the limit need not be unpacked."""

from __future__ import annotations

import os
import zlib
from collections.abc import Iterator
from typing import BinaryIO

GZIP_MAGIC, XZ_MAGIC = b"\x1f\x8b", b"\xfd7zXZ\x00"
_XZ_FOOTER_BYTES = 12
_LARGEST_XZ_INDEX = 2**20


def stated_size(file: BinaryIO, unpacked: int) -> int:
    """0 if it states none. The file is being read, and has given `unpacked` bytes so far."""
    position = file.tell()
    file.seek(0)
    head = file.read(len(XZ_MAGIC))
    size = (
        _of_gzip(file, unpacked / position) if head.startswith(GZIP_MAGIC) else _of_xz(file) if head == XZ_MAGIC else 0
    )
    file.seek(position)
    return size


def _of_gzip(file: BinaryIO, ratio: float) -> int:
    """Its last four bytes hold the size's remainder by 2**32. A truncated file ends with anything, so check that."""
    expected = ratio * (file.seek(-4, os.SEEK_END) + 4)
    remainder = int.from_bytes(file.read(4), "little")
    size = remainder + 2**32 * max(round((expected - remainder) / 2**32), 0)
    return size if abs(size - expected) < 0.25 * expected else 0


def _of_xz(file: BinaryIO) -> int:
    """The footer gives the length of the index before it: a marker, a count, and two sizes for each block."""
    end = file.seek(-_XZ_FOOTER_BYTES, os.SEEK_END)
    length = 4 * (int.from_bytes(file.read(_XZ_FOOTER_BYTES)[4:8], "little") + 1)
    if length > min(end, _LARGEST_XZ_INDEX):
        return 0
    file.seek(end - length)
    index, checksum = file.read(length - 4), int.from_bytes(file.read(4), "little")
    return sum(list(_integers(index))[3::2]) if zlib.crc32(index) == checksum else 0


def _integers(data: bytes) -> Iterator[int]:
    """Seven bits a byte, the lowest first. The eighth says that more follow."""
    value = shift = 0
    for byte in data:
        value, shift = value | (byte & 0x7F) << shift, shift + 7
        if byte < 0x80 or shift > 63:
            yield value
            value = shift = 0
