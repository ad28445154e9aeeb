"""One R object as a table."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..r.frames import flatten, is_frame
from ..r.matrices import is_matrix_class, matrix_labels, matrix_shape, to_matrix
from ..r.value import ATOMIC, RValue
from ..r.vectors import plain_values
from ..source import require_size
from .table import BYTES_PER_SPARSE_LINE, FileTable, from_columns

_LARGEST_EXACT = 2**53


def to_table(name: str, value: RValue, max_bytes: int) -> FileTable:
    if value.refusal:
        raise ValueError(f"The R object {name!r} cannot be read. {value.refusal}")
    if is_frame(value):
        return _frame(value, max_bytes)
    if is_matrix_class(value):
        require_size(BYTES_PER_SPARSE_LINE * max(matrix_shape(value)), max_bytes)
        rows, columns = matrix_labels(value)
        return FileTable(to_matrix(value), columns, rows)
    if value.kind == "S4":
        kind = next(iter(value.classes), "S4")
        raise ValueError(f"The R object {name!r} is of class {kind!r}. In R, save it as a matrix or a dgCMatrix.")
    if value.kind not in ATOMIC or len(value.shape) > 2:
        raise ValueError(f"The R object {name!r} is not a vector or a matrix of numbers or text, or a data frame.")
    if "Surv" in value.classes and value.attribute("type").strings() not in (["right"], ["counting"]):
        raise ValueError(f"The Surv object {name!r} is not right-censored, the only kind that can be fitted.")
    if not value.length:
        require_size(BYTES_PER_SPARSE_LINE * max(value.shape), max_bytes)
    if len(value.shape) == 1:
        return from_columns([name], [_column(value)], value.names or value.dimnames(0))
    return _matrix(value)


def columns_beside(name: str, frame: RValue, max_bytes: int) -> dict[str, Callable[[], FileTable]]:
    """Each column of a frame, under a name such as pheno$age."""

    def column(key: str) -> FileTable:
        flat, item = flatten(frame, max_bytes), parts.items()[key]
        item = dict(flat.columns).get(key, item)
        return replace(to_table(key, item, max_bytes), row_names=_labels(flat.row_names))

    parts = frame.attribute("listData") if frame.kind == "S4" else frame
    return {f"{name}${key}": partial(column, key) for key in parts.names if key}


def _matrix(value: RValue) -> FileTable:
    (height, width), rows, names = value.shape, value.dimnames(0), value.dimnames(1)
    values = value.data if value.kind == "logical" else _column(value)
    if values.dtype.kind == "O":
        columns = [values[j * height : (j + 1) * height] for j in range(width if height else 0)]
        return replace(from_columns((), columns, rows), names=names)
    return FileTable(values.astype(np.float64, copy=False).reshape((height, width), order="F"), names, rows)


def _column(value: RValue) -> Any:
    values = plain_values(value)
    if value.data.dtype != np.int64:
        return values
    numbers = pd.array(values).to_numpy(float, na_value=np.nan)
    if not (np.abs(numbers) >= _LARGEST_EXACT).any():
        return numbers
    # As text, so that long identifiers keep their last digits.
    return np.where(np.isnan(numbers), None, value.data.astype(str).astype(object))


def _frame(value: RValue, max_bytes: int) -> FileTable:
    """A Surv object is set aside, and so is a column that holds something other than numbers or text."""
    frame = flatten(value, max_bytes)
    names, columns, aside, unusable = [], [], {}, []
    for key, item in frame.columns:
        if item.kind in ATOMIC and item.is_usable and item.shape[1:] in ((), (1,)) and "Surv" not in item.classes:
            names.append(key)
            columns.append(_column(item))
        else:
            aside[key] = item
            unusable += [] if "Surv" in item.classes else [key]

    def part(key: str) -> FileTable:
        """Its rows are the frame's own, so all that it must share with the frame is any row numbers."""
        numbers = _labels(frame.row_names) if frame.row_names.kind == "integer" else ()
        return replace(to_table(key, aside[key], max_bytes), row_names=numbers)

    if not columns:
        require_size(BYTES_PER_SPARSE_LINE * frame.height, max_bytes)
    table = from_columns(names, columns) if columns else FileTable(np.empty((frame.height, 0)), ())
    survival = [key for key in aside if key not in unusable]
    return replace(
        table,
        unusable=tuple(unusable),
        row_names=_labels(frame.row_names),
        aside={key: partial(part, key) for key in aside},
        own_response=survival[0] if len(survival) == 1 else None,
    )


def _labels(names: RValue) -> list[str]:
    return list(map(str, names.data.tolist())) if names.kind == "integer" else names.strings()
