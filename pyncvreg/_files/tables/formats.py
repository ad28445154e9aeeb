"""Telling the formats apart, by a file's content rather than its name."""

from __future__ import annotations

from collections.abc import Callable, Collection
from pathlib import Path
from typing import NamedTuple

from ..r.read import is_r_file
from ..source import ZIP_MAGIC, damaged, read_bytes
from .delimited import as_utf8, read_delimited
from .excel import read_excel
from .identifiers import with_row_numbers_marked
from .libsvm import is_libsvm, read_libsvm
from .options import ReadOptions
from .parquet import read_parquet
from .r_objects import read_r_table
from .table import Table


class Format(NamedTuple):
    name: str
    read: Callable[[bytes, ReadOptions], Table]
    options: tuple[str, ...]


_R = Format("an R file", read_r_table, ("table",))
_EXCEL = Format("a workbook", read_excel, ("table", "header", "decimal"))
_PARQUET = Format("a Parquet file", read_parquet, ())
_LIBSVM = Format("a LIBSVM file", read_libsvm, ("encoding",))
_DELIMITED = Format("a text table", read_delimited, ("header", "delimiter", "decimal", "encoding"))

_BINARY_SUFFIXES = (".rds", ".rda", ".rdata", ".xlsx", ".parquet")
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old (.xls) or password-protected Excel file. Save it as a plain .xlsx file",
    b"\x28\xb5\x2f\xfd": "compressed with zstd. Decompress it first",
    b"\x89HDF": "an HDF5 file. Export the table as CSV or Parquet",
    b"version https://git-lfs": "a Git LFS pointer, not the data. Fetch it with git lfs pull",
    b"<!DOCTYPE html": "a web page. Download the raw file instead",
    b"<!doctype html": "a web page. Download the raw file instead",
}


def read_table(path: Path, options: ReadOptions, optional: Collection[str] = ()) -> tuple[Table, str]:
    """The table, and the name of its format. `optional` names the options that may be meant for another file."""
    data = read_bytes(path, options.max_bytes)
    kind = _binary_format(data, path.suffix.lower())
    if kind is None:
        data = as_utf8(data, options.encoding)
        kind = _LIBSVM if is_libsvm(data) and options.delimiter is None else _DELIMITED
    for option in ("table", *_DELIMITED.options):
        if getattr(options, option) is not None and option not in (*kind.options, *optional):
            raise ValueError(f"{option}= does not apply to {kind.name}.")
    table = kind.read(data, options)
    if not table.height:
        raise ValueError("The table has no rows.")
    return with_row_numbers_marked(table), table.format or kind.name


def _binary_format(data: bytes, suffix: str) -> Format | None:
    if is_r_file(data):
        return _R
    if data.startswith(ZIP_MAGIC):
        return _EXCEL
    if data.startswith(b"PAR1\x15") or (data.startswith(b"PAR1") and data.endswith(b"PAR1")):
        return _PARQUET
    for magic, description in _FOREIGN.items():
        if data[:100].lstrip().startswith(magic):
            raise ValueError(f"This is {description}.")
    if suffix in _BINARY_SUFFIXES:
        raise damaged(f"it does not start as a {suffix} file does")
    return None
