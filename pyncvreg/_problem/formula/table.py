"""The table that a formula is about."""

from __future__ import annotations

import difflib
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..._arguments import checks
from ..containers import is_sparse, unpack, with_levels
from ..frames import Numbers, not_numeric, to_numbers
from .spelling import write_name


class Table:
    """Columns by name. Only those that are asked for are read."""

    def __init__(self, given: Any) -> None:
        table = unpack("The table", given)
        if checks.is_pandas(table.values, "Series"):
            table = unpack("The table", table.values.to_frame().T.infer_objects())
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

    def require_complete(self, names: Collection[str]) -> None:
        """R would leave out the incomplete rows without a word."""
        self.require(names)
        if repeated := [name for name in names if name in self._repeated]:
            raise ValueError(f"The table has more than one column called {checks.listing(repeated)}.")
        values = self._take(list(names))
        if is_sparse(values):
            entries = values.tocoo()
            rows, columns = (axis[np.isnan(entries.data)] for axis in (entries.row, entries.col))
        else:
            missing = np.asarray(pd.isna(values), dtype=bool)
            rows, columns = np.nonzero(missing) if missing.any() else ((), ())
        if len(rows):
            incomplete = np.array(list(names), dtype=object)[np.unique(columns)]
            raise ValueError(
                f"The table has missing values in {checks.listing(incomplete)}, in {len(np.unique(rows))} of its "
                f"{self.length} rows (first row {min(rows)}). Fill them in, or drop those rows, as R would."
            )

    def column(self, name: str) -> pd.Series:
        if self.source.is_frame:
            column = self._values.iloc[:, self.positions[name]]
            return column.sparse.to_dense() if isinstance(column.dtype, pd.SparseDtype) else with_levels(column)
        values = self._take([name])
        return pd.Series((values.toarray() if is_sparse(values) else values)[:, 0], self.source.rows)

    def numbers(self, names: Sequence[str]) -> Numbers:
        """Many numeric columns at once."""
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
