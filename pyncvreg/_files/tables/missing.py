"""Missing values: naming them, keeping them, or dropping their rows or columns."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._arguments import checks
from ..dataset import Note
from .table import FileTable, warning

POLICIES = ("error", "drop_rows", "drop_columns", "keep")
_MOST_NAMED = 5


def complete_part(predictors: FileTable, named: Sequence[FileTable], policy: str) -> tuple[Any, list[int], list[Note]]:
    """The rows to keep, and the predictors to drop.

    `named` holds the response and the covariates. They were asked for, so a gap in them costs its row under either
    way of dropping.
    """
    rows, columns = _gaps(predictors)
    named_gaps = [_gaps(part) for part in named]
    keep, notes = np.ones(predictors.height, bool), []
    if policy == "keep":
        count = len(rows) + sum(len(each) for each, _ in named_gaps)
        return np.flatnonzero(keep), [], [Note(f"Missing values, which are kept: {count:,}.")] if count else []
    if policy == "error":
        _refuse(predictors, [*zip(named, named_gaps, strict=True), (predictors, (rows, columns))])
    for named_rows, _ in named_gaps:
        keep[named_rows] = False
    if policy == "drop_rows":
        keep[rows] = False
    dropped = np.unique(columns[keep[rows]]).tolist()
    if not keep.any():
        raise ValueError("Every row has a missing value, so none would be left.")
    if dropped and len(dropped) == predictors.width:
        raise ValueError("Every column has a missing value, so none would be left.")
    if not keep.all():
        lost = np.flatnonzero(~keep)
        places = ", ".join(map(predictors.describe_row, lost[:_MOST_NAMED]))
        more = ", ..." if len(lost) > _MOST_NAMED else ""
        notes.append(warning(f"Dropped {len(lost)} of {len(keep)} rows for missing values: {places}{more}."))
    if dropped:
        names = predictors.column_names()
        listed = checks.listing((names[j] for j in dropped), _MOST_NAMED)
        notes.append(warning(f"Dropped {len(dropped)} of {predictors.width} columns for missing values: {listed}."))
    return np.flatnonzero(keep), dropped, notes


def with_nan_for_infinity(table: FileTable) -> FileTable:
    """So that an imputer, which looks for NaN, sees every value that counts as missing."""
    return (
        table.with_missing(("inf", "-inf"))
        if np.isinf(table.numbers.data if table.is_sparse else table.numbers).any()
        else table
    )


def _gaps(table: FileTable) -> tuple[Any, ...]:
    """The rows and columns of the values that are missing or infinite."""
    if not table.is_sparse:
        return np.nonzero(~np.isfinite(table.numbers))
    entries = table.numbers.tocoo()
    bad = ~np.isfinite(entries.data)
    return entries.row[bad], entries.col[bad]


def _refuse(predictors: FileTable, gaps: list[tuple[FileTable, tuple[Any, ...]]]) -> None:
    places: list[str] = []
    for table, (rows, columns) in gaps:
        for row, column in zip(rows[: _MOST_NAMED - len(places)], columns, strict=False):
            places.append(f"{table.column_names()[column]!r} in {predictors.describe_row(row)}")
    if not places:
        return
    all_rows = np.concatenate([rows for _, (rows, _) in gaps])
    column_count = sum(len(np.unique(columns)) for _, (_, columns) in gaps)
    more = f" and {len(all_rows) - len(places):,} more" if len(all_rows) > len(places) else ""
    raise ValueError(
        f"Values are missing or infinite in {len(np.unique(all_rows)):,} of {predictors.height:,} rows and "
        f"{column_count:,} of the columns: {', '.join(places)}{more}. "
        'Fill them in, or pass missing="drop_rows" or missing="drop_columns".'
    )
