"""Repeated divisions of the rows into a training set and a test set."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._arguments import checks
from .._fit.fitting import Request
from .._random import RRandom
from .division import Split, read_split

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
