"""Bioconductor's ExpressionSet and SummarizedExperiment. They are known by their slots, so subclasses count too."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from ..._arguments import checks
from ..._arrays import Ints
from ..dataset import Note
from ..r.frames import is_frame
from ..r.value import NULL, RValue
from .r_tables import to_table
from .table import FileTable, warning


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
