"""From one or two files to a data set."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..._arguments import checks
from ..._arguments.warnings import warn_user
from ..._arrays import Bools
from ..dataset import Dataset
from ..source import naming
from .annotations import without_false_samples, without_false_variables
from .cells import fold
from .columns import settle_types, to_frame
from .formats import read_table
from .identifiers import Key, find_identifiers
from .matching import match_rows
from .missing import complete_part, with_nan_for_infinity
from .oddities import question_oddities
from .options import ReadOptions, Request
from .orientation import should_turn, split_drop, turned, with_given_row_names
from .predictors import choose_predictors
from .response import Variables, in_order, take_response, with_numeric_status
from .table import NameFinder, Table

_SHARED_OPTIONS = ("encoding", "decimal")


@dataclass
class _Named:
    """The variables that were asked for by name, with settled types and a row for each sample that is kept."""

    response: list[Table] = field(default_factory=list)
    covariates: dict[str, Table] = field(default_factory=dict)
    key: Key | None = None


def assemble(path: Path, request: Request, options: ReadOptions) -> Dataset:
    second = _read_second(request.response_file, request, options) if request.response_file else None
    with naming(path):
        table, kind, turn = _read_first(path, request, options, second)
        table, wanted, drop = split_drop(table, request.drop)
        table, wanted = without_false_samples(table, wanted, turned=turn)
        variables = Variables(table, wanted, request.row_names)
        borrowed = _borrowed(variables, second, request)
        names = [*request.covariates, *borrowed]
    named = _Named()
    if second is not None and request.response_file:
        with naming(request.response_file):
            named = _from_second_file(second, variables, names, wanted, request)
    with naming(path):
        if second is None:
            parts = take_response(
                variables, variables.default_response() if request.response is None else request.response
            )
            named.response = _settled_response(parts, wanted, request)
        for name in names:
            if name not in named.covariates:
                part = variables.take("columns" if name in borrowed else "covariates", name)
                named.covariates[name] = _settled(part, wanted, request)
        table = _predictors(variables.rest(), named, wanted, drop, request, turn)
        return _dataset(table, named, request, path.name, _layout(table, kind, turn))


def _read_first(path: Path, request: Request, options: ReadOptions, second: Table | None) -> tuple[Table, str, bool]:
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


def _layout(table: Table, kind: str, turn: bool) -> str:
    text = f"Read as {kind}, with a {'column' if turn else 'row'} for each observation."
    return f"{text} Sample annotations: {checks.listing(table.samples.names)}." if table.samples else text


def _read_second(path: Path, request: Request, options: ReadOptions) -> Table:
    with naming(path):
        table, _ = read_table(path, replace(options, table=None, header=None, delimiter=None), _SHARED_OPTIONS)
        if table.variables_in_rows:
            table = table.transposed()
        return with_given_row_names(table, request.row_names)


def _borrowed(first: Variables, second: Table | None, request: Request) -> list[str]:
    """Those of the `columns` that are not the table's own, but found where covariates are."""
    if not request.columns:
        return []
    own = NameFinder(first.table.column_names())
    sources = [first] if second is None else [first, Variables(second, np.ones(second.height, bool), None)]
    absent = (name for name in request.columns if not own.find_all(name) and name not in request.covariates)
    return [name for name in absent if any(source.has(name) for source in sources)]


def _from_second_file(second: Table, first: Variables, names: list[str], wanted: Bools, request: Request) -> _Named:
    variables = Variables(second, np.ones(second.height, bool), request.row_names)
    response = take_response(variables, variables.default_response() if request.response is None else request.response)
    covariates = {
        name: variables.take("covariates", name) for name in names if variables.has(name) or not first.has(name)
    }
    if request.response is None and not response:
        response = [variables.take("response", _only_column(variables.rest()))]
    # A covariate may be an identifier too, as when it gives the groups for cross-validation.
    others = second.without_columns(variables.taken[: len(response)] if request.response else ())
    if not others.row_names and response and response[0].row_names:
        others = replace(others, row_names=response[0].row_names)
    title = repr(request.response_file and request.response_file.name)
    match = match_rows(first.table, others, title, wanted, same_file=False)
    first.notes += [*variables.rest().notes, *match.notes]
    return _Named(
        _settled_response([in_order(part, match.rows) for part in response], wanted, request),
        {name: _settled(in_order(part, match.rows), wanted, request) for name, part in covariates.items()},
        match.key,
    )


def _only_column(table: Table) -> str:
    """The one that is not an identifier."""
    rest = table if table.width == 1 else table.without_columns(find_identifiers(table)[:1])
    if rest.width != 1:
        raise ValueError(f"Name the response with response=. The columns are {checks.listing(rest.column_names())}.")
    return rest.column_names()[0]


def _settled_response(parts: list[Table], wanted: Bools, request: Request) -> list[Table]:
    if len(parts) == 1 and parts[0].width == 2:
        parts = [parts[0].take_columns([0]), parts[0].take_columns([1])]
    parts = [_settled(part, wanted, request) for part in parts]
    return [parts[0], with_numeric_status(parts[1])] if len(parts) == 2 else parts


def _settled(part: Table, wanted: Bools, request: Request) -> Table:
    categorical = set(map(fold, request.categorical))
    part = replace(part.take_rows(np.flatnonzero(wanted)), notes=()).with_missing(request.na_values)
    return settle_types(part, [j for j, name in enumerate(part.names) if fold(name) in categorical], remedy="")


def _predictors(table: Table, named: _Named, wanted: Bools, drop: list[str], request: Request, turn: bool) -> Table:
    elsewhere = {fold(name) for part in (*named.response, *named.covariates.values()) for name in part.names}
    elsewhere = (elsewhere | set(map(fold, named.covariates))) - set(map(fold, table.names))
    categorical = [name for name in request.categorical if fold(name) not in elsewhere]
    columns = [name for name in request.columns if name not in named.covariates] if request.columns else None
    table = choose_predictors(table, columns, drop, categorical, named.key)
    table = table.without_rows(np.flatnonzero(~wanted).tolist())
    if columns is None:
        table = without_false_variables(table, categorical, turned=turn)
    if not table.width and not named.covariates:
        raise ValueError("No columns are left to serve as predictors.")
    for part in named.covariates.values():
        if clash := sorted(set(part.names) & set(table.names)):
            raise ValueError(f"The covariate {clash[0]!r} has the name of a predictor. Leave that one out with drop=.")
    if leaks := [name for part in named.response for name in part.names if name in table.names]:
        warn_user(f"The response {leaks[0]!r} has the name of a predictor. If it is the same, name that in drop=.")
    finder = NameFinder(table.column_names()) if categorical else None
    kept = [j for name in categorical for j in finder.find_all(name)] if finder else []
    table = settle_types(table.with_missing(request.na_values), kept, " Or name the column in drop= or categorical=.")
    return table.noting(*question_oddities(table, turned=turn, chosen=columns is not None))


def _dataset(table: Table, named: _Named, request: Request, name: str, layout: str) -> Dataset:
    covariates = [named.covariates[each] for each in dict.fromkeys((*request.covariates, *named.covariates))]
    rows, incomplete, dropped = complete_part(table, [*named.response, *covariates], request.missing)
    notes = (*table.notes, *(note for part in named.response for note in part.notes), *dropped)
    index = pd.Index(table.row_names) if table.row_names else pd.RangeIndex(table.height)
    index = index[rows] if len(rows) < table.height else index

    def frame(part: Table) -> Any:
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
