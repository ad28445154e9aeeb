"""A DataFrame that another library has read, as a table."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .table import FileTable, from_columns


def from_frame(frame: pd.DataFrame, text: Collection[str] = ()) -> FileTable:
    """`text` names the columns that are categorical only to save room."""
    columns = [_values(column, str(name) in text) for name, column in frame.items()]
    row_names = [] if isinstance(frame.index, pd.RangeIndex) else list(map(str, frame.index))
    table = from_columns(list(map(str, frame.columns)), columns, row_names)
    return replace(table, key=str(frame.index.name or "")) if row_names else table


def _values(column: pd.Series, is_text: bool) -> Any:
    if isinstance(column.dtype, pd.CategoricalDtype) and not is_text:
        return column.array
    if pd.api.types.infer_dtype(column, skipna=True) == "boolean":
        return column.astype("boolean").array
    if column.dtype.kind in "iuf":
        return column.to_numpy(dtype=np.float64, na_value=np.nan)
    cells = zip(column.to_numpy(dtype=object), column.isna(), strict=True)
    return np.array([None if absent else str(cell) for cell, absent in cells], dtype=object)
