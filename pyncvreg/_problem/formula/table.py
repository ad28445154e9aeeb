"""The table that a formula is about."""

from __future__ import annotations

import difflib
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..._arguments import checks
from ..._arrays import Ints
from ..containers import is_sparse, unpack, with_levels
from ..frames import Numbers, not_numeric, to_numbers
from .spelling import write_name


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
