"""The value of an expression, on the fitted table or on a new one."""

from __future__ import annotations

import difflib
import math
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

from ..._arguments import checks
from ..._arrays import Ints
from ..._running.memory import require_memory
from ..containers import is_sparse, unpack, with_levels
from ..frames import Numbers, not_numeric, to_numbers
from . import functions, values
from .functions import ELEMENTWISE, find_function, invoke
from .syntax import Node, shown, write_level, write_name
from .values import ARITHMETIC, Call, Memory, Refusal, Value, apply_operator, apply_prefix

# The table that a formula is about.


class FormulaTable:
    """Columns by name. Only those that are asked for are read."""

    def __init__(self, given: Any) -> None:
        table = unpack("The table", given)
        if checks.is_pandas(table.values, "Series"):
            # Labeled by text it is a row, as `table.iloc[0]` is. Otherwise it is the only column.
            is_row = table.values.index.inferred_type == "string"
            frame = table.values.to_frame()
            table = unpack("The table", frame.T.infer_objects() if is_row else frame)
        if table.columns is None:
            raise TypeError(
                f"A formula needs a table with named columns, such as a DataFrame, not {type(table.values).__name__}."
            )
        self.source, self.length = table, table.values.shape[0]
        self._values = table.values.tocsc() if is_sparse(table.values) else table.values
        names = list(map(str, table.columns.tolist()))
        self.positions = {name: position for position, name in enumerate(names)}
        self._repeated = {name for name, count in Counter(names).items() if count > 1}
        kinds = table.values.dtypes.to_numpy() if table.is_frame else [table.values.dtype] * len(names)
        self.not_numeric = {names[position] for position in not_numeric(kinds)}

    def require(self, names: Iterable[str], formula: str = "") -> None:
        if absent := [name for name in names if name not in self.positions]:
            advice = self._advice(absent[0], formula) if formula else ""
            raise ValueError(f"The table lacks columns that the formula uses: {checks.listing(absent)}.{advice}")

    def load(self, names: Collection[str], numeric: Sequence[str] = ()) -> Numbers:
        """Check the columns that will be used, and read some of them in bulk. Each pass over a wide table is slow."""
        self.require(names)
        if repeated := [name for name in names if name in self._repeated]:
            raise ValueError(f"The table has more than one column called {checks.listing(repeated)}.")
        numbers, others = self._numbers(numeric), list(set(names).difference(numeric))
        holes = _holes(numbers.values, numeric) | _holes(self._take(others), others)
        # R would leave out the incomplete rows without a word.
        if holes:
            rows = np.unique(np.concatenate(list(holes.values())))
            raise ValueError(
                f"The table has missing values in {checks.listing(name for name in names if name in holes)}, in "
                f"{len(rows)} of its {self.length} rows (first row {rows[0]}). Fill them in, or drop those rows."
            )
        return numbers

    def column(self, name: str) -> pd.Series:
        if self.source.is_frame:
            column = self._values.iloc[:, self.positions[name]]
            return column.sparse.to_dense() if isinstance(column.dtype, pd.SparseDtype) else with_levels(column)
        values = self._take([name])
        return pd.Series((values.toarray() if is_sparse(values) else values)[:, 0], self.source.rows)

    def named(self, role: str, name: str) -> pd.Series:
        """The column that serves as an argument, such as the weights."""
        if name not in self.positions:
            meant = difflib.get_close_matches(name, self.positions, 1)
            advice = f" Did you mean {meant[0]!r}?" if meant else ""
            raise ValueError(f"The table has no column {name!r}, which is to give the {role}.{advice}")
        self.load([name])
        return self.column(name)

    def _numbers(self, names: Sequence[str]) -> Numbers:
        if not names:
            return Numbers(np.empty((self.length, 0)))
        values, epsilon = to_numbers(self._take(names), {}) if self.source.is_frame else (self._take(names), 0.0)
        return Numbers(values.tocsc() if is_sparse(values) else values, epsilon)

    def _take(self, names: Sequence[str]) -> Any:
        positions = [self.positions[name] for name in names]
        return (self._values.iloc if self.source.is_frame else self._values)[:, positions]

    def _advice(self, absent: str, formula: str) -> str:
        unquoted = (name for name in self.positions if absent in name and name != write_name(name) and name in formula)
        meant = next(unquoted, None) or next(iter(difflib.get_close_matches(absent, self.positions, 1)), None)
        return "" if meant is None else f" Did you mean {write_name(meant)!r}?"


def _holes(values: Any, names: Sequence[str]) -> dict[str, Ints]:
    """For each column that has missing values, their rows."""
    if is_sparse(values):
        columns = np.searchsorted(values.indptr, np.flatnonzero(np.isnan(values.data)), side="right") - 1
        return {names[j]: np.flatnonzero(np.isnan(values[:, [j]].toarray())) for j in np.unique(columns)}
    missing = np.asarray(pd.isna(values), dtype=bool)
    return {names[j]: np.flatnonzero(missing[:, j]) for j in np.flatnonzero(missing.any(axis=0)).tolist()}


# The evaluator.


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
        return functions.with_levels(text, levels, is_ordered=kind == "ordered")


def _passes_nan_on(node: Node) -> bool:
    if node.kind == "call":
        return node.value in ("I", "log", "pmin", "pmax", *ELEMENTWISE)
    return node.value != "!" and all(mark in ARITHMETIC for mark in node.marks)


def _kind(column: pd.Series) -> str | None:
    if isinstance(column.dtype, pd.CategoricalDtype):
        return "ordered" if column.dtype.ordered else "factor"
    return {"boolean": "logical", "string": "text"}.get(pd.api.types.infer_dtype(column))
