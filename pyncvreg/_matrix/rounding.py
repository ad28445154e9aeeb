"""Columns that differ by rounding alone: from a constant, or from each other."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from .._arrays import Floats, Ints, blocks
from .base import ColumnSummary, Matrix

# Telling variation from the rounding of a type that is narrower than float64.


# A sum of a thousand float32 numbers is off by about 4 epsilons. In float16, where that would be 0.4%, sums are
# accumulated in a wider type and rounded once.
_EPSILONS_OF_NOISE = 8
_COARSE = 1e-4


def epsilon_of(dtype: DTypeLike) -> float:
    """The relative spacing of a type's numbers; 0 if it rounds no more than float64 does."""
    kind: np.dtype[Any] = np.dtype(dtype)
    return float(np.finfo(kind).eps) if kind.kind == "f" and kind.itemsize < 8 else 0.0


def discount_rounding(matrix: Matrix, epsilon: Floats | float, shares: Floats, summary: ColumnSummary) -> None:
    """Set the spread to 0 where rounding explains it. Whole numbers that the type holds exactly were not rounded."""
    if not np.count_nonzero(epsilon):
        return
    size = epsilon * np.abs(summary.mean)
    noise = np.where(np.greater(epsilon, _COARSE), 1, _EPSILONS_OF_NOISE) * size
    doubtful = np.flatnonzero(summary.varies() & (summary.sd <= noise))
    for part in blocks(len(doubtful), len(shares)):
        columns = doubtful[part]
        whole = (matrix.columns(columns)[shares > 0] % 1 == 0).all(axis=0)
        # From 2 / epsilon on, every number of the type is whole, and not every whole number is of the type.
        summary.sd[columns[~whole | (size[columns] >= 2)]] = 0.0


# Columns that duplicate or complement one another, and so are one column once standardized.


SAME = 1e-9


def equal_runs(keys: Floats, tolerance: float) -> list[Ints]:
    """The positions of each two or more keys that are equal."""
    order = keys.argsort()
    ordered = keys[order]
    apart = ordered[1:] - ordered[:-1] > tolerance
    return [] if apart.all() else [run for run in np.split(order, np.flatnonzero(apart) + 1) if len(run) > 1]


def duplicates_among(runs: list[Ints], products: Floats, standardized: Callable[[Ints], Floats]) -> Iterator[Ints]:
    """Of each run of columns whose products with a vector have one size, those that are its first, up to sign."""
    for run in runs:
        signed = standardized(run) * np.sign(products[run])
        yield run[np.abs(signed - signed[:, :1]).max(axis=0) < SAME]
