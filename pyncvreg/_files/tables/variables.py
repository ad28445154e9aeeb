"""Finding a variable by name: among a table's columns, its sample annotations and the objects beside it."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..._arrays import Bools, Ints
from ..dataset import Note
from .identifiers import is_identifier_name, with_row_numbers_marked
from .matching import match_rows
from .orientation import with_given_row_names
from .table import FileTable, NameFinder, warning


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
