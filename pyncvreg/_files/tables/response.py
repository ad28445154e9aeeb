"""The response and the covariates, from either file, each sample with its own."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ..._arguments import checks
from ..._arrays import Bools
from ..source import naming
from .cells import fold
from .columns import settle_types
from .identifiers import Key, find_identifiers
from .matching import match_rows
from .options import Wanted
from .status import with_numeric_status
from .table import FileTable, NameFinder
from .variables import Variables, in_order

_START_STOP = ["start", "stop", "status"]
"""The columns of a Surv object with entry times."""


@dataclass
class Named:
    """The variables that were asked for by name, with settled types and a row for each sample that is kept."""

    response: list[FileTable] = field(default_factory=list)
    covariates: dict[str, FileTable] = field(default_factory=dict)
    key: Key | None = None
    """The predictors' identifiers that a second file was matched by."""


def take_named(
    path: Path, table: FileTable, second: FileTable | None, wanted: Bools, request: Wanted
) -> tuple[FileTable, Named]:
    """What is left of the table in `path`, and the variables for its `wanted` rows."""
    first = Variables(table, wanted, request.row_names)
    names = [*request.covariates, *_borrowed(first, second, request)]
    if second is None or request.response_file is None:
        with naming(path):
            named = Named(_settled_response(_take_response(first, request), wanted, request))
    else:
        with naming(request.response_file):
            named = _from_second_file(request.response_file.name, second, first, names, wanted, request)
    with naming(path):
        for name in names:
            if name not in named.covariates:
                named.covariates[name] = _settled(first.take("covariates", name), wanted, request)
    return first.rest(), named


def _take_response(variables: Variables, request: Wanted) -> list[FileTable]:
    wanted = variables.default_response() if request.response is None else request.response
    parts = [variables.take("response", name) for name in wanted]
    seen = [(fold(name), list(part.names)) for name, part in zip(wanted, parts, strict=True)]
    if twice := [name for name, each in zip(wanted, seen, strict=True) if seen.count(each) > 1]:
        raise ValueError(f"response= names {twice[-1]!r} twice.")
    is_start_stop = [part.width for part in parts] == [1, 1, 1] or [part.names for part in parts] == [_START_STOP]
    if parts and sum(part.width for part in parts) not in (1, 2) and not is_start_stop:
        raise ValueError(
            f"The response {checks.listing(wanted)} must be one column, or two for time and status, "
            "or start, stop and status."
        )
    return parts


def _borrowed(first: Variables, second: FileTable | None, request: Wanted) -> list[str]:
    """Those of the `columns` that are not the table's own, but found where covariates are."""
    if not request.columns:
        return []
    own = NameFinder(first.table.column_names())
    sources = [first] if second is None else [first, Variables(second, np.ones(second.height, bool), None)]
    absent = (name for name in request.columns if not own.find_all(name) and name not in request.covariates)
    return [name for name in absent if any(source.has(name) for source in sources)]


def _from_second_file(
    file_name: str, second: FileTable, first: Variables, names: list[str], wanted: Bools, request: Wanted
) -> Named:
    variables = Variables(second, np.ones(second.height, bool), request.row_names)
    response = _take_response(variables, request)
    covariates = {
        name: variables.take("covariates", name) for name in names if variables.has(name) or not first.has(name)
    }
    if request.response is None and not response:
        response = [variables.take("response", _only_column(variables.rest()))]
    # A covariate may be an identifier too, as when it gives the groups for cross-validation.
    others = second.without_columns(variables.taken[: len(response)] if request.response else ())
    if not others.row_names and response and response[0].row_names:
        others = replace(others, row_names=response[0].row_names)
    match = match_rows(first.table, others, repr(file_name), wanted, same_file=False)
    first.notes += [*variables.rest().notes, *match.notes]
    return Named(
        _settled_response([in_order(part, match.rows) for part in response], wanted, request),
        {name: _settled(in_order(part, match.rows), wanted, request) for name, part in covariates.items()},
        match.key,
    )


def _only_column(table: FileTable) -> str:
    """The one that is not an identifier."""
    rest = table if table.width == 1 else table.without_columns(find_identifiers(table)[:1])
    if rest.width != 1:
        raise ValueError(f"Name the response with response=. The columns are {checks.listing(rest.column_names())}.")
    return rest.column_names()[0]


def _settled_response(parts: list[FileTable], wanted: Bools, request: Wanted) -> list[FileTable]:
    if len(parts) == 1 and parts[0].width > 1:
        parts = [parts[0].take_columns([j]) for j in range(parts[0].width)]
    parts = [_settled(part, wanted, request) for part in parts]
    return [*parts[:-1], with_numeric_status(parts[-1])] if len(parts) > 1 else parts


def _settled(part: FileTable, wanted: Bools, request: Wanted) -> FileTable:
    categorical = set(map(fold, request.categorical))
    part = replace(part.take_rows(np.flatnonzero(wanted)), notes=()).with_missing(request.na_values)
    return settle_types(part, [j for j, name in enumerate(part.names) if fold(name) in categorical], remedy="")
