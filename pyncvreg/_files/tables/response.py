"""Finding the response, and pairing its rows with the predictors'."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..._arguments import checks
from ..._arguments.warnings import warn_user
from ..._arrays import Ints
from .table import NameFinder, Table


def split_response(table: Table, wanted: Sequence[str] | None) -> tuple[Table, list[Table]]:
    """The table without its response, and the response in parts. None asks for the file's own, if it has one."""
    keys = list(table.aside)
    if wanted is None:
        named_y = [name for name in ("y", "Y") if name in keys or name in table.names]
        wanted = [table.own_response] if table.own_response else named_y[:1]
    if not wanted:
        return table, []
    # A column hides an object of the same name.
    keys = [key for key in keys if key not in table.names]
    finder = NameFinder([*table.column_names(), *keys])
    parts, taken = [], []
    for name in wanted:
        position = finder.require("response", name)
        if position in taken:
            raise ValueError(f"response= names {name!r} twice.")
        taken.append(position)
        parts.append(
            table.take_columns([position]) if position < table.width else _beside(table, keys[position - table.width])
        )
    if sum(part.width for part in parts) not in (1, 2):
        raise ValueError(f"The response {checks.listing(wanted)} must be one column, or two for time and status.")
    return table.without_columns(position for position in taken if position < table.width), parts


def _beside(table: Table, key: str) -> Table:
    part = table.aside[key]()
    if table.width and part.height != table.height:
        hint = " If the variables are in rows, pass transpose=True." if part.height == table.width else ""
        raise ValueError(f"The response {key!r} has {part.height} values, but the table has {table.height} rows.{hint}")
    if list(part.row_names) != list(table.row_names) and set(part.row_names) == set(table.row_names):
        warn_user(f"The response {key!r} has the table's row names in another order. As in R, rows pair by position.")
    names = part.names or ([key] if part.width == 1 else ["time", "status"] if part.width == 2 else ())
    return replace(part, numbers=part.dense(), names=names, row_names=part.row_names or table.row_names)


def match_rows(predictors: Table, response: Table) -> Ints:
    """For each row of the predictors, its row in a second file's response, or -1."""
    ours, theirs = _numbered(predictors, response), _numbered(response, predictors)
    if not ours or not theirs:
        if predictors.height != response.height:
            raise ValueError(
                f"It has {response.height} rows and the predictors have {predictors.height}, without row names "
                "in both to match them by. Name the column that identifies the rows with row_names=."
            )
        warn_user("The two files do not both have row names, so their rows are paired by position.")
        return np.arange(response.height)
    for names, owner in ((theirs, "It has"), (ours, "The predictors have")):
        if repeated := [name for name, count in Counter(names).items() if count > 1]:
            raise ValueError(f"{owner} repeated row names, which cannot be matched: {checks.listing(repeated)}.")
    position = {name: row for row, name in enumerate(theirs)}
    rows = np.array([position.pop(name, -1) for name in ours])
    if (rows < 0).all():
        hint = " If the variables are in rows, pass transpose=True." if theirs[0] in predictors.names else ""
        raise ValueError(
            f"Its row names ({checks.listing(theirs, 3)}) match none of the predictors' "
            f"({checks.listing(ours, 3)}).{hint}"
        )
    if position:
        warn_user(
            f"{len(position)} of the response's rows have no predictors and are left out: {checks.listing(position)}."
        )
    return rows


def in_order(response: Table, rows: Ints) -> Table:
    matched = response.take_rows(rows)
    matched.numbers[rows < 0] = np.nan
    return matched


def _numbered(table: Table, other: Table) -> Sequence[str]:
    """Row names. Against a subset that kept R's row numbers, a table without names has 1, 2, and so on."""
    if not table.row_names and other.row_names:
        numbers = [str(row + 1) for row in range(table.height)]
        if set(other.row_names) <= set(numbers):
            return numbers
    return table.row_names
