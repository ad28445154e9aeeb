"""How rows are divided: into folds, or into other training and test sets."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arguments import checks
from .._arguments.keywords import explains_arguments
from .._arrays import Bools, Floats, Ints
from .._fit.fitting import Request
from .._matrix.base import per_column
from .._problem.inputs import Rows, label_codes
from .._problem.pairing import Pairing
from .._random.stream import RRandom, as_stream

# How a cross-validation divides the rows: into folds, or into any other training and test sets.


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


# Which fold each row belongs to.


DEFAULT_FOLDS = 10


@explains_arguments
def assign_fold(y: Any, folds: int = DEFAULT_FOLDS, *, seed: int | RRandom | None = None) -> Ints:
    """Assign each row to a fold at random, as cross-validation does.

    As in R, only two classes are spread evenly. A multinomial cross-validation spreads any number of them by itself.

    In R: `assign_fold`.

    Parameters
    ----------
    y : vector (R: y)
        The response. If it has exactly two values, each is spread evenly over the folds.
    folds : int (R: folds)
        The number of folds.
    seed : int or RRandom (R: seed)
        The seed of the random draws. `seed=k` gives those of R after `set.seed(k)`. By default each call differs.

    Returns
    -------
    array
        Each row's fold, from 1, for use as the `fold` of `cv_ncvreg`.

    Examples
    --------
    >>> import pyncvreg as ncv
    >>> ncv.assign_fold([0, 0, 0, 0, 0, 0, 1, 1, 1], 3, seed=1)
    array([1, 1, 3, 3, 2, 2, 3, 1, 2])
    """
    values = checks.vector("y", Pairing().take("y", y))
    checks.require("y", values, ~checks.missing(values), "must have no missing values")
    return _draw(values, _check_count("folds", folds, len(values), "values in y"), as_stream(seed))


def choose_folds(request: Request, nfolds: Any, fold: Any, groups: Any, random: RRandom) -> Division:
    """Folds numbered from 1, for the rows in the user's order."""
    observations = request.data.rows
    n = len(observations)
    outcome = request.options.family_class.outcome(observations.y)
    groups = request.data.pairing.take("groups", groups)
    group_of = None if groups is None else label_codes("groups", groups, n)
    if fold is not None:
        division = _given_folds(request.data.pairing, fold, outcome, groups)
        _check_given(division, nfolds, group_of)
        return division

    rows = observations.bind(request.options)[1]
    rows = np.arange(n) if rows is None else rows
    # Rows of weight zero take no part in the draw, so that it is the draw for the data without them.
    labels = np.ones(n, np.int64)
    draw = _draw_by_class if request.options.family_class.deals_folds_by_class else _draw
    if group_of is None:
        labels[rows] = draw(outcome[rows], _check_count("nfolds", nfolds, len(rows), "rows"), random)
        return Division(labels)
    _, first, member_of = np.unique(group_of[rows], return_index=True, return_inverse=True)
    group_outcome = outcome[rows][first]
    strata = group_outcome if (group_outcome[member_of] == outcome[rows]).all() else np.zeros(len(first))
    fold_of_group = np.ones(group_of.max() + 1, np.int64)
    fold_of_group[group_of[rows][first]] = draw(strata, _check_count("nfolds", nfolds, len(first), "groups"), random)
    return Division(fold_of_group[group_of])


def _draw(values: NDArray[Any], count: int, random: RRandom) -> Ints:
    labels = np.arange(len(values)) % count + 1
    like_first = values == values[0]
    others = values[~like_first]
    if not len(others) or (others != others[0]).any():
        return labels[random.sample(len(labels))]
    result, split = np.empty_like(labels), int(like_first.sum())
    result[like_first] = labels[:split][random.sample(split)]
    result[~like_first] = labels[split:][random.sample(len(others))]
    return result


def _draw_by_class(classes: NDArray[Any], count: int, random: RRandom) -> Ints:
    """The folds are dealt to one class after another, so each class and the whole are spread as evenly as can be."""
    shuffled, result = random.sample(len(classes)), np.empty(len(classes), np.int64)
    result[shuffled[np.argsort(classes[shuffled], kind="stable")]] = np.arange(len(classes)) % count + 1
    return result


def _check_count(name: str, folds: Any, available: int, unit: str) -> int:
    count = checks.whole_number(name, folds, at_least=2)
    if count > available:
        raise ValueError(f"{name}={count} is more than the {available} {unit}.")
    return count


def _given_folds(pairing: Pairing, fold: Any, outcome: NDArray[Any], groups: Any) -> Division:
    n = len(outcome)
    if hasattr(fold, "get_n_splits") and not isinstance(fold, type):
        fold = fold.split(np.zeros((n, 1)), outcome, groups)
    fold = list(fold) if isinstance(fold, Iterator) else fold
    fold = pairing.take("fold", fold)
    if isinstance(fold, str | type) or not np.iterable(fold):
        raise TypeError(
            f"fold must be a label for each row or a splitter, not {fold!r}. For a number of folds, use nfolds."
        )
    is_list = isinstance(fold, list | tuple) and len(fold) > 0
    if is_list and all(isinstance(pair, list | tuple) and len(pair) == 2 for pair in fold):
        return _from_pairs(fold, n)
    return Division(label_codes("fold", fold, n) + 1)


def _from_pairs(pairs: Any, n: int) -> Division:
    """Folds, if that is what the splits are."""
    splits = [read_split(number, pair, np.arange(n)) for number, pair in enumerate(pairs, start=1)]
    for number, split in enumerate(splits, start=1):
        if not split.test.any():
            raise ValueError(f"The test set of split {number} is empty.")
    tests = np.array([split.test for split in splits])
    if (tests.sum(axis=0) == 1).all() and all((split.train != split.test).all() for split in splits):
        return Division(tests.argmax(axis=0) + 1)
    return Division(None, splits)


def _check_given(division: Division, nfolds: Any, group_of: Ints | None) -> None:
    count = len(division.numbers())
    if count < 2 and division.fold is not None:
        raise ValueError("fold must have at least two different labels.")
    if checks.whole_number("nfolds", nfolds, at_least=2) not in (DEFAULT_FOLDS, count):
        raise ValueError(f"nfolds={nfolds}, but fold has {count} different labels. Give only one of them.")
    if group_of is None:
        return
    for train, test in map(division.split, division.numbers()):
        if (parted := test & np.isin(group_of, group_of[train])).any():
            raise ValueError(f"fold puts rows of one of the groups in different folds, first at row {parted.argmax()}.")


# Repeated divisions of the rows into a training set and a test set.


DEFAULT_TEST_SIZE = 0.25


def choose_splits(request: Request, splits: Any, test_size: Any, groups: Any, random: RRandom) -> list[Split]:
    """Rows of weight zero are in neither set, and take no part in the draw."""
    observations = request.data.rows
    n, used = len(observations), observations.weights_or_ones() > 0
    outcome = request.options.family_class.outcome(observations.y)
    unit_of = np.arange(n) if observations.groups is None else observations.groups
    if hasattr(splits, "get_n_splits") or np.iterable(splits):
        if test_size is not None:
            raise ValueError("test_size applies only when splits is a number.")
        pairs = splits.split(np.zeros((n, 1)), outcome, groups) if hasattr(splits, "get_n_splits") else splits
        given = [read_split(number, pair, unit_of) for number, pair in enumerate(pairs, start=1)]
        if not given:
            raise ValueError("splits is empty.")
        return [Split(train & used, test & used) for train, test in given]

    count = checks.whole_number("splits", splits, at_least=1)
    share = DEFAULT_TEST_SIZE if test_size is None else checks.number("test_size", test_size, above=0, below=1)
    units, first, member_of = np.unique(unit_of[used], return_index=True, return_inverse=True)
    unit_outcome = outcome[used][first]
    stratified = len(np.unique(unit_outcome)) == 2 and (unit_outcome[member_of] == outcome[used]).all()
    strata = [units[unit_outcome == value] for value in np.unique(unit_outcome)] if stratified else [units]
    sizes = [round(len(stratum) * (1 - share)) for stratum in strata]
    if not 0 < sum(sizes) < len(units):
        empty, kind = "test" if sum(sizes) else "training", "rows" if groups is None else "groups"
        raise ValueError(f"test_size={share:g} leaves none of the {len(units)} {kind} for the {empty} set.")

    def draw() -> Split:
        drawn = [stratum[random.sample(len(stratum), size)] for stratum, size in zip(strata, sizes, strict=True)]
        train = np.isin(unit_of, np.concatenate(drawn))
        return Split(train & used, ~train & used)

    return [draw() for _ in range(count)]
