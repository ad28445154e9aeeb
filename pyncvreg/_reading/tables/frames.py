"""A DataFrame that another library has read, as a table."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..source import damaged, require_size
from .extras import import_extra
from .options import ReadOptions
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


# Parquet files.


def read_parquet(data: bytes, options: ReadOptions) -> FileTable:
    parquet, arrow = (import_extra(module, "parquet", "Parquet") for module in ("pyarrow.parquet", "pyarrow"))
    failures = (arrow.ArrowException, OSError, ValueError, KeyError, TypeError)
    try:
        file = parquet.ParquetFile(arrow.BufferReader(data))
        about, schema = file.metadata, file.schema_arrow
        stored = sum(about.row_group(k).total_byte_size for k in range(about.num_row_groups))
    except failures as error:
        raise damaged("it cannot be read as Parquet") from error
    require_size(max(stored, 8 * about.num_rows * about.num_columns), options.max_bytes)
    for field in schema:
        if arrow.types.is_nested(field.type):
            raise ValueError(f"Column {field.name!r} holds lists or records, not single values.")
    # As dictionaries, repeated strings take no more room in memory than in the file.
    text = [field.name for field in schema if field.type in (arrow.string(), arrow.large_string())]
    try:
        columns = parquet.ParquetFile(arrow.BufferReader(data), read_dictionary=text).read()
        # pandas' own record of its types is not needed, and older versions cannot apply it to dictionaries.
        frame = columns.to_pandas(ignore_metadata=True)
        if index := [name for name in (schema.pandas_metadata or {}).get("index_columns", ()) if name in schema.names]:
            frame = frame.set_index(index)
            frame.index.names = [None if name.startswith("__index_level_") else name for name in index]
    except failures as error:
        raise damaged("it cannot be read as Parquet") from error
    return from_frame(frame, text)
