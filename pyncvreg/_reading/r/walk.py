"""The grammar of R's serialization ("Serialization Formats" in R Internals), walked without building anything.

A first walk finds a file that is cut short or too large before memory is spent on it. Later ones pass over code.
"""

from __future__ import annotations

from array import array

from ..source import MAX_BYTES
from .streams import (
    BATCH,
    DAMAGE,
    HAS_ATTRIBUTES,
    HAS_TAG,
    SHAPE_BITS,
    STRING,
    TYPE_BITS,
    BinaryStream,
    Layout,
    Stream,
    unreadable,
)

MOST_OBJECTS = 5_000_000

SYMBOL, PAIRLIST, CLOSURE, ENVIRONMENT, PROMISE, CALL, SPECIAL, BUILTIN = range(1, 9)
LOGICAL, INTEGER, DOUBLE, COMPLEX, CHARACTER, DOTS, LIST = 10, 13, 14, 15, 16, 17, 19
EXPRESSION, BYTE_CODE, POINTER, WEAK_REFERENCE, RAW, S4 = range(20, 26)
ALTREP, NIL, REFERENCE = 238, 254, 255

_CELLS = frozenset([PAIRLIST, CLOSURE, PROMISE, CALL, DOTS])
# NULL, the unbound and missing markers, and the environments that every session has.
_SINGLETONS = frozenset([241, 242, 250, 251, 252, 253, NIL])
# Packages, namespaces, and what a refhook stood in for.
_SAVED_BY_NAME = frozenset([247, 248, 249])
_NUMBER_SIZES = {LOGICAL: 4, INTEGER: 4, DOUBLE: 8, COMPLEX: 16, RAW: 1}
_VECTORS = frozenset([*_NUMBER_SIZES, CHARACTER, LIST, EXPRESSION])
_WITHOUT_DATA = _CELLS | _SINGLETONS | {S4, ALTREP}
_NUMBERED = _SAVED_BY_NAME | {SYMBOL, ENVIRONMENT, POINTER, WEAK_REFERENCE}
# Byte code has its own marks for calls and pairlists: those with attributes, and those that occur twice.
_WITH_ATTRIBUTES, _REPEAT, _FIRST_OF_REPEATS = (239, 240), 243, 244

_ITEMS, _POOL, _CONSTANTS, _END = range(4)


def _parts(flags: int) -> int:
    """How many items follow one with these flags, apart from a list's elements and an environment's content."""
    kind, attributes = flags & TYPE_BITS, bool(flags & HAS_ATTRIBUTES)
    if kind in _CELLS:
        return attributes + bool(flags & HAS_TAG) + 2
    if kind == ALTREP:
        return 3
    return 0 if kind > ALTREP or kind in (SYMBOL, ENVIRONMENT) else attributes + 2 * (kind == POINTER)


def _layout(flags: int) -> Layout | None:
    kind = flags & TYPE_BITS
    if kind in _WITHOUT_DATA or kind == REFERENCE:
        return _parts(flags), None, False
    if kind in _NUMBER_SIZES or kind == STRING:
        return _parts(flags), _NUMBER_SIZES.get(kind, 1), False
    return (_parts(flags), 0, True) if kind in _VECTORS else None


_LAYOUTS = [_layout(flags) for flags in range(SHAPE_BITS + 1)]
_PARTS = [_parts(flags) for flags in range(SHAPE_BITS + 1)]


class _TooManyError(ValueError):
    pass


class Walker:
    def __init__(self, stream: Stream, max_bytes: int) -> None:
        self.references = array("q")
        """Where each symbol, environment and pointer starts. Later mentions give only its number, from 1."""
        self._ends: dict[int, int] = {}
        self._stream = stream
        self._most = MOST_OBJECTS * max(max_bytes, MAX_BYTES) // MAX_BYTES
        self._count = self._checkpoint = 0
        self._first_walk = True
        # A stack of what is still to come, not recursion: a long formula nests thousands deep.
        self._tasks = array("q")

    def survey(self) -> None:
        """Walk the whole file."""
        try:
            self.skip()
        except _TooManyError:
            raise
        except DAMAGE:
            raise unreadable() from None
        self._first_walk = False

    def skip(self, count: int = 1) -> None:
        tasks = self._tasks
        tasks.extend((count, _ITEMS))
        while tasks:
            task, number = tasks.pop(), tasks.pop()
            if task == _ITEMS:
                self._items(number)
            elif task == _CONSTANTS:
                self._constants(number)
            elif task == _POOL:
                tasks.extend((self._stream.length(), _CONSTANTS))
            else:
                self._ends[number] = self._stream.tell()

    def _items(self, pending: int) -> None:
        """An item is its flags, perhaps some data, and then other items, so it is enough to count those."""
        stream, count, checkpoint = self._stream, self._count, self._checkpoint
        integer, skip_numbers = stream.integer, stream.skip_numbers
        shortcut = stream.skip_plain if isinstance(stream, BinaryStream) else None
        while pending:
            if shortcut:
                pending, passed = shortcut(_LAYOUTS, pending, checkpoint - count)
                count += passed
                if not pending:
                    break
            flags = integer()
            kind = flags & TYPE_BITS
            count += 1
            pending += _PARTS[flags & SHAPE_BITS] - 1
            if kind in _VECTORS:
                if (length := integer()) < 0:
                    length = stream.long_length(length)
                if kind in _NUMBER_SIZES:
                    skip_numbers(_NUMBER_SIZES[kind], length)
                elif kind != CHARACTER:
                    pending += length
                else:
                    count += length
                    if count > checkpoint:
                        checkpoint = self._check(count, pending)
                    stream.skip_strings(length)
            elif kind == REFERENCE:
                if not flags >> 8:
                    integer()
            elif kind not in _WITHOUT_DATA:
                count += 1
                pending = self._rare_item(kind, pending)
            if count > checkpoint:
                checkpoint = self._check(count, pending)
        self._count = count

    def _rare_item(self, kind: int, pending: int) -> int:
        """How many items are pending once this one's own data are read."""
        stream = self._stream
        start = stream.tell()
        if self._first_walk and kind in _NUMBERED:
            self.references.append(start << 8 | kind)
        if kind == SYMBOL:
            stream.skip_strings(1)
        elif kind == ENVIRONMENT and start in self._ends:
            stream.seek(self._ends[start])
        elif kind == ENVIRONMENT:
            stream.integer()  # Whether it is locked. Its parent, two tables of variables and attributes follow.
            self._tasks.extend((pending, _ITEMS, start, _END, 4, _ITEMS))
            return 0
        elif kind == BYTE_CODE:
            stream.integer()  # How many calls occur twice. The instructions and a pool of constants follow.
            self._tasks.extend((pending, _ITEMS, 0, _POOL, 1, _ITEMS))
            return 0
        elif kind in _SAVED_BY_NAME:
            stream.integer()
            pending += stream.length()
        elif kind in (STRING, SPECIAL, BUILTIN):
            if (length := stream.integer()) >= 0:
                stream.text(length)
        elif kind not in (POINTER, WEAK_REFERENCE):
            raise unreadable()
        return pending

    def _constants(self, pending: int) -> None:
        """The next of byte code's constants. The two halves of a call are written as constants too."""
        if not pending:
            return
        stream, tasks = self._stream, self._tasks
        if pending > 1:
            tasks.extend((pending - 1, _CONSTANTS))
        self._count += 1
        if self._count > self._checkpoint:
            self._check(self._count, pending - 1)
        kind = stream.integer()
        if kind == _FIRST_OF_REPEATS:
            _, kind = stream.integer(), stream.integer()
        if kind == _REPEAT:
            stream.integer()
        elif kind == BYTE_CODE:
            tasks.extend((0, _POOL, 1, _ITEMS))
        elif kind in (CALL, PAIRLIST) or kind in _WITH_ATTRIBUTES:
            tasks.extend((2, _CONSTANTS, 1 + (kind in _WITH_ATTRIBUTES), _ITEMS))
        else:
            tasks.extend((1, _ITEMS))

    def _check(self, count: int, pending: int) -> int:
        """Enforce the limit and report progress; gives the count at which to do so again."""
        if self._first_walk and count + pending > self._most:
            # Damage to a length looks like a great many objects, but leaves no room for them.
            if max(pending, count - self._checkpoint - 2) > self._stream.bytes_left():
                raise unreadable()
            raise _TooManyError(
                f"It holds more than {self._most:,} R objects and strings. Save the data alone, or if you trust "
                "the file, raise max_bytes=."
            )
        self._stream.report()
        self._checkpoint = min(count + BATCH, self._most) if self._first_walk else count + BATCH
        return self._checkpoint
