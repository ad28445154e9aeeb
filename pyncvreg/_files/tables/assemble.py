"""From one or two files to a data set."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from ..._arguments import checks
from ..._arguments.warnings import warn_user
from ..dataset import Dataset
from ..source import naming
from .cells import fold
from .columns import (
    find_annotations,
    find_identifiers,
    find_repeated_identifiers,
    settle_types,
    to_frame,
    with_unique_names,
)
from .formats import read_table
from .missing import complete_part
from .options import ReadOptions
from .response import in_order, match_rows, split_response
from .table import NameFinder, Table

_SHARED_OPTIONS = ("encoding", "decimal")


@dataclass(frozen=True)
class Request:
    """What the user wants from the table. See `read_data`."""

    response: tuple[str, ...] | None
    """None for the file's own; empty for no response."""
    response_file: Path | None
    columns: tuple[str, ...]
    drop: tuple[str, ...]
    categorical: tuple[str, ...]
    row_names: str | None
    transpose: bool
    missing: str
    na_values: tuple[str, ...]


def assemble(path: Path, request: Request, options: ReadOptions) -> Dataset:
    with naming(path):
        table = read_table(path, options, _SHARED_OPTIONS if request.response_file else ())
        table = _oriented(table, request)
        table, response = split_response(table, () if request.response_file else request.response)
        response = _settled(response, request)
        table = _predictors(table, request)
    if request.response_file:
        with naming(request.response_file):
            response = _second_file(request.response_file, table, request, options)
    with naming(path):
        rows, incomplete = complete_part(table, response, request.missing)
    index = pd.Index(table.row_names) if table.row_names else pd.RangeIndex(table.height)
    if len(rows) < table.height:
        table, index = table.take_rows(rows), index[rows]
    X = to_frame(table.without_columns(incomplete), index)
    if not response:
        return Dataset(X, None, path.name)
    y = pd.concat([to_frame(part.take_rows(rows), index) for part in response], axis=1)
    return Dataset(X, y.iloc[:, 0] if y.shape[1] == 1 else y, path.name)


def _oriented(table: Table, request: Request) -> Table:
    """With its row names, and one row for each observation."""
    if request.row_names is not None:
        table = table.named_by(*table.find("row_names", [request.row_names]))
    if not request.transpose:
        return table
    annotations = find_annotations(table)
    if annotations and not table.row_names:
        table = replace(table, row_names=table.labels(annotations[0]).tolist())
        unused = annotations[1:]
    else:
        unused = annotations
    if unused:
        names = table.column_names()
        warn_user(f"These columns are not observations and are left out: {checks.listing(names[j] for j in unused)}.")
    return table.without_columns(annotations).transposed()


def _predictors(table: Table, request: Request) -> Table:
    table = with_unique_names(table)
    in_response = set(map(fold, request.response or ["y"])) - set(map(fold, table.names))
    categorical = [name for name in request.categorical if fold(name) not in in_response]
    confirmed = {*table.find("categorical", categorical), *(chosen := table.find("columns", request.columns))}
    unwanted = set(table.find("drop", request.drop))
    distinct = [j for j in find_identifiers(table) if j not in confirmed]
    identifiers = sorted({*distinct, *find_repeated_identifiers(table)} - confirmed)
    names = table.column_names()
    reported = [j for j in identifiers if j not in unwanted and not chosen]
    if distinct and not table.row_names:
        table = replace(table, row_names=table.labels(distinct[0]).tolist())
        if request.response_file:
            reported = [j for j in reported if j != distinct[0]]
    if reported:
        warn_user(
            f"Left out of the predictors as identifiers: {checks.listing(names[j] for j in reported)}. Confirm "
            "with row_names= or drop=, or keep them with categorical= or columns=."
        )
    categorical = [names[j] for j in table.find("categorical", categorical)]
    if not chosen:
        table = table.without_columns([*unwanted, *identifiers])
    elif chosen != list(range(table.width)):
        table = table.take_columns(chosen)
    if not table.width:
        raise ValueError("No columns are left to serve as predictors.")
    kept = [j for j, name in enumerate(table.column_names()) if name in categorical] if categorical else []
    remedy = " Or name the column in drop= or categorical=."
    return settle_types(table.with_missing(request.na_values), kept, remedy)


def _settled(response: list[Table], request: Request) -> list[Table]:
    categorical = set(map(fold, request.categorical))
    return [
        settle_types(
            replace(part, numbers=part.dense()).with_missing(request.na_values),
            [j for j, name in enumerate(part.names) if fold(name) in categorical],
            remedy="",
        )
        for part in response
    ]


def _second_file(path: Path, predictors: Table, request: Request, options: ReadOptions) -> list[Table]:
    table = read_table(path, replace(options, table=None, header=None, delimiter=None), _SHARED_OPTIONS)
    table, response = split_response(table, request.response)
    key = NameFinder(table.names).find(request.row_names) if request.row_names else None
    if key is None and not table.row_names:
        key = _key_column(table, predictors)
    if key is not None:
        table = table.named_by(key)
    if not response:
        if table.width != 1:
            raise ValueError(
                f"Name the response with response=. The columns are {checks.listing(table.column_names())}."
            )
        response = [replace(table, names=table.column_names())]
    if key is not None:
        response = [replace(part, row_names=table.row_names) for part in response]
    rows = match_rows(predictors, response[0])
    return [in_order(part, rows) for part in _settled(response, request)]


def _key_column(table: Table, predictors: Table) -> int | None:
    """The identifier that shares the most labels with the predictors' row names."""
    known = set(predictors.row_names)
    return max(find_identifiers(table), key=lambda j: len(known.intersection(table.labels(j))), default=None)
