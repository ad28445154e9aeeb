"""Vectors that R stores as a recipe (ALTREP): sequences, numbers yet to become text, and wrapped vectors."""

from __future__ import annotations

import math
import struct
from collections import Counter
from functools import partial
from typing import Any

import numpy as np

from ..source import require_size
from .streams import NA_DOUBLE, unreadable
from .value import Deferred, RValue, Unusable

_SEQUENCES = {"compact_intseq": ("integer", np.int32), "compact_realseq": ("double", np.float64)}
_BYTES_PER_NUMBER, _BYTES_PER_STRING = 8, 200
_DIGITS = 15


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
    """Up to 15 digits, in fixed notation unless that is wider than scientific by more than R's option scipen."""
    if not math.isfinite(number):
        is_na = math.isnan(number) and struct.pack(">d", number)[4:] == struct.pack(">d", NA_DOUBLE)[4:]
        return None if is_na else "NaN" if math.isnan(number) else "Inf" if number > 0 else "-Inf"
    mantissa, exponent = f"{number + 0.0:.{_DIGITS - 1}e}".split("e")
    mantissa = mantissa.rstrip("0").rstrip(".")
    decimals = len(mantissa.partition(".")[2]) - int(exponent)
    fixed, scientific = f"{number + 0.0:.{max(decimals, 0)}f}", f"{mantissa}e{exponent}"
    return fixed if len(fixed) <= len(scientific) + penalty else scientific
