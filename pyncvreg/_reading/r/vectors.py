"""What R's classes mean: vectors with attributes, data frames and sparse matrices."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..source import damaged, require_size
from .value import ATOMIC, NULL, RValue

# What the classes of R's vectors mean: factors, 64-bit integers, declared missing values, dates and times.


_NA_INTEGER64 = np.iinfo(np.int64).min
_SECONDS = {"secs": 1, "mins": 60, "hours": 3600, "days": 86_400, "weeks": 604_800}
_MOST_MICROSECONDS = 2.0**62


def plain_values(value: RValue) -> Any:
    """An atomic vector as a flat NumPy or pandas array, in which dates and times are still R's numbers."""
    data = value.data
    if "factor" in value.classes:
        return _factor(value)
    if value.kind == "logical":
        return data if data.dtype == bool else pd.array(data, dtype="boolean")
    if data.dtype == np.int64 and (missing := data == _NA_INTEGER64).any():
        return pd.arrays.IntegerArray(data, missing)
    if "haven_labelled_spss" in value.classes:
        return np.where(_declared_missing(value), None if value.kind == "character" else np.nan, data)
    return data


def python_values(value: RValue) -> Any:
    """As `plain_values`, with dates and times as such, and integers wide enough to compute with."""
    data, classes = plain_values(value), value.classes
    if not isinstance(data, np.ndarray) or value.kind not in ("integer", "double"):
        return data
    if "Date" in classes:
        return _time_span(np.floor(data.astype(float)) * _SECONDS["days"]) + np.datetime64(0, "us")
    if "POSIXct" in classes:
        return _in_time_zone(_time_span(data) + np.datetime64(0, "us"), value.attribute("tzone").strings())
    if "difftime" in classes and (unit := "".join(value.attribute("units").strings())) in _SECONDS:
        return _time_span(data * float(_SECONDS[unit]))
    return data.astype(np.int64) if data.dtype == np.int32 else data


def clock_times(value: RValue) -> Any:
    """A POSIXlt, which is a list of what the calendar and the clock show."""
    fields = value.items()
    parts = [fields.get(name) for name in ("year", "mon", "mday", "hour", "min", "sec")]
    numbers = [part.data.astype(float) for part in parts if part and part.kind in ("integer", "double")]
    if len(numbers) < len(parts):
        raise damaged("a POSIXlt lacks some of its parts")
    year, month, day, hour, minute, second = (np.resize(part, max(map(len, numbers))) for part in numbers)
    months = 12 * (year - 70) + month
    known = np.abs(months) < 1e6
    first_days = np.where(known, months, 0).astype(np.int64).astype("M8[M]").astype("M8[us]")
    seconds = (((day - 1) * 24 + hour) * 60 + minute) * 60 + second
    return first_days + _time_span(np.where(known, seconds, np.nan))


def _factor(value: RValue) -> Any:
    levels = value.attribute("levels")
    labels = levels.strings() if levels.kind == "character" else list(map(str, levels.data))
    # addNA makes NA a level, which need not be the only one of that name.
    if labels.count("NA") > 1:
        labels = ["<NA>" if level is None else level for level in levels.data]
    codes = np.nan_to_num(value.data.astype(float))
    if ((codes < 0) | (codes > len(labels))).any():
        raise damaged("a factor does not match its levels")
    # An old R allowed the same level twice.
    merged, distinct = pd.Index(labels).factorize()
    codes = np.append(-1, merged)[codes.astype(np.int64)]
    return pd.Categorical.from_codes(codes, pd.Index(distinct), ordered="ordered" in value.classes)


def _declared_missing(value: RValue) -> Any:
    listed, limits = value.attribute("na_values"), value.attribute("na_range")
    missing = pd.Index(value.data).isin(listed.data)
    if value.kind != "character" and limits.kind in ("integer", "double") and limits.length == 2:
        missing |= (value.data >= limits.data[0]) & (value.data <= limits.data[1])
    return missing


def _time_span(seconds: Any) -> Any:
    """To the microsecond, which is as much as a double holds of today's date. What is not finite is missing."""
    with np.errstate(over="ignore"):
        microseconds = np.round(seconds * 1e6)
    known = np.abs(microseconds) < _MOST_MICROSECONDS
    spans = np.where(known, microseconds, 0).astype(np.int64).astype("m8[us]")
    spans[~known] = np.timedelta64("NaT", "us")
    return spans


def _in_time_zone(moments: Any, zone: list[str]) -> Any:
    """UTC gives the same moments where the zone is that of R's session, or one that is not known here."""
    utc = pd.DatetimeIndex(moments, tz="UTC")
    try:
        return (utc.tz_convert(zone[0]) if zone and zone[0] else utc).array
    except (LookupError, OSError, ValueError):
        return utc.array


# R's data frames, and Bioconductor's, as flat columns.


class Frame(NamedTuple):
    columns: list[tuple[str, RValue]]
    """Vectors, and whatever else a frame can hold that is not a matrix or a frame. A Surv stays whole."""
    row_names: RValue
    """Text or integers; NULL for R's automatic ones."""
    height: int


def is_frame(value: RValue) -> bool:
    if value.kind == "S4":
        return {"listData", "nrows"} <= value.attributes.keys()
    return value.kind == "list" and "data.frame" in value.classes


def flatten(frame: RValue, max_bytes: int, *, always_prefix: bool = False) -> Frame:
    """A matrix or frame among the columns gives its own, named as R prints them; a lone matrix keeps its names."""
    parts = frame.attribute("listData") if frame.kind == "S4" else frame
    row_names, height = _rows(frame)
    items = parts.data if parts.kind == "list" else []
    require_size(8 * (height or 0) * sum(map(_is_run_length, items)), max_bytes)
    prefix = always_prefix or sum(_is_matrix(item) or is_frame(item) for item in items) > 1
    columns: list[tuple[str, RValue]] = []
    for key, item in zip(parts.names or [f"V{j + 1}" for j in range(len(items))], items, strict=True):
        if is_frame(item):
            inner = flatten(item, max_bytes, always_prefix=True)
            columns += [(f"{key}.{name}", column) for name, column in inner.columns]
        elif _is_matrix(item):
            columns += _matrix_columns(key, item, prefix)
            if row_names.kind == "NULL" and item.dimnames(0):
                row_names = item.attribute("dimnames").data[0]
        else:
            columns.append((key, _expanded(item, height) if _is_run_length(item) else item))
    heights = {item.shape[0] for _, item in columns if item.kind in ATOMIC and item.is_usable}
    if len(heights := heights | ({row_names.length} if row_names.length else set())) > 1:
        raise ValueError(f"A data frame's columns differ in length, from {min(heights)} to {max(heights)}.")
    return Frame(columns, row_names, heights.pop() if heights else height or 0)


def _rows(frame: RValue) -> tuple[RValue, int | None]:
    names = frame.attribute("rownames" if frame.kind == "S4" else "row.names")
    count = frame.attribute("nrows") if frame.kind == "S4" else names
    # R stores 1, 2, ..., n as the pair NA, -n.
    is_automatic = names.kind == "integer" and names.data.dtype.kind == "f"
    if names.kind in ("character", "integer") and not is_automatic:
        return names, names.length
    is_known = count.kind == "integer" and count.length and not np.isnan(count.data[-1])
    return NULL, abs(int(count.data[-1])) if is_known else None


def _is_matrix(item: RValue) -> bool:
    is_plain = item.kind in ATOMIC and item.is_usable and "Surv" not in item.classes
    return is_plain and len(item.shape) == 2 and item.shape[1] != 1


def _matrix_columns(key: str, matrix: RValue, prefix: bool) -> Iterator[tuple[str, RValue]]:
    own = matrix.dimnames(1)
    if not matrix.length:
        return
    shared = {name: item for name, item in matrix.attributes.items() if name not in ("dim", "dimnames", "names")}
    for j, column in enumerate(matrix.array().T):
        name = own[j] if own and not prefix else f"{key}.{own[j] if own else j + 1}"
        yield name, RValue(matrix.kind, column, shared)


def _is_run_length(item: RValue) -> bool:
    return item.kind == "S4" and item.attribute("values").kind in ATOMIC and "lengths" in item.attributes


def _expanded(runs: RValue, height: int | None) -> RValue:
    values, lengths = runs.attribute("values"), runs.attribute("lengths")
    fits = lengths.kind in ("integer", "double") and lengths.length == values.length
    if not fits or not (lengths.data >= 0).all() or lengths.data.sum() != height:
        raise damaged("an Rle does not match its data frame")
    attributes = {name: item for name, item in values.attributes.items() if name != "names"}
    return RValue(values.kind, values.data.repeat(lengths.data.astype(np.int64)), attributes)


# The classes of R's package Matrix.


def is_matrix_class(value: RValue) -> bool:
    """By its slots, so that other packages' subclasses count too. Factorizations have some of the same slots."""
    slots = value.attributes.keys()
    has_entries = "Dim" in slots and "Dimnames" in slots and not {"x", "i", "j", "perm"}.isdisjoint(slots)
    return value.kind == "S4" and has_entries and not re.search("LU|QR|CHM|Bunch|Schur", "".join(value.classes))


def matrix_labels(value: RValue) -> tuple[list[str], list[str]]:
    rows, columns = value.dimnames(0), value.dimnames(1)
    return (rows or columns, columns or rows) if _is_symmetric(value) else (rows, columns)


def matrix_shape(value: RValue) -> tuple[int, int]:
    shape = value.attribute("Dim")
    if shape.kind != "integer" or shape.length != 2 or shape.data.dtype.kind != "i":
        raise _mismatch()
    rows, columns = shape.data.tolist()
    if any(len(value.dimnames(axis)) not in (0, size) for axis, size in enumerate((rows, columns))):
        raise _mismatch()
    return rows, columns


def to_matrix(value: RValue) -> Any:
    """A CSC array of floats, or for the dense classes a NumPy array."""
    (rows, columns), slots = matrix_shape(value), value.attributes.keys()
    is_dense = {"i", "j", "perm"}.isdisjoint(slots) and ("uplo" in slots or "diag" not in slots)
    try:
        return (_dense if is_dense else _sparse)(value, rows, columns)
    except (TypeError, ValueError):
        raise _mismatch() from None


def _is_symmetric(value: RValue) -> bool:
    return "uplo" in value.attributes and "diag" not in value.attributes


def _has_unit_diagonal(value: RValue) -> bool:
    return value.attribute("diag").strings() == ["U"]


def _slot(value: RValue, name: str, dtype: type) -> Any:
    return np.asarray(value.attribute(name).data).astype(dtype, casting="same_kind", copy=False)


def _dense(value: RValue, rows: int, columns: int) -> Any:
    entries = _slot(value, "x", np.float64)
    if "uplo" not in value.attributes:
        return entries.reshape((rows, columns), order="F")
    if rows != columns or len(entries) not in (rows * rows, rows * (rows + 1) // 2):
        raise ValueError
    stored = np.tri(rows, dtype=bool)
    stored = stored.T if value.attribute("uplo").strings() == ["U"] else stored
    matrix = np.zeros((rows, rows), order="F")
    # A packed matrix holds the triangle alone, and the rest of any other may hold anything.
    matrix.T[stored.T] = entries[stored.ravel(order="F")] if len(entries) == rows * rows else entries
    if _has_unit_diagonal(value):
        np.fill_diagonal(matrix, 1)
    return np.where(stored, matrix, matrix.T) if _is_symmetric(value) else matrix


def _sparse(value: RValue, rows: int, columns: int) -> Any:
    import scipy.sparse

    i, j = _positions(value, rows, columns)
    entries = _slot(value, "x", np.float64) if "x" in value.attributes else np.ones(len(i))
    # This checks every position, which compiled code will trust, and adds up those that recur.
    matrix = scipy.sparse.coo_array((entries, (i, j)), shape=(rows, columns)).tocsc()
    if value.attribute("x").kind in ("logical", "NULL"):
        np.minimum(matrix.data, 1, out=matrix.data)
    if _is_symmetric(value):
        matrix = matrix + scipy.sparse.triu(matrix, 1).T + scipy.sparse.tril(matrix, -1).T
    elif _has_unit_diagonal(value):
        matrix = matrix + scipy.sparse.eye_array(rows)
    return scipy.sparse.csc_array(matrix)


def _positions(value: RValue, rows: int, columns: int) -> tuple[Any, Any]:
    """The row and column of each stored entry."""
    slots = value.attributes
    if "perm" in slots:
        chosen = _slot(value, "perm", np.int32) - 1
        by_column = list(value.attribute("margin").data) == [2]
        return (chosen, np.arange(columns)) if by_column else (np.arange(rows), chosen)
    if "i" not in slots and "j" not in slots:
        diagonal = np.arange(value.attribute("x").length)
        return diagonal, diagonal
    if "p" not in slots:
        return _slot(value, "i", np.int32), _slot(value, "j", np.int32)
    inner, starts = _slot(value, "i" if "i" in slots else "j", np.int32), _slot(value, "p", np.int64)
    lines, counts = np.arange(columns if "i" in slots else rows, dtype=np.int32), np.diff(starts)
    if len(starts) != len(lines) + 1 or starts[0] or starts[-1] != len(inner) or (counts < 0).any():
        raise ValueError
    return (inner, lines.repeat(counts)) if "i" in slots else (lines.repeat(counts), inner)


def _mismatch() -> ValueError:
    return damaged("a matrix's parts do not match its size")
