"""Checking a pairing of rows against the columns that both tables have."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence

from ..._arrays import Ints
from ..dataset import Note
from .cells import fold
from .identifiers import Key, counts_rows, key_of
from .table import FileTable, warning

MOST_COMPARED = 50
_NEARLY_ALL = 0.8


def check_shared_columns(
    ours: FileTable, theirs: FileTable, rows: Ints, title: str, *, by_identifier: bool
) -> Iterator[Note]:
    """A column with the same values in both tables, but not in the rows that were paired, shows the pairing wrong.

    Whatever it is called, it may be the true identifier. `rows` has the partner of each of our rows, or -1.
    """
    if "given" in (ours.row_names_are, theirs.row_names_are):
        return
    for key, other in _namesakes(ours, theirs):
        pairs = [(key.labels[k], other.labels[row]) for k, row in enumerate(rows.tolist()) if row >= 0]
        present = set(other.labels) - {""}
        misplaced = [(own, found) for own, found in pairs if own != found and own in present and found]
        counts = key.numbers or (by_identifier and counts_rows(key.labels) and counts_rows(other.labels))
        if counts or len(misplaced) < 2 or not _hold_the_same(key.labels, other.labels):
            continue
        problem = (
            f"The predictors and {title} both have the column {key.name!r}, but {len(misplaced)} rows are paired "
            f"against it, such as {misplaced[0][0]!r} with {misplaced[0][1]!r}."
        )
        if len(set(key.labels)) < len(key.labels):
            yield warning(problem, "Give both tables one column that identifies each row, and name it in row_names=.")
        elif by_identifier or not set(key.labels) <= present:
            yield warning(problem, "Name the column that identifies the rows in row_names=.")
        else:
            raise ValueError(f"{problem} Match them by it with row_names={key.name!r}.")
        return


def _namesakes(ours: FileTable, theirs: FileTable) -> Iterator[tuple[Key, Key]]:
    own, others = _places(ours), _places(theirs)
    for name in [name for name in own if name in others][:MOST_COMPARED]:
        yield key_of(*own[name]), key_of(*others[name])


def _places(table: FileTable) -> dict[str, tuple[FileTable, int]]:
    parts = [table] if table.samples is None else [table.samples, table]
    return {fold(name): (part, column) for part in parts for column, name in enumerate(part.names)}


def _hold_the_same(labels: Sequence[str], others: Sequence[str]) -> bool:
    """Columns of a few levels share most of their values by chance, so those must share all."""
    shared = {*labels} & {*others}
    return Counter(labels) == Counter(others) or len(shared) >= _NEARLY_ALL * min(len(labels), len(others))
