"""Deciding what each column is: numbers, truth values or categories."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._arguments import checks
from ..._arguments.warnings import warn_user
from ..._arrays import Floats
from .cells import TRUTH, fold, mostly_numbers, resembles_number
from .orientation import MANY_LEVELS
from .table import FileTable


def settle_types(table: FileTable, categorical: Collection[int], remedy: str) -> FileTable:
    """The table without words: every text column becomes a boolean or categorical one."""
    factors = [j for j, kind in table.kinds.items() if kind is not bool and len(kind.categories) >= MANY_LEVELS]
    for column in set(factors).difference(categorical):
        _refuse_stray_words(table, column, table.labels(column), remedy)
    pending = sorted({*table.text_columns(), *categorical} - table.kinds.keys())
    if not pending:
        return replace(table, codes=None)
    numbers, kinds, names = table.dense().copy(order="K"), dict(table.kinds), table.column_names()
    for column in pending:
        labels = table.labels(column)
        levels = sorted(set(labels) - {""})
        if set(levels) <= TRUTH.keys():
            kinds[column], numbers[:, column] = bool, [TRUTH.get(label, np.nan) for label in labels]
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


def with_unique_names(table: FileTable) -> FileTable:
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


def to_frame(table: FileTable, index: pd.Index) -> Any:
    """A DataFrame of a table with settled types; a bare matrix if sparse and unnamed."""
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
    typed = {names[j]: _typed(table.numbers[:, j], kind) for j, kind in table.kinds.items()}
    return pd.concat([frame.drop(columns=list(typed)), pd.DataFrame(typed, index=index)], axis=1)[names]


def _typed(numbers: Floats, kind: Any) -> Any:
    absent = np.isnan(numbers)
    if kind is bool:
        return pd.arrays.BooleanArray(numbers == 1, absent) if absent.any() else numbers == 1
    return pd.Categorical.from_codes(np.where(absent, -1, numbers).astype(int), dtype=kind)


def _refuse_stray_words(table: FileTable, column: int, labels: Any, remedy: str) -> None:
    if not mostly_numbers(labels):
        return
    if column in table.kinds:
        stray = [row for row, label in enumerate(labels) if label and not resembles_number(label)]
    else:
        stray = np.flatnonzero(table.is_word(column)).tolist()
    if not stray:
        return
    word, more = labels[stray[0]], f" (and {len(stray) - 1} more)" if len(stray) > 1 else ""
    if resembles_number(word):
        advice = "Write plain numbers, or give their decimal mark as decimal=, which allows thousands separators too"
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
