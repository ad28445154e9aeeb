"""Choosing the predictors among a table's columns."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from .columns import with_unique_names
from .identifiers import Key, find_identifiers, find_keys, find_repeated_identifiers
from .table import Table


def choose_predictors(
    table: Table, columns: Sequence[str] | None, drop: Sequence[str], categorical: Sequence[str], key: Key | None
) -> Table:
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


def _with_best_row_names(table: Table, key: Key | None, confirmed: set[int]) -> Table:
    """An identifier comes before row numbers."""
    if table.row_names_are == "given" or (table.row_names and table.row_names_are == "names"):
        return table
    best = key or min(find_keys(table, confirmed), key=lambda each: each.numbers, default=None)
    return table if best is None else replace(table, row_names=best.labels)
