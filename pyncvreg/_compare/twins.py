"""Columns that duplicate or complement one another, and so are one column once standardized."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._arrays import Bools, Floats, Ints, blocks
from .._fit.fitted import Fitted

_SAME = 1e-9


class Twin(NamedTuple):
    column: int
    first: int
    """The earliest column of its kind."""
    sign: float


def find_twins(fitted: Fitted, rows: Bools) -> list[Twin]:
    """On these rows of X, among columns of one penalty factor."""
    matrix, factors, n = fitted.data().matrix, fitted.options.penalty_factor, int(rows.sum())

    def standardized(which: Ints) -> Floats:
        values = matrix.columns(which)[rows]
        return (values - values.mean(axis=0)) / np.where(np.ptp(values, axis=0) > 0, values.std(axis=0), np.inf)

    # Twins have products of one size with any vector, so sorting by those brings them together.
    varying, probe = np.flatnonzero(fitted.scaling.varies), np.random.default_rng(0).standard_normal(n) / n
    products = np.concatenate([[], *(probe @ standardized(varying[part]) for part in blocks(len(varying), n))])
    order = np.argsort(np.abs(products))
    ends = np.flatnonzero(np.diff(np.abs(products[order])) > _SAME) + 1
    found = []
    for run in (np.sort(run) for run in np.split(order, ends) if len(run) > 1 and products[run].all()):
        columns, signs = varying[run], np.sign(products[run] * products[run[0]])
        values = standardized(columns) * signs
        same = (np.abs(values - values[:, :1]).max(axis=0) < _SAME) & (factors[columns] == factors[columns[0]])
        found += [Twin(int(columns[k]), int(columns[0]), float(signs[k])) for k in np.flatnonzero(same)[1:]]
    return found
