"""`RValue`s from a file that has been walked once. Nothing is evaluated, and code is passed over."""

from __future__ import annotations

import math
import struct
from collections import Counter
from functools import partial
from typing import Any

import numpy as np

from ..._arguments.text import as_r_writes
from ..source import damaged, require_size
from . import walk
from .streams import BATCH, HAS_ATTRIBUTES, HAS_TAG, NA_DOUBLE, NA_INTEGER, TYPE_BITS, Stream, TextStream, unreadable
from .value import ATOMIC, NULL, OTHER, Deferred, RValue, Unusable

# Vectors that R stores as a recipe (ALTREP): sequences, numbers yet to become text, and wrapped vectors.


_SEQUENCES = {"compact_intseq": ("integer", np.int32), "compact_realseq": ("double", np.float64)}
_BYTES_PER_NUMBER, _BYTES_PER_STRING = 8, 200


class Recipes:
    """A few bytes can stand for 1:2e9, so a file's recipes share `max_bytes`, and the smallest are served first."""

    def __init__(self, max_bytes: int) -> None:
        self._max_bytes = max_bytes
        self._bytes_by_magnitude: Counter[int] = Counter()

    def vector(self, name: str, kind: str, state: RValue, attributes: dict[str, RValue]) -> RValue:
        if name in _SEQUENCES:
            return self._sequence(name, state, attributes)
        if name != "deferred_string" and not name.startswith("wrap_"):
            reason = f"It holds a vector of the special class {name!r}, which needs R. Save it with version = 2."
            return Unusable(kind, reason, attributes)
        if state.kind != "list" or state.length != 2:
            raise unreadable()
        inner, setting = state.data
        if refusal := inner.refusal or setting.refusal:
            return Unusable(kind, refusal, attributes)
        if name == "deferred_string":
            if inner.kind not in ("integer", "double") or setting.kind != "integer" or setting.length != 1:
                raise unreadable()
            spell = partial(_as_character, inner, setting.data[0])
            return self._within_limit("character", spell, attributes, inner.length, _BYTES_PER_STRING)
        if isinstance(inner, Deferred):
            return inner.with_attributes(attributes)
        return RValue(inner.kind, inner.data, attributes)

    def require_room_for_all(self) -> None:
        require_size(self._bytes_by_magnitude.total(), self._max_bytes)

    def _sequence(self, name: str, state: RValue, attributes: dict[str, RValue]) -> RValue:
        if state.kind not in ("integer", "double") or state.length != 3 or not np.isfinite(state.data).all():
            raise unreadable()
        length, first, step = map(int, state.data)
        kind, dtype = _SEQUENCES[name]
        end = first + length * step
        if length < 0 or abs(step) != 1 or max(abs(first), abs(end - step)) >= 2 ** (31 if kind == "integer" else 63):
            raise unreadable()
        make = partial(np.arange, first, end, step, dtype=dtype)
        return self._within_limit(kind, make, attributes, length, _BYTES_PER_NUMBER)

    def _within_limit(self, kind: str, make: Any, attributes: dict[str, RValue], length: int, each: int) -> RValue:
        size = length * each
        self._bytes_by_magnitude[size.bit_length()] += size

        def checked() -> Any:
            smaller = (total for bits, total in self._bytes_by_magnitude.items() if bits <= size.bit_length())
            require_size(sum(smaller), self._max_bytes)
            return make()

        return Deferred(kind, checked, attributes, length)


def _as_character(numbers: RValue, penalty: float) -> Any:
    values = numbers.data.tolist()
    if numbers.kind == "integer":
        return np.array([None if math.isnan(number) else str(int(number)) for number in values], dtype=object)
    return np.array([_double_text(number, penalty) for number in values], dtype=object)


def _double_text(number: float, penalty: float) -> str | None:
    is_na = math.isnan(number) and struct.pack(">d", number)[4:] == struct.pack(">d", NA_DOUBLE)[4:]
    return None if is_na else as_r_writes(number, penalty)


# Building the values.


MOST_NESTING = 200
TOO_DEEP = f"Its R objects are nested more than {MOST_NESTING} deep."

_KINDS = {
    walk.LOGICAL: "logical",
    walk.INTEGER: "integer",
    walk.DOUBLE: "double",
    walk.COMPLEX: "complex",
    walk.CHARACTER: "character",
    walk.RAW: "raw",
    walk.LIST: "list",
    walk.S4: "S4",
}
_LATIN1, _UTF8, _S4_OBJECT = 1 << 14, 1 << 15, 1 << 16
_DESCRIPTION = frozenset(["class", "dim", "dimnames", "levels", "names", "row.names"])
_NULL_SLOT = "\1NULL\1"


class Builder:
    def __init__(self, stream: Stream, walker: walk.Walker, recipes: Recipes, encoding: str) -> None:
        self._stream, self._walker, self._recipes, self._encoding = stream, walker, recipes, encoding
        self._shared: dict[int, RValue] = {}
        self._count = 0
        # Where the vector inside a recipe lies. It stays as it is until the recipe's attributes say what it means.
        self._state_depth = -1

    def item(self, depth: int = 0) -> RValue:
        stream = self._stream
        self._count += 1
        if not self._count % BATCH:
            stream.report()
        start, flags = stream.tell(), stream.integer()
        code = flags & TYPE_BITS
        if code == walk.NIL:
            return NULL
        if code == walk.REFERENCE:
            number = flags >> 8 or stream.integer()
            if not 0 < number <= len(self._walker.references):
                raise unreadable()
            place = self._walker.references[number - 1]
            return self._referenced(place & TYPE_BITS, place >> 8)
        if depth > MOST_NESTING and code != walk.SYMBOL:
            value: RValue = Unusable("list", TOO_DEEP, {})
        elif code in _KINDS:
            return self._vector(flags, depth + 1)
        elif code == walk.PAIRLIST:
            return self._pairlist(flags, depth + 1)
        elif code == walk.ALTREP:
            return self._recipe(flags, depth + 1)
        elif code == walk.PROMISE:
            return self._promised(flags, depth + 1)
        else:
            value = self._referenced(code, stream.tell())
        stream.seek(start)
        self._walker.skip()
        return value

    def _vector(self, flags: int, depth: int) -> RValue:
        stream, kind = self._stream, _KINDS[flags & TYPE_BITS]
        data: Any = ()
        if kind == "list":
            data = [self.item(depth) for _ in range(stream.length())]
        elif kind == "character":
            sizes = stream.batches(stream.length())
            data = np.array([self._string() for size in sizes for _ in range(size)], dtype=object)
        elif kind == "complex":
            data = stream.numbers("f8", 2 * stream.length()).view(np.complex128)
        elif kind != "S4":
            data = stream.numbers("f8" if kind == "double" else "u1" if kind == "raw" else "i4", stream.length())
        attributes = self._attributes(depth) if flags & HAS_ATTRIBUTES else {}
        if kind in ("logical", "integer"):
            data = _with_nan(data, kind)
        value = RValue(kind, data, attributes)
        return value if depth == self._state_depth else self._finished(value, flags)

    def _finished(self, value: RValue, flags: int) -> RValue:
        """With what its attributes imply, and checked against them."""
        if value.attributes and (reason := _unreadable_description(value)):
            return Unusable(value.kind, reason, {})
        if value.kind in ("double", "complex") and not isinstance(value, Deferred):
            if not _is_integer64(value):
                # R's NA is a signaling NaN, on which NumPy's arithmetic would warn.
                value.data[np.isnan(value.data)] = np.nan
            elif isinstance(self._stream, TextStream) and np.isnan(value.data).any():
                return Unusable("double", "R's ascii= format loses a negative integer64. Save it without.", {})
            else:
                value = RValue("double", value.data.view(np.int64), value.attributes)
        if not value.attributes or value.kind == "S4" or not value.is_usable or _sizes_agree(value):
            return value
        # R checks a vector's names and dimensions, but not the slots of an S4 object that go by those words.
        if flags & _S4_OBJECT:
            return OTHER
        raise damaged("an R object's attributes do not match its length")

    def _string(self) -> str | None:
        flags, text = self._stream.string()
        if text is None:
            return None
        try:
            return text.decode("utf-8" if flags & _UTF8 else "cp1252" if flags & _LATIN1 else self._encoding)
        except UnicodeError:
            return text.decode("latin-1")

    def _attributes(self, depth: int) -> dict[str, RValue]:
        start, flags = self._stream.tell(), self._stream.integer()
        if flags & TYPE_BITS == walk.PAIRLIST:
            return dict(zip(*self._cells(flags, depth)[:2], strict=True))
        self._stream.seek(start)
        self._walker.skip()
        return {}

    def _pairlist(self, flags: int, depth: int) -> RValue:
        names, items, attributes = self._cells(flags, depth)
        attributes.pop("names", None)
        if any(names):
            attributes["names"] = RValue("character", np.array(names, dtype=object))
        return self._finished(RValue("list", items, attributes), flags)

    def _cells(self, flags: int, depth: int) -> tuple[list[str], list[RValue], dict[str, RValue]]:
        """A pairlist's names, elements and attributes. A last cell that ends in a value gives two elements."""
        stream = self._stream
        names: list[str] = []
        items: list[RValue] = []
        attributes: dict[str, RValue] = {}
        while flags & TYPE_BITS == walk.PAIRLIST:
            if flags & HAS_ATTRIBUTES and (own := self.item(depth)).names:
                attributes = own.items() | attributes
            names.append(_symbol_name(self.item(depth)) if flags & HAS_TAG else "")
            items.append(self.item(depth))
            start, flags = stream.tell(), stream.integer()
        if flags & TYPE_BITS != walk.NIL:
            stream.seek(start)
            names.append("")
            items.append(self.item(depth))
        return names, items, attributes

    def _recipe(self, flags: int, depth: int) -> RValue:
        about = self.item(depth)
        outer, self._state_depth = self._state_depth, depth + 2
        state = self.item(depth)
        self._state_depth = outer
        attributes = self._attributes(depth)
        if depth + 2 > MOST_NESTING:  # Its own parts were cut off.
            return Unusable("list", TOO_DEEP, {})
        if about.kind != "list" or about.length != 3 or about.data[2].kind != "integer" or about.data[2].length != 1:
            raise unreadable()
        kind = _KINDS.get(about.data[2].data[0], "other")
        value = self._recipes.vector(_symbol_name(about.data[0]), kind, state, attributes)
        return value if depth == outer else self._finished(value, flags)

    def _promised(self, flags: int, depth: int) -> RValue:
        """Its value, if R had computed it."""
        self._walker.skip(bool(flags & HAS_ATTRIBUTES) + bool(flags & HAS_TAG))
        value = self.item(depth)
        self._walker.skip()
        return value

    def _referenced(self, code: int, start: int) -> RValue:
        """The object whose content is at `start`: the same one, however often the file mentions it."""
        if code not in (walk.SYMBOL, walk.ENVIRONMENT):
            return OTHER
        if start not in self._shared:
            if code == walk.ENVIRONMENT:
                self._shared[start] = Deferred("environment", partial(self._variables, start), {}, None)
            else:
                resume = self._stream.tell()
                self._stream.seek(start)
                name = self._string() or ""
                self._stream.seek(resume)
                self._shared[start] = NULL if name == _NULL_SLOT else RValue("symbol", [name])
        return self._shared[start]

    def _variables(self, start: int) -> dict[str, RValue]:
        """An environment's, which are in one pairlist or in a hash table of them."""
        self._stream.seek(start)
        self._stream.integer()
        self._walker.skip()
        frame, table = self.item(), self.item()
        chains = [frame, *(table.data if table.kind == "list" else ())]
        variables = {name: item for chain in chains if chain.kind == "list" for name, item in chain.items().items()}
        return dict(sorted(variables.items()))


def _symbol_name(value: RValue) -> str:
    return value.data[0] if value.kind == "symbol" else ""


def _unreadable_description(value: RValue) -> str | None:
    """Why one of the attributes that say what the data mean cannot be read, if one cannot."""
    parts = [value.attributes[name] for name in _DESCRIPTION.intersection(value.attributes)]
    parts += [axis for part in parts if part.kind == "list" and part.is_usable for axis in part.data]
    return next((part.refusal for part in parts if part.refusal), None)


def _is_integer64(value: RValue) -> bool:
    return bool(value.attributes) and "integer64" in (*value.classes, *value.attribute(".S3Class").strings())


def _with_nan(values: Any, kind: str) -> Any:
    missing = values == NA_INTEGER
    if kind == "logical":
        values = values != 0
    return np.where(missing, np.nan, values) if np.count_nonzero(missing) else values


def _sizes_agree(value: RValue) -> bool:
    """R guarantees these, so the rest of the package may rely on them."""
    dim, dimnames, names = map(value.attribute, ("dim", "dimnames", "names"))
    if dim.kind == "integer" and (not dim.length or dim.data.dtype.kind != "i" or dim.data.min() < 0):
        return False
    shape = value.shape
    labels = [(names, value.length), *zip(dimnames.data if dimnames.kind == "list" else (), shape, strict=False)]
    labeled = all(part.kind != "character" or part.length in (0, size) for part, size in labels)
    return labeled and math.prod(shape) == value.length and (value.kind in ATOMIC or "factor" not in value.classes)
