"""Giving a table a row for each sample, and its samples their names."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..._arguments.warnings import warn_user
from ..._arrays import Bools
from .cells import fold
from .identifiers import find_identifiers, find_keys
from .options import Wanted
from .table import FileTable, NameFinder


def with_given_row_names(table: FileTable, name: str | None) -> FileTable:
    """Named by that column, if the table has it. An empty name confirms the row names that it has."""
    if name is None:
        return table
    if not name or fold(name) == fold(table.key):
        return replace(table, row_names_are="given")
    if (column := NameFinder(table.column_names()).find(name)) is not None:
        return replace(table.named_by(column), row_names_are="given")
    if table.samples is not None and not table.variables_in_rows:
        named = with_given_row_names(table.samples, name)
        if named.row_names_are == "given":
            return replace(table, row_names=named.row_names, key=named.key, row_names_are="given")
    return table


def should_turn(table: FileTable, request: Wanted) -> bool:
    if request.transpose is not None or not table.variables_in_rows:
        return bool(request.transpose)
    # Whoever asks for one of the file's columns as a variable means the table as it lies.
    asked = {*(() if request.response_file else request.response or ()), *request.columns}
    if asked and asked <= set(table.names) - set(table.row_names):
        return False
    if table.passes_for_plain and not (asked or request.response_file):
        warn_user(
            f"This is {table.format}, so its columns are read as the observations. Confirm that with transpose=True, "
            "or pass transpose=False for the table as it lies."
        )
    return True


def turned(table: FileTable, drop: Sequence[str]) -> FileTable:
    if table.samples is not None:
        return table.transposed()
    annotations, names = _find_annotations(table), table.column_names()
    unused = annotations
    if annotations and (not table.row_names or table.row_names_are == "numbers"):
        key = next((j for j in annotations if 2 * len(set(table.labels(j))) > table.height), annotations[0])
        table = replace(table, row_names=table.names_in(key).tolist(), left_out=(*table.left_out, names[key]))
        unused = [j for j in annotations if j != key]
    confirmed = set(map(fold, drop))
    table = table.leaving_out("as asked", (names[j] for j in unused if fold(names[j]) in confirmed))
    table = table.leaving_out(
        "as they are not observations",
        (names[j] for j in unused if fold(names[j]) not in confirmed),
        advice="Confirm with drop=.",
    )
    return table.without_columns(annotations).transposed()


def _find_annotations(table: FileTable) -> list[int]:
    """With variables in rows, the columns that describe the variables instead of holding an observation."""
    if table.is_sparse:
        return []
    wordy = np.flatnonzero(2 * table.is_word().sum(axis=0) > table.height).tolist()
    numbered = [0] if table.width and not table.format and find_identifiers(table.take_columns([0])) else []
    return sorted({*wordy, *table.kinds, *numbered})


def split_drop(table: FileTable, drop: Sequence[str]) -> tuple[FileTable, Bools, tuple[str, ...]]:
    """With a note of the rows to drop; the rows to keep; and the names that are left for the columns.

    A column hides a row of the same name.
    """
    wanted = np.ones(table.height, bool)
    if not drop:
        return table, wanted, ()
    columns, gone = (
        NameFinder(table.column_names()),
        NameFinder([*table.left_out, *(table.samples.names if table.samples else ())]),
    )
    others = [name for name in drop if not columns.find_all(name)]
    finders = [NameFinder(key.labels) for key in find_keys(table)] if others else []
    named_rows = []
    for name in others:
        rows = next(filter(None, (finder.find_all(name) for finder in finders)), [])
        wanted[rows] = False
        if rows:
            named_rows.append(name)
    accounted_for = {*named_rows, *filter(gone.find_all, others)}
    if not wanted.any():
        raise ValueError("drop= names every row, so none would be left.")
    return table.leaving_out("as asked", named_rows), wanted, tuple(name for name in drop if name not in accounted_for)
