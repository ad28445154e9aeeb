"""What an expression can be worth, and the checks of a function's arguments.

An array of one dimension is a constant, such as c(1, 2). One of two dimensions has the table's rows, and one column
unless it is a basis. Text is held as objects. A factor is a Categorical whose levels are text, as in R.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._arguments import checks
from ..._arguments.warnings import warn_user
from ..._arrays import Floats, Ints
from .syntax import shown, write_level

Value = Any
LONGEST_CONSTANT = 10_000
_ROUND_NUMBER = re.compile(r"-?\d(\.\d+)?e\+\d\d")


class Refusal(ValueError):
    """A clause, which the evaluator completes with the expression that it is about."""


@dataclass
class Memory:
    """What was learned from the fitted rows, under the text of the expression that learned it."""

    kinds: dict[str, str] = field(default_factory=dict)
    """Of the columns that are not numeric: "logical", "text", "factor" or "ordered"."""
    levels: dict[str, list[str]] = field(default_factory=dict)
    numbers: dict[str, list[float]] = field(default_factory=dict)


@dataclass(frozen=True)
class Call:
    """A function's view of the evaluation."""

    text: str
    memory: Memory
    is_learning: bool
    warns: bool

    def numbers(self, learn: Callable[[], Any]) -> Floats:
        return np.array(self._recall(self.memory.numbers, lambda: np.ravel(learn()).astype(np.float64).tolist()))

    def levels(self, learn: Callable[[], list[str]]) -> list[str]:
        return self._recall(self.memory.levels, learn)

    def warn(self, clause: str) -> None:
        if self.warns:
            warn_user(f"In the formula's {shown(self.text)}, {clause}.")

    def _recall(self, store: dict[str, Any], learn: Callable[[], Any]) -> Any:
        if self.text not in store:
            if not self.is_learning:
                raise Refusal("what was learned from the fitted rows is lost: the saved fit is damaged")
            store[self.text] = learn()
        return store[self.text]


def is_factor(value: Value) -> bool:
    return isinstance(value, pd.Categorical)


def is_text(value: Value) -> bool:
    """Or a factor."""
    return value.dtype.kind == "O"


def has_rows(value: Value) -> bool:
    return is_factor(value) or value.ndim == 2


def floats(value: Value) -> Floats:
    if is_text(value):
        raise Refusal(f"numbers are needed, not {'a factor' if is_factor(value) else 'text'}")
    return value.astype(np.float64, copy=False)


def labels(value: Value) -> NDArray[np.object_]:
    """As text, in an array of the usual shape."""
    if is_text(value):
        return np.asarray(value, dtype=object)[:, None] if is_factor(value) else value
    distinct, positions = np.unique(value, return_inverse=True)
    return np.array(list(map(write_level, distinct)), dtype=object)[positions].reshape(value.shape)


def labels_of_column(column: pd.Series) -> NDArray[np.object_]:
    codes, distinct = pd.factorize(column)
    return np.array(list(map(write_level, distinct)), dtype=object)[codes, None]


def match(values: Value, levels: Sequence[str]) -> Ints:
    """The position of each value among the levels, or -1."""
    codes, distinct = pd.factorize(labels(values).ravel())
    position = {_plain(level): k for k, level in enumerate(levels)} | {level: k for k, level in enumerate(levels)}
    return np.array([position.get(each, position.get(_plain(each), -1)) for each in distinct], np.int64)[codes]


def _plain(level: str) -> str:
    """R writes 100000 as 1e+05 unless it is stored as an integer."""
    return f"{float(level):.0f}" if _ROUND_NUMBER.fullmatch(level) else level


def require(values: Any, holds: Any, name: str, rule: str) -> None:
    try:
        checks.require(name, np.ravel(values), np.ravel(holds), rule)
    except ValueError as error:
        raise Refusal(str(error).removesuffix(".")) from None


def require_alignable(*values: Value) -> None:
    """R would recycle the shorter."""
    lengths = {"rows" if has_rows(value) else len(value) for value in values} - {1}
    if len(lengths) > 1:
        raise Refusal("the values differ in length. To compare with several values, use %in%")


def by_row(name: str, value: Value) -> Value:
    if not has_rows(value):
        raise Refusal(f"{name} must come from a column of the table")
    return value


def column(name: str, value: Value) -> Floats:
    values = floats(by_row(name, value))[:, 0]
    require(values, np.isfinite(values), name, "must be finite")
    return values


def constant(name: str, value: Value) -> Value:
    if has_rows(value):
        raise Refusal(f"{name} must be a constant, not a column of the table")
    return value


def number(name: str, value: Value) -> float:
    if len(constant(name, value)) != 1 or is_text(value):
        raise Refusal(f"{name} must be one number")
    return float(value[0])


def count(name: str, value: Value, most: int, least: int = 1) -> int:
    given = number(name, value)
    if not (given.is_integer() and least <= given <= most):
        raise Refusal(f"{name} must be a whole number from {least} to {most}, not {given:g}")
    return int(given)


def flag(name: str, value: Value, default: bool = False) -> bool:
    if value is None:
        return default
    if len(constant(name, value)) != 1 or value[0] not in (0, 1):
        raise Refusal(f"{name} must be TRUE or FALSE")
    return bool(value[0])


# Arithmetic, comparisons and logic, inside a function such as I().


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
        return _sequence(number("each end", left), number("each end", right))
    if mark == "%in%":
        return _is_among(left, constant("the right side of %in%", right))
    require_alignable(left, right)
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
        return (match(left, labels(right).tolist()) >= 0).reshape(labels(left).shape)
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
    ranks = [match(side, levels)[:, None] for side in (left, right)]
    if any((side < 0).any() for side in ranks):
        raise Refusal(f"both sides must be among the levels {checks.listing(levels)}")
    return ranks[0], ranks[1]
