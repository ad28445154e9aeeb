"""Bare matrices: NumPy's .npy, and Matrix Market."""

from __future__ import annotations

import inspect
import io
import math
import re
from typing import Any

import numpy as np
import pandas as pd

from ...source import damaged, reporting_damage, require_size
from ..frames import from_frame
from ..options import ReadOptions
from ..table import BYTES_PER_SPARSE_LINE, FileTable

_NUMBERS = {
    "integer": rb"[-+]?+\d++",
    "real": rb"[-+]?+(?:(?:\d++\.?+\d*+|\.\d++)(?:[eE][-+]?+\d++)?+|(?i:nan|inf(?:inity)?+))",
}
_PLUS_SIGN = re.compile(rb"\+(?<=\s\+)(?=[\d.iInN])")
# The banner, any comments, and the line of sizes.
_MARKET_HEADER = re.compile(rb"(?:[ \t]*+(?:%[^\n]*+)?+\n)*+[^\n]*+\n")


def read_npy(data: bytes, options: ReadOptions) -> FileTable:
    stream, npy = io.BytesIO(data), np.lib.format
    with reporting_damage("a .npy file"):
        read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
        shape, _, dtype = read_header(stream)
    if dtype.hasobject:
        raise ValueError("The array holds Python objects, which only running code could load. Save it as numbers.")
    if len(shape) not in ((1,) if dtype.names else (1, 2)) or any(dtype[name].shape for name in dtype.names or ()):
        raise ValueError(f"The array is not a table: its shape is {shape}, and its type {dtype}.")
    if min(shape) < 0 or not dtype.itemsize or math.prod(shape) * dtype.itemsize > len(data) - stream.tell():
        raise damaged(f"it is too short for an array of shape {shape}")
    if not min(shape):
        raise ValueError(f"The array is empty: its shape is {shape}.")
    array = np.load(io.BytesIO(data), allow_pickle=False)
    if dtype.names:
        return from_frame(pd.DataFrame({name: _native(array[name]) for name in array.dtype.names}))
    array = _native(array).reshape(len(array), -1)
    if array.dtype.kind == "U":
        return from_frame(pd.DataFrame(array, columns=[f"V{j + 1}" for j in range(array.shape[1])]))
    return FileTable(array.astype(np.float64, copy=False), ())


def _native(array: Any) -> Any:
    if array.dtype.kind not in "biufSU":
        raise ValueError(f"The array holds values of type {array.dtype}, not real numbers or text.")
    return np.char.decode(array) if array.dtype.kind == "S" else array.astype(array.dtype.newbyteorder("="), copy=False)


def read_matrix_market(utf8: bytes, options: ReadOptions) -> FileTable:
    import scipy.io
    import scipy.sparse

    utf8 = utf8.replace(b"\r\n", b"\n").replace(b"\r", b"\n").strip() + b"\n"
    # SciPy takes a plus sign only in an exponent.
    utf8 = _PLUS_SIGN.sub(b"", utf8)
    try:
        rows, columns, entries, layout, field, _ = scipy.io.mminfo(io.BytesIO(utf8))
    except (OverflowError, RuntimeError, ValueError) as error:
        raise damaged(f"its Matrix Market header cannot be read: {str(error).rstrip('.')}") from None
    if field == "complex":
        raise ValueError("The matrix holds complex numbers.")
    if not rows or not columns:
        raise ValueError(f"The matrix is empty: it has {rows} rows and {columns} columns.")
    require_size(BYTES_PER_SPARSE_LINE * max(rows, columns), options.max_bytes)
    if (entries if layout == "coordinate" else rows * columns // 2) > len(utf8):
        raise damaged(f"it is too short for {entries:,} entries")
    _check_entries(utf8, layout, field)
    # SciPy has this argument from 1.15, and warns without it from 1.18.
    as_array = {"spmatrix": False} if "spmatrix" in inspect.signature(scipy.io.mmread).parameters else {}
    try:
        matrix = scipy.io.mmread(io.BytesIO(utf8), **as_array)
    except (OverflowError, RuntimeError, ValueError) as error:
        raise damaged(str(error).rstrip(".")) from None
    if layout != "coordinate":
        return FileTable(matrix.astype(np.float64, copy=False), ())
    numbers = scipy.sparse.csc_array(matrix, dtype=np.float64)
    if numbers.nnz < matrix.nnz:
        raise ValueError("The matrix gives the same entry twice.")
    return FileTable(numbers, ())


def _check_entries(utf8: bytes, layout: str, field: str) -> None:
    """SciPy reads as much of a line as it understands, so that 2,5 would be 2."""
    place = [rb"\d++"] * 2 if layout == "coordinate" else []
    value = [] if field == "pattern" else [_NUMBERS["integer" if field.endswith("integer") else "real"]]
    entries = re.compile(rb"(?:[ \t]*+(?:%s[ \t]*+)?+\n)*+" % rb"[ \t]++".join(place + value))
    header = _MARKET_HEADER.match(utf8)
    body = entries.match(utf8, header.end() if header else len(utf8))
    if body and body.end() < len(utf8):
        line = utf8.count(b"\n", 0, body.end()) + 1
        raise ValueError(f"Line {line} is not an entry of a Matrix Market {layout} {field} matrix. Is it cut off?")
