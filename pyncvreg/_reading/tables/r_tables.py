"""One R object as a table."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..._arguments import checks
from ..._arrays import Ints
from ..dataset import Note
from ..r.value import ATOMIC, NULL, RValue
from ..r.vectors import flatten, is_frame, is_matrix_class, matrix_labels, matrix_shape, plain_values, to_matrix
from ..source import require_size
from .table import BYTES_PER_SPARSE_LINE, FileTable, from_columns, warning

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


# Bioconductor's ExpressionSet and SummarizedExperiment. They are known by their slots, so subclasses count too.


def is_experiment(value: RValue) -> bool:
    return _is_expression_set(value) or _is_seurat(value) or {"assays", "colData"} <= value.attributes.keys()


def read_experiment(path: str, value: RValue, assay: str | None, max_bytes: int) -> FileTable:
    """One assay, with the samples' annotations. `path` is what table= calls the object; empty if it is the file."""
    if _is_seurat(value):
        raise ValueError(
            "This is a Seurat object. In R, convert it with Seurat::as.SingleCellExperiment and save that with saveRDS."
        )
    kind = next(iter(value.classes), "experiment")
    name, matrix, notes = _choose_assay(path, value, assay)
    # A DelayedMatrix with nothing left to do is only a wrapper.
    table = to_table(name, matrix.attribute("seed") if _is_wrapper(matrix) else matrix, max_bytes)
    annotations = _slot(value, "phenoData", "data") if _is_expression_set(value) else value.attribute("colData")
    samples = to_table("the samples' annotations", annotations, max_bytes)
    features = _feature_names(value) or table.row_names
    if samples.height != table.width or len(features) not in (0, table.height):
        raise ValueError(f"The assay {name!r} is {table.height} x {table.width}, which its annotations do not match.")
    # Renaming the samples of a SummarizedExperiment leaves the old names on its assays.
    names = (table.names or samples.row_names) if _is_expression_set(value) else (samples.row_names or table.names)
    if list(names) != list(samples.row_names) and sorted(names) == sorted(samples.row_names):
        samples = _reordered(samples, np.argsort(samples.row_names)[np.argsort(np.argsort(names))])
        notes.append(warning("The samples' annotations are in another order than the assay, and are matched by name."))
    elif list(names) != list(samples.row_names) and samples.row_names and samples.width:
        notes.append(warning("The samples' annotations have other names than the assay, and are paired by position."))
    return replace(
        table,
        names=names,
        row_names=features,
        key="featureNames",
        samples=replace(samples, row_names=(), aside={}, own_response=None, left_out=(), notes=()),
        aside=samples.aside,
        own_response=samples.own_response,
        variables_in_rows=True,
        format=f"Bioconductor's {kind}",
        notes=tuple(notes),
    )


def _reordered(samples: FileTable, rows: Ints) -> FileTable:
    def part(key: str) -> FileTable:
        return samples.aside[key]().take_rows(rows)

    return replace(samples.take_rows(rows), aside={key: partial(part, key) for key in samples.aside})


def _is_expression_set(value: RValue) -> bool:
    return {"assayData", "phenoData"} <= value.attributes.keys()


def _is_seurat(value: RValue) -> bool:
    return value.kind == "S4" and not {"Seurat", "seurat"}.isdisjoint(value.classes)


def _is_wrapper(matrix: RValue) -> bool:
    seed = matrix.attribute("seed")
    return "index" not in matrix.attributes and not {"dim", "Dim"}.isdisjoint(seed.attributes) and not is_frame(seed)


def _slot(value: RValue, *names: str) -> RValue:
    for name in names:
        value = value.attribute(name)
    return value


def _assays(value: RValue) -> dict[str, RValue]:
    if _is_expression_set(value):
        return value.attribute("assayData").items()
    container = value.attribute("assays")
    # Older versions keep them in a field of a reference class.
    fields = container.attribute(".xData").items()
    for holder in (container.attribute("data"), fields.get(".->data", NULL), fields.get("data", NULL), container):
        if "listData" in holder.attributes:
            return holder.attribute("listData").items()
    return {}


def _choose_assay(path: str, value: RValue, wanted: str | None) -> tuple[str, RValue, list[Note]]:
    assays = _assays(value)
    if not assays:
        raise ValueError("The experiment holds no assay.")
    if wanted is not None and wanted not in assays:
        raise ValueError(f"There is no assay {wanted!r}. The assays are {checks.listing(assays)}.")
    name = wanted or ("exprs" if _is_expression_set(value) and "exprs" in assays else None)
    if name is not None or len(assays) == 1:
        name = name or next(iter(assays))
        return name, assays[name], [Note(f"The assay is {name!r}.")]
    name, second = list(assays)[:2]
    advice = f"Choose with table=, such as {f'{path}${second}'.removeprefix('$')!r}."
    return name, assays[name], [warning(f"Of the assays {checks.listing(assays)}, the first is read.", advice)]


def _feature_names(value: RValue) -> list[str]:
    places = [("NAMES",), ("rowRanges", "ranges", "NAMES"), ("rowRanges", "partitioning", "NAMES")]
    return next(filter(None, (_slot(value, *place).strings() for place in places)), [])
