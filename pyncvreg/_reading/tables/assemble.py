"""From one or two files to a data set."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..._arguments import checks
from ..._arguments.warnings import warn_user
from ..._arrays import Bools
from ..dataset import Dataset, Note
from ..source import naming
from .cells import fold
from .columns import settle_types, to_frame, with_unique_names
from .formats import read_table
from .options import ReadOptions, Wanted
from .orientation import (
    Key,
    find_identifiers,
    find_keys,
    find_repeated_identifiers,
    should_turn,
    split_drop,
    turned,
    with_given_row_names,
)
from .outliers import WIDE, question_missing_codes, question_oddities, without_false_samples, without_false_variables
from .response import Named, take_named
from .table import FileTable, NameFinder, warning

# Missing values: naming them, keeping them, or dropping their rows or columns.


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


# Choosing the predictors among a table's columns.


def take_predictors(table: FileTable, named: Named, wanted: Bools, request: Wanted, *, of_genes: bool) -> FileTable:
    """With settled types, and only the `wanted` rows."""
    parts = [*named.response, *named.covariates.values()]
    elsewhere = set(map(fold, [*named.covariates, *(name for part in parts for name in part.names)]))
    finder = NameFinder(table.names if request.categorical else ())
    categorical = [name for name in request.categorical if finder.find_all(name) or fold(name) not in elsewhere]
    columns = [name for name in request.columns if name not in named.covariates] if request.columns else None
    table = _choose(table, columns, request.drop, categorical, named.key).without_rows(np.flatnonzero(~wanted).tolist())
    if columns is None:
        table = without_false_variables(table, categorical, of_genes=of_genes)
    if not table.width and not named.covariates:
        raise ValueError("No columns are left to serve as predictors.")
    _check_namesakes(table, named)
    finder = NameFinder(table.column_names() if categorical else ())
    kept = [j for name in categorical for j in finder.find_all(name)]
    return settle_types(table.with_missing(request.na_values), kept, " Or name the column in drop= or categorical=.")


def _check_namesakes(table: FileTable, named: Named) -> None:
    if namesakes := [name for part in named.covariates.values() for name in part.names if name in table.names]:
        raise ValueError(f"The covariate {namesakes[0]!r} has the name of a predictor. Leave that one out with drop=.")
    if namesakes := [name for part in named.response for name in part.names if name in table.names]:
        warn_user(f"The response {namesakes[0]!r} has the name of a predictor. If it is the same, name that in drop=.")


def _choose(
    table: FileTable, columns: Sequence[str] | None, drop: Sequence[str], categorical: Sequence[str], key: Key | None
) -> FileTable:
    """Those `columns`, or else all but the identifiers and those to `drop`. `key` is what the rows were matched by."""
    table = with_unique_names(table)
    names, chosen = table.column_names(), table.find("columns", columns or ())
    confirmed, unwanted = {*table.find("categorical", categorical), *chosen}, table.find("drop", drop)
    if columns is not None and unwanted:
        raise ValueError("columns= cannot be combined with a drop= that names columns.")
    table = _with_best_row_names(table, key, confirmed)
    if columns is not None:
        return table if chosen == list(range(table.width)) else table.take_columns(chosen)
    identifiers = {*find_identifiers(table), *find_repeated_identifiers(table)}
    if key is not None and key.name in names:
        identifiers.add(names.index(key.name))
    guessed = [names[j] for j in sorted(identifiers - confirmed - set(unwanted)) if key is None or names[j] != key.name]
    table = table.leaving_out("as asked", (names[j] for j in unwanted)).leaving_out(
        "of the predictors as identifiers",
        guessed,
        advice="Confirm with row_names= or drop=, or keep them with categorical= or columns=.",
    )
    return table.without_columns([*unwanted, *(identifiers - confirmed)])


def _with_best_row_names(table: FileTable, key: Key | None, confirmed: set[int]) -> FileTable:
    """An identifier comes before row numbers."""
    if table.row_names_are == "given" or (table.row_names and table.row_names_are == "names"):
        return table
    best = key or min(find_keys(table, confirmed), key=lambda each: each.numbers, default=None)
    return table if best is None else replace(table, row_names=best.labels)


# The data set.


_SHARED_OPTIONS = ("encoding", "decimal")


def assemble(path: Path, request: Wanted, options: ReadOptions) -> Dataset:
    second = _read_second(request.response_file, request, options) if request.response_file else None
    with naming(path):
        table, kind, turn = _read_first(path, request, options, second)
        of_genes = turn or table.width >= WIDE
        table, wanted, drop = split_drop(_noting_unusable(table, request), request.drop)
        table, wanted = without_false_samples(table, wanted, of_genes=of_genes)
    table, named = take_named(path, table, second, wanted, request)
    with naming(path):
        table = take_predictors(table, named, wanted, replace(request, drop=drop), of_genes=of_genes)
        if of_genes:
            table = table.noting(*question_oddities(table, turned=turn, chosen=bool(request.columns)))
        return _dataset(table, named, request, path.name, _layout(table, kind, turn))


def _read_first(
    path: Path, request: Wanted, options: ReadOptions, second: FileTable | None
) -> tuple[FileTable, str, bool]:
    """With a row for each sample; the name of its format; and whether it had to be turned."""
    table, kind = read_table(path, options, _SHARED_OPTIONS if request.response_file else ())
    if not table.height:
        raise ValueError(
            f"This is {kind} with no measurements. If it describes the samples of another file, as GEO's do for "
            "sequencing studies, read that one, and give this one as response_file=."
        )
    table = with_given_row_names(table, request.row_names)
    found = table.row_names_are == "given" or (second is not None and second.row_names_are == "given")
    found = found or any(key.endswith(f"${request.row_names}") for key in table.aside)
    turn = should_turn(table, request)
    if turn:
        table = turned(table, request.drop)
        table = table if found else with_given_row_names(table, request.row_names)
    elif table.variables_in_rows:
        table = replace(table, samples=None, variables_in_rows=False)
    if request.row_names and not found and table.row_names_are != "given":
        table.find("row_names", [request.row_names])
    return table, kind, turn


def _noting_unusable(table: FileTable, request: Wanted) -> FileTable:
    confirmed = set(map(fold, table.unusable if request.columns else request.drop))
    why = "as they hold R objects, not numbers or text"
    table = table.leaving_out(why, (name for name in table.unusable if fold(name) in confirmed))
    unasked = (name for name in table.unusable if fold(name) not in confirmed)
    return table.leaving_out(why, unasked, advice="Confirm with drop=.")


def _layout(table: FileTable, kind: str, turn: bool) -> str:
    text = f"Read as {kind}, with a {'column' if turn else 'row'} for each observation."
    return f"{text} Sample annotations: {checks.listing(table.samples.names)}." if table.samples else text


def _read_second(path: Path, request: Wanted, options: ReadOptions) -> FileTable:
    with naming(path):
        table, _ = read_table(path, replace(options, table=None, header=None, delimiter=None), _SHARED_OPTIONS)
        if table.variables_in_rows:
            table = table.transposed()
        return with_given_row_names(table, request.row_names)


def _dataset(table: FileTable, named: Named, request: Wanted, name: str, layout: str) -> Dataset:
    covariates = [named.covariates[each] for each in dict.fromkeys((*request.covariates, *named.covariates))]
    rows, incomplete, dropped = complete_part(table, [*named.response, *covariates], request.missing)
    notes = (*table.notes, *(note for part in named.response for note in part.notes), *dropped)
    notes += tuple(note for part in (*named.response, *covariates) for note in question_missing_codes(part))
    index = pd.Index(table.row_names) if table.row_names else pd.RangeIndex(table.height)
    index = index[rows] if len(rows) < table.height else index

    def frame(part: FileTable) -> Any:
        part = part.take_rows(rows) if len(rows) < part.height else part
        return to_frame(with_nan_for_infinity(part) if request.missing == "keep" else part, index)

    table = table.without_columns(incomplete)
    if covariates:
        X = pd.concat([*map(frame, covariates), frame(replace(table, names=table.column_names()))], axis=1)
        if len(covariates) > len(request.covariates):
            place = {fold(name): k for k, name in enumerate(request.columns) if name not in request.covariates}
            X = X[sorted(X, key=lambda name: place.get(fold(name), -1))]
    else:
        X = frame(table)
    y = pd.concat(list(map(frame, named.response)), axis=1) if named.response else None
    y = y.iloc[:, 0] if y is not None and y.shape[1] == 1 else y
    leading = tuple(each for part in covariates[: len(request.covariates)] for each in part.names)
    return Dataset(X, y, name, leading, layout, notes)
