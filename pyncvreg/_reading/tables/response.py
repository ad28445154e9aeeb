"""The response and the covariates, from either file, each sample with its own."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from ..._arguments import checks
from ..._arrays import Bools, Ints
from ..dataset import Note
from ..source import naming
from .cells import fold
from .columns import settle_types
from .matching import match_rows
from .options import Wanted
from .orientation import Key, find_identifiers, is_identifier_name, with_given_row_names, with_row_numbers_marked
from .table import FileTable, NameFinder, warning

# Survival statuses that are written as text.


_CODED_STATUS = re.compile(r"([01]) ?:.+")
_STATUS_WORDS = {
    **dict.fromkeys(("dead", "deceased", "died", "death", "event", "recurred/progressed"), 1.0),
    **dict.fromkeys(("alive", "living", "censored", "diseasefree"), 0.0),
}


def with_numeric_status(status: FileTable) -> FileTable:
    """Statuses such as 1:DECEASED and Alive as 1 and 0, if every one of them is that plain."""
    if status.width != 1 or not (status.text_columns() or status.kinds):
        return status
    labels = status.labels(0)
    values = {label: _status(label) for label in set(labels)}
    if None in values.values():
        return status
    numbers = np.array([values[label] for label in labels], float)[:, None]
    events = sorted(label for label, value in values.items() if value == 1)
    note = Note(f"The events in {status.names[0]!r} are {checks.listing(events) or 'none'}.")
    return replace(status, numbers=numbers, codes=None, kinds={}, notes=(note,))


def _status(label: str) -> float | None:
    if not label:
        return np.nan
    coded = _CODED_STATUS.fullmatch(label)
    return float(coded[1]) if coded else _STATUS_WORDS.get(fold(label))


# Finding a variable by name: among a table's columns, its sample annotations and the objects beside it.


class Variables:
    """Hands out a file's variables by name, each with a row for every row of its table."""

    def __init__(self, table: FileTable, wanted: Bools, row_names: str | None) -> None:
        self.table = table
        self.taken: list[int] = []
        """The table's own columns that have been handed out."""
        self.notes: list[Note] = []
        self._wanted, self._row_names = wanted, row_names
        self._matched: dict[str, Ints] = {}
        self._annotations = [] if table.samples is None else list(table.samples.column_names())
        self._keys = [key for key in table.aside if key not in table.names]

    @cached_property
    def _finder(self) -> NameFinder:
        """An annotation hides a column of the same name, and a column hides an object."""
        hidden = set(self._annotations)
        own = (" " if name in hidden else name for name in self.table.column_names())
        return NameFinder([*self._annotations, *own, *self._keys])

    def default_response(self) -> list[str]:
        """The file's Surv object, or whatever is called y."""
        if self.table.own_response:
            return [self.table.own_response]
        known = {*self._annotations, *self.table.names, *self._keys}
        return sorted(known & {"y", "Y"}, reverse=True)[:1]

    def has(self, name: str) -> bool:
        return bool(self._finder.find_all(self._in_full(name)))

    def take(self, option: str, name: str) -> FileTable:
        if not self.has(name) and name in self.table.row_names:
            raise ValueError(
                f"{option}= asks for {name!r}, which is a row. If variables are in rows, use transpose=True."
            )
        position = self._finder.require(option, name if option == "response" else self._in_full(name))
        column = position - len(self._annotations)
        if column >= self.table.width:
            return self._beside(self._keys[column - self.table.width])
        if column < 0 and self.table.samples is not None:
            part = self.table.samples.take_columns([position])
        else:
            self.taken.append(column)
            part = self.table.take_columns([column])
        return replace(part, numbers=part.dense(), samples=None)

    def rest(self) -> FileTable:
        return self.table.without_columns(self.taken).noting(*self.notes)

    def _in_full(self, name: str) -> str:
        """A fit knows the covariate pheno$age as age."""
        keys = [] if self._finder.find_all(name) else [key for key in self._keys if key.endswith(f"${name}")]
        return keys[0] if len(keys) == 1 else name

    def _beside(self, key: str) -> FileTable:
        part = self.table.aside[key]()
        owner = key.rpartition("$")[0]
        owner = owner if owner in self.table.aside else key
        if owner not in self._matched:
            # The values themselves, which may be text, are not identifiers.
            whole = self.table.aside[owner]() if owner != key else part.take_columns([])
            whole = with_given_row_names(with_row_numbers_marked(whole), self._row_names)
            match = match_rows(self.table, whole, repr(owner), self._wanted, same_file=True)
            self._matched[owner] = match.rows
            self.notes += match.notes
            if match.key and owner == key and (match.rows != np.arange(len(match.rows)))[match.rows >= 0].any():
                text = f"{key!r} has the table's row names in another order, and is put in the table's."
                self.notes.append(warning(text, "R would pair them by position."))
            elif not match.key:
                self._question_loose_identifiers(key)
        names = part.names or ([key] if part.width == 1 else ["time", "status"] if part.width == 2 else ())
        return in_order(replace(part, numbers=part.dense(), names=names), self._matched[owner])

    def _question_loose_identifiers(self, key: str) -> None:
        """A vector such as `sample`, beside one that was paired by position, may say whose values those are."""
        own = list(self.table.row_names)
        for name in filter(is_identifier_name, self._keys if own else ()):
            with suppress(ValueError):
                part = self.table.aside[name]()
                labels = part.names_in(0).tolist() if part.width == 1 else []
                if labels != own and sorted(labels) == sorted(own):
                    text = f"{name!r} has the table's row names in another order, and {key!r} is paired by position."
                    self.notes.append(warning(text, "If the two belong together, put them in one data frame."))


def in_order(part: FileTable, rows: Ints) -> FileTable:
    """Those rows of it, with missing values for -1."""
    matched = part.take_rows(rows)
    matched.numbers[rows < 0] = np.nan
    if matched.codes is not None:
        matched.codes[rows < 0] = 0
    return matched


# The response and the covariates.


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
