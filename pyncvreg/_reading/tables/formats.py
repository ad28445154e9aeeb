"""Telling the formats apart, by a file's content rather than its name."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection
from pathlib import Path
from typing import NamedTuple

from ..r.read import is_r_file
from ..source import ZIP_MAGIC, damaged, read_bytes
from .delimited import as_utf8, read_delimited
from .excel import read_excel
from .frames import read_parquet
from .libsvm import is_libsvm, read_libsvm
from .named.arrays import read_matrix_market, read_npy
from .named.h5ad import read_h5ad
from .options import ReadOptions
from .orientation import with_row_numbers_marked
from .r_objects import read_r_table
from .table import FileTable


class Format(NamedTuple):
    name: str
    read: Callable[[bytes, ReadOptions], FileTable]
    options: tuple[str, ...]


_R = Format("an R file", read_r_table, ("table",))
_EXCEL = Format("a workbook", read_excel, ("table", "header", "decimal"))
_PARQUET = Format("a Parquet file", read_parquet, ())
_H5AD = Format("an .h5ad file", read_h5ad, ("table",))
_NPY = Format("a .npy file", read_npy, ())
_MATRIX_MARKET = Format("a Matrix Market file", read_matrix_market, ("encoding",))
_LIBSVM = Format("a LIBSVM file", read_libsvm, ("encoding",))
_DELIMITED = Format("a text table", read_delimited, ("header", "delimiter", "decimal", "encoding"))

_BINARY_SUFFIXES = (".rds", ".rda", ".rdata", ".xlsx", ".parquet", ".h5ad", ".npy")
_MATRIX_MARKET_START = re.compile(rb"\s*%%?MatrixMarket", re.IGNORECASE)


def read_table(path: Path, options: ReadOptions, optional: Collection[str] = ()) -> tuple[FileTable, str]:
    """The table, and the name of its format. `optional` names the options that may be meant for another file."""
    data = read_bytes(path, options.max_bytes, options.progress)
    kind = _binary_format(data, path.suffix.lower())
    if kind is None:
        data = as_utf8(data, options.encoding)
        kind = _text_format(data, options)
    for option in ("table", *_DELIMITED.options):
        if getattr(options, option) is not None and option not in (*kind.options, *optional):
            raise ValueError(f"{option}= does not apply to {kind.name}.")
    table = kind.read(data, options)
    # A series matrix without a table still describes its samples.
    if not table.height and not (table.variables_in_rows and table.samples):
        raise ValueError("The table has no rows.")
    return with_row_numbers_marked(table), table.format or kind.name


def _text_format(utf8: bytes, options: ReadOptions) -> Format:
    if _MATRIX_MARKET_START.match(utf8):
        return _MATRIX_MARKET
    return _LIBSVM if is_libsvm(utf8) and options.delimiter is None else _DELIMITED


def _binary_format(data: bytes, suffix: str) -> Format | None:
    if is_r_file(data):
        return _R
    if data.startswith(ZIP_MAGIC):
        return _EXCEL
    if data.startswith(b"PAR1\x15") or (data.startswith(b"PAR1") and data.endswith(b"PAR1")):
        return _PARQUET
    if data.startswith(b"\x89HDF"):
        return _H5AD
    if data.startswith(b"\x93NUMPY"):
        return _NPY
    if suffix in _BINARY_SUFFIXES:
        raise damaged(f"it does not start as a {suffix} file does")
    return None
