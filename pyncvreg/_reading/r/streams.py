"""The numbers and strings of R's serialization, in its binary and its text spelling."""

from __future__ import annotations

import io
import re
import struct
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, islice, repeat
from typing import Any, TypeAlias

import numpy as np

from ..source import damaged

NA_INTEGER = -(2**31)
NA_DOUBLE: float = struct.unpack(">d", struct.pack(">II", 0x7FF80000, 1954))[0]
"""NA is the NaN whose lower half is 1954."""
STRING = 9
TYPE_BITS, HAS_ATTRIBUTES, HAS_TAG = 0xFF, 1 << 9, 1 << 10
SHAPE_BITS = TYPE_BITS | HAS_ATTRIBUTES | HAS_TAG
Layout: TypeAlias = tuple[int, int | None, bool]
"""How many items follow one; the bytes of each element, or None if it has no length; whether elements are items."""
BATCH = 2**16
"""How many things are read at a time, and the fewest bytes between two reports of progress."""

DAMAGE = (OverflowError, StopIteration, ValueError, struct.error)
"""What a stream raises where it does not hold what is asked for."""

_LONG_REFERENCE = 255
_FEW = 64
_COMPLEX_BYTES = 16
_ESCAPE = re.compile(rb"\\([0-7]{1,3}|.)")
_ESCAPED = {b"n": b"\n", b"t": b"\t", b"v": b"\v", b"b": b"\b", b"r": b"\r", b"f": b"\f", b"a": b"\a"}


def unreadable() -> ValueError:
    return damaged("its R objects cannot be read")


class Stream(ABC):
    integer: Callable[[], int]
    """Reads one. It is the innermost step of all, so it is put together from builtins."""

    def __init__(self, data: bytes, start: int) -> None:
        self._data = data
        self._file = io.BytesIO(data)
        self.tell, self.seek = self._file.tell, self._file.seek
        self.seek(start)
        self.on_progress: Callable[[float], None] | None = None
        self._reported = start

    @abstractmethod
    def text(self, length: int) -> bytes: ...

    @abstractmethod
    def numbers(self, dtype: str, count: int) -> Any:
        """A new array of "u1", "i4" or "f8"."""

    @abstractmethod
    def skip_numbers(self, size: int, count: int) -> None:
        """`size` is the bytes that each takes in memory."""

    @abstractmethod
    def _skip_strings(self, count: int) -> None: ...

    def length(self) -> int:
        length = self.integer()
        return length if length >= 0 else self.long_length(length)

    def long_length(self, mark: int) -> int:
        upper, lower = self.integer(), self.integer()
        if mark != -1 or upper < 0:
            raise unreadable()
        return upper << 32 | lower % 2**32

    def string(self) -> tuple[int, bytes | None]:
        """Its flags, and its bytes unless it is NA."""
        flags = self.integer()
        if flags & TYPE_BITS != STRING or (length := self.integer()) < -1:
            raise unreadable()
        return flags, None if length == -1 else self.text(length)

    def skip_strings(self, count: int) -> None:
        if count <= BATCH:
            self._skip_strings(count)
        else:
            for size in self.batches(count):
                self._skip_strings(size)

    def batches(self, count: int) -> Iterator[int]:
        for start in range(0, count, BATCH):
            if count > _FEW:
                self.report()
            yield min(BATCH, count - start)

    def bytes_left(self) -> int:
        return len(self._data) - self.tell()

    def report(self) -> None:
        if self.on_progress is not None and abs(self.tell() - self._reported) > BATCH:
            self._reported = self.tell()
            self.on_progress(min(self.tell() / len(self._data), 1.0))


class BinaryStream(Stream):
    def __init__(self, data: bytes, start: int) -> None:
        super().__init__(data, start)
        # The format's version comes first, and is small.
        self._order = "<" if data[start] else ">"
        self._read = self._file.read
        one = struct.Struct(self._order + "i").unpack
        self.integer = chain.from_iterable(map(one, map(self._read, repeat(4)))).__next__
        self._two = struct.Struct(self._order + "ii").unpack_from

    def text(self, length: int) -> bytes:
        return self._read(length)

    def numbers(self, dtype: str, count: int) -> Any:
        values = np.frombuffer(self._data, self._order + dtype, count, self.tell())
        self.seek(values.nbytes, 1)
        return values.astype(dtype)

    def skip_numbers(self, size: int, count: int) -> None:
        self.seek(size * count, 1)

    def skip_plain(self, layouts: Sequence[Layout | None], pending: int, most: int) -> tuple[int, int]:
        """A shortcut past up to `most` items that have a layout: how many are then pending, and how many it passed."""
        data, position, two, last = self._data, self.tell(), self._two, len(self._data) - 8
        passed = 0
        while pending and passed < most and position <= last:
            flags, length = two(data, position)
            layout = layouts[flags & SHAPE_BITS]
            if layout is None or flags == _LONG_REFERENCE:
                break
            parts, size, elements = layout
            if size is None:
                position += 4
                pending += parts - 1
            elif length < 0 or (elements and length > _FEW):
                break
            else:
                position += 8 + size * length
                pending += parts - 1 + elements * length
            passed += 1
        self.seek(position)
        return pending, passed

    def _skip_strings(self, count: int) -> None:
        data, position, two = self._data, self.tell(), self._two
        for _ in range(count):
            flags, length = two(data, position)
            if flags & TYPE_BITS != STRING or length < -1:
                raise unreadable()
            position += 8 + length if length > 0 else 8
        self.seek(position)


class TextStream(Stream):
    """Each number and string has a line of its own."""

    def __init__(self, data: bytes, start: int) -> None:
        super().__init__(data, start)
        self.integer = map(int, self._file).__next__

    def text(self, length: int) -> bytes:
        text = self._file.readline().rstrip(b"\r\n")
        if len(text) != length:
            text = _ESCAPE.sub(_unescaped, text)
        if len(text) != length:
            raise unreadable()
        return text

    def numbers(self, dtype: str, count: int) -> Any:
        values, start = np.empty(count, dtype), 0
        try:
            for size in self.batches(count):
                values[start : start + size] = _parsed(b"".join(islice(self._file, size)), dtype)
                start += size
        except (OverflowError, ValueError):
            raise unreadable() from None
        return values

    def skip_numbers(self, size: int, count: int) -> None:
        if size == _COMPLEX_BYTES:
            count *= 2
        elif count == 1:
            next(self._file)
            return
        # A block holds no more line ends than bytes, so this cannot go too far.
        while count > _FEW and (block := self._file.read(min(count, BATCH))):
            count -= block.count(b"\n")
            self.report()
        for _ in range(count):
            next(self._file)

    def _skip_strings(self, count: int) -> None:
        line = self._file.readline
        for _ in range(count):
            if int(line()) & TYPE_BITS != STRING or (int(line()) != -1 and not line()):
                raise unreadable()


def _unescaped(match: re.Match[bytes]) -> bytes:
    code = match[1]
    return bytes([int(code, 8) % 256]) if code[0] in b"01234567" else _ESCAPED.get(code, code)


def _parsed(lines: bytes, dtype: str) -> Any:
    if dtype == "u1":
        return np.frombuffer(bytes.fromhex(lines.decode()), dtype)
    if dtype == "i4":
        return np.array(list(map(int, lines.replace(b"NA", b"%d" % NA_INTEGER).splitlines())), np.int64)
    # ascii=NA writes every finite number in hexadecimal.
    parse = float.fromhex if b"x" in lines else float
    return [NA_DOUBLE if word == "NA" else parse(word) for word in lines.decode().splitlines()]
