"""The value of an expression, on the fitted table or on a new one."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator
from contextlib import contextmanager

import numpy as np
import pandas as pd

from ..._arguments import checks
from ..._running.memory import require_memory
from . import factors, values
from .functions import ELEMENTWISE, find_function, invoke
from .operators import ARITHMETIC, apply_operator, apply_prefix
from .spelling import shown, write_level
from .syntax import Node
from .table import FormulaTable
from .values import Call, Memory, Refusal, Value

CONSTANTS = {"T": True, "F": False, "True": True, "False": False, "pi": math.pi}
"""Unless the fitted table had a column of that name."""
STEPS_PER_CALL = 10
_STEPS = 200_000
_STEPS_PER_COLUMN = 40


class Evaluator:
    """While it learns, it records levels, knots and the like in the memory. Afterwards it only reads them."""

    def __init__(
        self, table: FormulaTable, columns: Collection[str], memory: Memory, *, is_learning: bool, warns: bool
    ):
        self.table, self.columns, self.memory = table, columns, memory
        self.is_learning, self.warns = is_learning, warns
        self._read: dict[str, Value] = {}
        self._bytes, self._steps = 0.0, _STEPS + _STEPS_PER_COLUMN * len(columns)

    @contextmanager
    def within(self, node: Node) -> Iterator[Call]:
        """A refusal is told with the innermost expression that it is about."""
        try:
            with np.errstate(all="ignore"):
                yield Call(node.text, self.memory, self.is_learning, self.warns)
        except Refusal as clause:
            raise ValueError(f"In the formula's {shown(node.text)}, {clause}.") from None

    def is_column(self, node: Node) -> bool:
        return node.kind == "name" and node.value in self.columns

    def is_numeric_column(self, node: Node) -> bool:
        """Whether it can be read in bulk."""
        return self.is_column(node) and node.value not in self.table.not_numeric and node.text not in self.memory.kinds

    def raw_column(self, node: Node) -> pd.Series:
        column = self.table.column(node.value)
        if self.is_learning and (found := _kind(column)):
            self.memory.kinds[node.text] = found
        return column

    def evaluate(self, node: Node, *, may_be_nan: bool = False) -> Value:
        """NaN is refused where it arises, except in a branch of ifelse(), which need not be taken in that row."""
        if self.is_column(node):
            if node.text not in self._read:
                with self.within(node) as call:
                    self._read[node.text] = self._column(call, self.raw_column(node))
            return self._read[node.text]
        with self.within(node) as call:
            value = self._compute(call, node, may_be_nan=may_be_nan)
            if not may_be_nan and value.dtype.kind == "f" and np.isnan(value).any():
                values.require(value, ~np.isnan(value), "the result", "must be a number")
        # As many levels as there are rows can be the table's doing, but more are the formula's.
        size = len(value.categories) - len(value) if values.is_factor(value) else value.shape[-1]
        self.reserve(value.nbytes, max(size, 0) + STEPS_PER_CALL * (node.kind == "call"))
        return value

    def single(self, node: Node, *, may_be_nan: bool = False) -> Value:
        """Anything but a basis."""
        value = self.evaluate(node, may_be_nan=may_be_nan)
        if value.shape[1:] > (1,):
            raise Refusal(f"{shown(node.text)} has several columns, so it can only be a term or part of an interaction")
        return value

    def reserve(self, size: float, steps: int = 0) -> None:
        """Everything that was ever computed is counted. A step is a constant, a level or a column of a basis."""
        self._bytes, self._steps = self._bytes + size, self._steps - steps
        if self._steps < 0:
            raise ValueError("The formula has too much to compute. Make some of its terms columns of the table.")
        require_memory(self._bytes, "The formula", "Use fewer terms, and leave out any identifier with - name.")

    def _compute(self, call: Call, node: Node, *, may_be_nan: bool) -> Value:
        if node.kind in ("name", "constant"):
            constant = CONSTANTS[node.value] if node.kind == "name" else node.value
            return np.array([constant], dtype=object if isinstance(constant, str) else None)
        lenient = node.calls("ifelse") or (may_be_nan and _passes_nan_on(node))
        parts = (self.single(part, may_be_nan=lenient) for part in node.parts)
        if node.kind == "call":
            return invoke(find_function(node.value), call, list(parts), node.marks)
        value = next(parts)
        if node.kind == "prefix":
            return apply_prefix(node.value, value)
        for mark, part in zip(node.marks, parts, strict=True):
            value = apply_operator(mark, value, part)
        return value

    def _column(self, call: Call, column: pd.Series) -> Value:
        """In the kind that the column had in the fitted table."""
        kind, given = self.memory.kinds.get(call.text), column.to_numpy()
        if kind is None:
            name = f"The table's column {column.name!r}"
            return (given if given.dtype.kind in "iu" else checks.to_floats(name, given))[:, None]
        if kind == "logical":
            values.require(given, pd.Series(given, dtype=object).isin([0, 1]), "the values", "must be True or False")
            return given.astype(bool)[:, None]
        text = values.labels_of_column(column)
        if kind == "text":
            return text
        levels = call.levels(lambda: list(map(write_level, column.cat.categories)))
        return factors.with_levels(text, levels, is_ordered=kind == "ordered")


def _passes_nan_on(node: Node) -> bool:
    if node.kind == "call":
        return node.value in ("I", "log", "pmin", "pmax", *ELEMENTWISE)
    return node.value != "!" and all(mark in ARITHMETIC for mark in node.marks)


def _kind(column: pd.Series) -> str | None:
    if isinstance(column.dtype, pd.CategoricalDtype):
        return "ordered" if column.dtype.ordered else "factor"
    return {"boolean": "logical", "string": "text"}.get(pd.api.types.infer_dtype(column))
