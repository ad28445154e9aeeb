"""Parquet files."""

from __future__ import annotations

from ..source import damaged, require_size
from .extras import import_extra
from .frames import from_frame
from .options import ReadOptions
from .table import FileTable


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
