"""Giving a table a row for each sample, and its samples their names."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._arguments.warnings import warn_user
from ..._arrays import Bools
from .cells import TRUTH, fold, mostly_numbers
from .options import Wanted
from .table import FileTable, NameFinder

# Telling which columns say who a row is, and which only count the rows.


MANY_LEVELS = 10
# What R, readr and pandas call the row numbers of a file that they read back.
_COUNTER_NAME = re.compile(r"(?i:index|row[\W_]?names?|unnamed: 0)|\.\.\.1|X")
_IDENTIFIER_NAME = re.compile(
    r"(?i:(.*[\W_])?(id|barcode)|(sample|patient|subject|participant|case|gene|probe|entrez)[\W_]?(id|no\.?|nr|number|#)?"
    r"|index|row[\W_]?names?|unnamed: 0)|.*[a-z]I[Dd]|#?[FI]ID|\.\.\.1"
)
_WHOLE_NUMBER = re.compile(r"0|[1-9][0-9]{0,8}")


class Key(NamedTuple):
    """A label for each row."""

    name: str
    """The column's; empty for row names."""
    labels: Sequence[str]
    numbers: bool = False
    """Whether the labels look like row numbers that R or pandas wrote."""


def is_identifier_name(name: str) -> bool:
    return _IDENTIFIER_NAME.fullmatch(name) is not None


def find_identifiers(table: FileTable) -> list[int]:
    """Columns with a different label in nearly every row, and whole numbers that are named or counted as such."""
    if table.is_sparse:
        return []
    found = []
    text = {*table.text_columns(), *table.kinds}
    for column, name in enumerate(table.column_names()):
        if column in text:
            if _is_varied_text(table, column, is_identifier_name(name)):
                found.append(column)
        elif table.height < 3:
            continue
        elif is_identifier_name(name):
            numbers, distinct = table.numbers[:, column], len(set(table.labels(column)))
            if np.isfinite(numbers).all() and not (numbers % 1).any() and 2 * distinct > table.height + 2:
                found.append(column)
        # This is what read.csv calls write.csv's row numbers.
        elif name == "X" and column == 0 and (np.sort(table.numbers[:, 0]) == np.arange(table.height) + 1).all():
            found.append(column)
    return found


def _is_varied_text(table: FileTable, column: int, named_so: bool) -> bool:
    labels = [label for label in (table.names_in(column) if named_so or not column else table.labels(column)) if label]
    distinct = len(set(labels))
    varied = distinct == table.height or (distinct >= MANY_LEVELS and 2 * distinct > table.height)
    if not varied or TRUTH.keys() >= set(labels):
        return False
    return named_so or (table.height >= 3 and not mostly_numbers(labels))


def find_repeated_identifiers(table: FileTable) -> list[int]:
    """Columns that are named as identifiers and have many labels, however often each recurs, as over visits."""
    found = []
    for column, name in enumerate([] if table.is_sparse else table.column_names()):
        if is_identifier_name(name) and len(set(table.labels(column))) >= MANY_LEVELS:
            numbers = table.numbers[:, column]
            if not (numbers[np.isfinite(numbers)] % 1).any():
                found.append(column)
    return found


def key_of(table: FileTable, column: int, *, identifies: bool = False) -> Key:
    """Unless the column is known to be one that `identifies` the rows, NA in it is a missing value."""
    name = table.column_names()[column]
    labels = (table.names_in(column) if identifies else table.labels(column)).tolist()
    return Key(name, labels, bool(_COUNTER_NAME.fullmatch(name)) and _could_count_rows(labels))


def find_keys(table: FileTable, excluded: Collection[int] = ()) -> list[Key]:
    """Whatever could identify the rows: the row names, columns, and columns of the sample annotations."""
    own = [Key(table.key, table.row_names, table.row_names_are == "numbers")] if table.row_names else []
    if table.row_names_are == "given":
        return own or [Key("", row_numbers(table, 0 if table.first_number == 0 else 1))]
    keys = own + [key_of(table, j, identifies=True) for j in find_identifiers(table) if j not in excluded]
    return keys + (_family_keys(table) if table.samples is None else find_keys(table.samples))


def row_numbers(table: FileTable, first: int) -> list[str]:
    return [str(first + row) for row in range(table.height)]


def _family_keys(table: FileTable) -> list[Key]:
    """In PLINK's files an IID need only be unique within its family."""
    if [name.upper().removeprefix("#") for name in table.names[:2]] != ["FID", "IID"]:
        return []
    families, people = table.names_in(0), table.names_in(1)
    return [Key("FID_IID", (families + "_" + people).tolist())] if len(set(people)) < len(people) else []


def with_row_numbers_marked(table: FileTable) -> FileTable:
    """R's 1, 2, ... and pandas' 0, 1, ... say nothing about who a row is, and little more once sorted or filtered."""
    if table.key or table.row_names_are != "names" or not _could_count_rows(table.row_names):
        return table
    if counts_rows(table.row_names):
        return replace(table, row_names=(), first_number=int(table.row_names[0]))
    return replace(table, row_names_are="numbers")


def counts_rows(labels: Sequence[str]) -> bool:
    return any(all(label == str(k) for k, label in enumerate(labels, first)) for first in (0, 1))


def _could_count_rows(labels: Sequence[str]) -> bool:
    return bool(labels) and all(map(_WHOLE_NUMBER.fullmatch, labels)) and len(set(labels)) == len(labels)


# Turning the table.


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
