"""Deciding what each column is: numbers, categories, or an identifier that must stay out of the model."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._arguments import checks
from ..._arguments.warnings import warn_user
from .cells import fold, resembles_number
from .table import Table

_MANY_LEVELS = 10
_TRUTH = {"TRUE": 1.0, "True": 1.0, "true": 1.0, "FALSE": 0.0, "False": 0.0, "false": 0.0}
_IDENTIFIER_NAME = re.compile(
    r"(?i:(.*[\W_])?id|(sample|patient|subject|participant|case|gene|probe|entrez)[\W_]?(id|no\.?|nr|number|#)?"
    r"|index|row[\W_]?names?|unnamed: 0)|.*[a-z]I[Dd]"
)


def find_identifiers(table: Table) -> list[int]:
    """Columns with a different label in nearly every row, and whole numbers that are named or counted as such."""
    found = []
    text = {*table.text_columns(), *table.kinds}
    if table.is_sparse or table.height < 3:
        return []
    for column, name in enumerate(table.column_names()):
        if column in text:
            labels = [label for label in table.labels(column) if label]
            distinct = len(set(labels))
            varied = distinct == table.height or (distinct >= _MANY_LEVELS and 2 * distinct > table.height)
            if (
                varied
                and not _TRUTH.keys() >= set(labels)
                and (_IDENTIFIER_NAME.fullmatch(name) or not _mostly_numbers(labels))
            ):
                found.append(column)
        elif _IDENTIFIER_NAME.fullmatch(name):
            numbers = table.numbers[:, column]
            if np.isfinite(numbers).all() and not (numbers % 1).any() and 2 * len(set(numbers)) > table.height + 2:
                found.append(column)
        # These are what read.csv and readr call write.csv's row numbers.
        elif name in ("X", "...1") and column == 0 and (table.numbers[:, 0] == np.arange(table.height) + 1).all():
            found.append(column)
    return found


def find_repeated_identifiers(table: Table) -> list[int]:
    """Columns that are named as identifiers and have many labels, however often each recurs, as over visits."""
    found = []
    for column, name in enumerate([] if table.is_sparse else table.column_names()):
        if _IDENTIFIER_NAME.fullmatch(name) and len(set(table.labels(column))) >= _MANY_LEVELS:
            numbers = table.numbers[:, column]
            if not (numbers[np.isfinite(numbers)] % 1).any():
                found.append(column)
    return found


def find_annotations(table: Table) -> list[int]:
    """With variables in rows, the columns that describe the variables instead of holding an observation."""
    if table.is_sparse:
        return []
    wordy = np.flatnonzero(2 * table.is_word().sum(axis=0) > table.height).tolist()
    numbered = [0] if table.width and find_identifiers(table.take_columns([0])) else []
    return sorted({*wordy, *table.kinds, *numbered})


def settle_types(table: Table, categorical: Collection[int], remedy: str) -> Table:
    """The table without words: every text column becomes a boolean or categorical one."""
    factors = [j for j, kind in table.kinds.items() if kind is not bool and len(kind.categories) >= _MANY_LEVELS]
    for column in set(factors).difference(categorical):
        _refuse_stray_words(table, column, table.labels(column), remedy)
    pending = sorted({*table.text_columns(), *categorical} - table.kinds.keys())
    if not pending:
        return replace(table, codes=None)
    numbers, kinds, names = table.dense().copy(order="K"), dict(table.kinds), table.column_names()
    for column in pending:
        labels = table.labels(column)
        levels = sorted(set(labels) - {""})
        if set(levels) <= _TRUTH.keys():
            kinds[column], numbers[:, column] = bool, [_TRUTH.get(label, np.nan) for label in labels]
            continue
        if column not in categorical:
            _refuse_stray_words(table, column, labels, remedy)
            _warn_of_near_duplicates(names[column], levels)
        elif not table.is_word(column).any():
            value_of = dict(zip(labels, numbers[:, column], strict=True))
            levels.sort(key=value_of.__getitem__)
        kinds[column] = pd.CategoricalDtype(pd.Index(levels))
        codes = kinds[column].categories.get_indexer(labels)
        numbers[:, column] = np.where(codes < 0, np.nan, codes)
    return replace(table, numbers=numbers, kinds=kinds, codes=None)


def with_unique_names(table: Table) -> Table:
    """Repeated names get .1, .2 and so on, as in R."""
    repeated = [name for name, count in Counter(table.names).items() if count > 1]
    if not repeated:
        return table
    warn_user(f"Column names are repeated, so later uses get a suffix such as .1: {checks.listing(repeated)}.")
    taken, uses, names = set(table.names), Counter[str](), []
    for name in table.names:
        unique = name
        while uses[name] and unique in taken:
            unique = f"{name}.{uses[name]}"
            uses[name] += 1
        uses[name] = max(uses[name], 1)
        taken.add(unique)
        names.append(unique)
    return replace(table, names=names)


def to_frame(table: Table, index: pd.Index) -> Any:
    """A DataFrame of a table with settled types and no missing values; a bare matrix if sparse and unnamed."""
    names = pd.Index(table.column_names())
    if table.is_sparse:
        if not table.names:
            return table.numbers
        # DataFrame.sparse.from_spmatrix fills with NaN in some versions of pandas.
        to_column = pd.arrays.SparseArray.from_spmatrix  # type: ignore[attr-defined]
        sparse = {j: to_column(table.numbers[:, j : j + 1]) for j in range(table.width)}
        return pd.DataFrame(sparse, index=index, copy=False).set_axis(names, axis=1)
    frame = pd.DataFrame(table.numbers, index=index, columns=names, copy=False)
    if not table.kinds:
        return frame
    typed = {
        names[j]: table.numbers[:, j] == 1
        if kind is bool
        else pd.Categorical.from_codes(table.numbers[:, j].astype(int), dtype=kind)
        for j, kind in table.kinds.items()
    }
    return pd.concat([frame.drop(columns=list(typed)), pd.DataFrame(typed, index=index)], axis=1)[names]


def _mostly_numbers(labels: Collection[str]) -> bool:
    counts = Counter(labels)
    del counts[""]
    numeric = [count for label, count in counts.items() if resembles_number(label)]
    # Many distinct numbers and one frequent word, such as "below limit", are measurements too.
    return 2 * sum(numeric) >= counts.total() or (len(numeric) > 2 and 2 * len(numeric) > len(counts))


def _refuse_stray_words(table: Table, column: int, labels: Any, remedy: str) -> None:
    if not _mostly_numbers(labels):
        return
    if column in table.kinds:
        stray = [row for row, label in enumerate(labels) if label and not resembles_number(label)]
    else:
        stray = np.flatnonzero(table.is_word(column)).tolist()
    if not stray:
        return
    word, more = labels[stray[0]], f" (and {len(stray) - 1} more)" if len(stray) > 1 else ""
    if resembles_number(word):
        advice = "Write plain numbers, without thousands separators or symbols, or give their decimal mark as decimal="
    elif stray == [0] and table.lines is not None and not word.startswith("#"):
        advice = "If that line holds units, delete it; if it holds the names, give it as header=. Otherwise correct it"
    else:
        advice = "Correct it, or list it in na_values= if it means a missing value"
    raise ValueError(
        f"Column {table.column_names()[column]!r} is mostly numbers, but {table.describe_row(stray[0])} holds "
        f"{word[:60]!r}{more}. {advice}.{remedy}"
    )


def _warn_of_near_duplicates(name: str, levels: list[str]) -> None:
    first_spelling: dict[str, str] = {}
    for level in levels:
        if (other := first_spelling.setdefault(fold(level), level)) != level:
            warn_user(
                f"Column {name!r} has both {other!r} and {level!r}, which count as different categories. "
                "Correct the spelling, or confirm it with categorical=."
            )
            return
