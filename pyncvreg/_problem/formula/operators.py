"""Arithmetic, comparisons and logic, inside a function such as I()."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._arguments import checks
from . import values
from .values import LONGEST_CONSTANT, Refusal, Value, floats, is_factor, is_text, labels

_PREFIXES: dict[str, Any] = {"+": np.positive, "-": np.negative, "!": np.logical_not}
ARITHMETIC: dict[str, Any] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "%%": np.mod,
    "%/%": np.floor_divide,
}
_NUMERIC = ARITHMETIC | {"&": np.logical_and, "|": np.logical_or}
_COMPARISONS: dict[str, Any] = {
    "==": np.equal,
    "!=": np.not_equal,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
}


def apply_prefix(mark: str, value: Value) -> Value:
    return _PREFIXES[mark](floats(value))


def apply_operator(mark: str, left: Value, right: Value) -> Value:
    if mark == ":":
        return _sequence(values.number("each end", left), values.number("each end", right))
    if mark == "%in%":
        return _is_among(left, values.constant("the right side of %in%", right))
    values.require_alignable(left, right)
    if mark in _COMPARISONS:
        return _COMPARISONS[mark](*_comparable(mark, left, right))
    if mark not in _NUMERIC:
        raise Refusal(f"{mark} is not supported")
    return _NUMERIC[mark](floats(left), floats(right))


def _sequence(first: float, last: float) -> Value:
    if not abs(last - first) < LONGEST_CONSTANT:
        raise Refusal(f"a sequence can have at most {LONGEST_CONSTANT:,} values")
    return first + np.sign(last - first) * np.arange(int(abs(last - first) + 1e-10) + 1)


def _is_among(left: Value, right: Value) -> Value:
    if is_text(left) or is_text(right):
        return (values.match(left, labels(right).tolist()) >= 0).reshape(labels(left).shape)
    return np.isin(left, right)


def _comparable(mark: str, left: Value, right: Value) -> tuple[Value, Value]:
    if not (is_text(left) or is_text(right)):
        return left, right
    if mark in ("==", "!="):
        return labels(left), labels(right)
    ordered = next((side for side in (left, right) if is_factor(side) and side.ordered), None)
    if ordered is None:
        raise Refusal(f"{mark} needs numbers or an ordered factor")
    levels = ordered.categories.tolist()
    ranks = [values.match(side, levels)[:, None] for side in (left, right)]
    if any((side < 0).any() for side in ranks):
        raise Refusal(f"both sides must be among the levels {checks.listing(levels)}")
    return ranks[0], ranks[1]
