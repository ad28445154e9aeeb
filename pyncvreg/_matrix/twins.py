"""Columns that duplicate or complement one another, and so are one column once standardized."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from .._arrays import Floats, Ints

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
