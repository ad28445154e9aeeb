"""Choosing the predictors among a table's columns."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..._arguments.warnings import warn_user
from ..._arrays import Bools
from .annotations import without_false_variables
from .cells import fold
from .columns import settle_types, with_unique_names
from .identifiers import Key, find_identifiers, find_keys, find_repeated_identifiers
from .options import Wanted
from .response import Named
from .table import FileTable, NameFinder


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
