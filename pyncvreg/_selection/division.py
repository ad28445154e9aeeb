"""How a cross-validation divides the rows: into folds, or into any other training and test sets."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arguments import checks
from .._arrays import Bools, Floats, Ints
from .._matrix.base import per_column
from .._problem.rows import Rows


class Split(NamedTuple):
    train: Bools
    test: Bools


class Division(NamedTuple):
    """Held-out values follow the rows if there are folds, and otherwise one test set after another."""

    fold: Ints | None
    """Each row's, from 1."""
    splits: list[Split] | None = None

    def numbers(self) -> range:
        return range(1, 1 + (len(self.splits or ()) if self.fold is None else int(self.fold.max())))

    def split(self, number: int) -> Split:
        if self.splits:
            return self.splits[number - 1]
        test = np.asarray(self.fold == number)
        return Split(~test, test)

    def tested(self) -> tuple[Ints, Ints]:
        """The row and the number of the split of each held-out value."""
        if self.fold is not None:
            return np.arange(len(self.fold)), self.fold
        splits, rows = np.array([split.test for split in self.splits or ()]).nonzero()
        return rows, splits + 1

    def held_out_rows(self, rows: Rows) -> Rows:
        if self.fold is not None:
            return rows
        positions, numbers = self.tested()
        taken = rows.take(positions)
        if len(np.unique(positions)) == len(positions):
            return taken
        # A row must not be in a risk set with itself, so each test set keeps to its own.
        strata = numbers if taken.strata is None else numbers + (numbers.max() + 1) * taken.strata
        return replace(taken, strata=strata)

    def reuse(self) -> float:
        """How often, on average, a row that is tested at all is tested."""
        positions = self.tested()[0]
        return 1.0 if self.fold is not None else len(positions) / len(np.unique(positions))

    def by_row(self, values: Floats, n: int) -> Floats:
        """Each row's mean over the splits that test it, and NaN if none does."""
        if self.fold is not None:
            return values
        positions, sums = self.tested()[0], np.zeros((n, *values.shape[1:]))
        np.add.at(sums, positions, values)
        counts = np.bincount(positions, minlength=n)
        return sums / per_column(np.where(counts > 0, counts, np.nan), sums)

    def as_positions(self) -> list[tuple[Ints, Ints]] | None:
        return (
            None
            if self.splits is None
            else [(np.flatnonzero(train), np.flatnonzero(test)) for train, test in self.splits]
        )


def read_split(number: int, pair: Any, unit_of: NDArray[Any]) -> Split:
    n = len(unit_of)
    if not isinstance(pair, tuple | list) or len(pair) != 2:
        raise TypeError("splits must be a number, a splitter, or a list of (train, test) pairs of row positions.")
    train = _row_mask(f"The training set of split {number}", pair[0], n)
    test = _row_mask(f"The test set of split {number}", pair[1], n)
    if (shared := test & np.isin(unit_of, unit_of[train])).any():
        row = int(shared.argmax())
        what = "it" if train[row] else "another of its group"
        raise ValueError(f"Split {number} tests on row {row}, and also trains on {what}.")
    return Split(train, test)


def _row_mask(name: str, given: Any, n: int) -> Bools:
    """A set of rows, given as positions or as a mask."""
    rows = checks.vector(name, given)
    if rows.dtype == bool and len(rows) == n:
        return rows
    if rows.dtype.kind not in "iu" or ((rows < 0) | (rows >= n)).any() or len(np.unique(rows)) < len(rows):
        raise ValueError(f"{name} must hold distinct positions from 0 to {n - 1}.")
    return np.bincount(rows.astype(np.int64), minlength=n) > 0
