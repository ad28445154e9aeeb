"""A Cholesky factor that follows its matrix as columns come and go, at a cost of size**2 each."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Ints, State, aligned_empty, new_state, padded
from ..._compile.jit import compiled
from ..._matrix.vectors import add_scaled, dot
from .iterates.gram import GramBlock

_LEAST_PIVOT = 1e-11
_INDEFINITE = -1e-9
_SIZE = np.dtype([("size", "i8")])


class Cholesky(NamedTuple):
    """upper.T @ upper is the Gram matrix of `columns`, plus diag(shifts)."""

    upper: Floats
    columns: Ints
    shifts: Floats
    holds: np.ndarray
    """For each column of X, whether it is here."""
    work: Floats
    state: State


def new_factor(capacity: int, p: int) -> Cholesky:
    upper = aligned_empty(capacity, padded(capacity) | 8)
    columns, holds = np.empty(capacity, np.int64), np.zeros(p, bool)
    return Cholesky(upper, columns, np.empty(capacity), holds, np.empty(capacity), new_state(_SIZE))


@compiled
def append(factor: Cholesky, block: GramBlock, j: int, shift: float) -> bool:
    """Add a column, and say whether the matrix is still positive semidefinite.

    A pivot that is not positive is replaced by its size, so the factor always gives a direction of descent: along
    a null space it runs until a coefficient reaches zero, and along negative curvature it leads off the saddle.
    """
    size, work, row = factor.state["size"], factor.work, block.gram[block.slots[j]]
    for k in range(size):
        work[k] = row[block.slots[factor.columns[k]]]
    solve_transposed(factor.upper, work, size)
    pivot = row[block.slots[j]] + shift - dot(work, work, size)
    used = abs(pivot) if abs(pivot) > _LEAST_PIVOT else _LEAST_PIVOT
    for k in range(size):
        factor.upper[k, size] = work[k]
    factor.upper[size, size] = math.sqrt(used)
    factor.columns[size], factor.holds[j] = j, True
    factor.shifts[size] = shift if used == pivot else math.nan
    factor.state["size"] = size + 1
    return pivot > _INDEFINITE


@compiled
def keep_matching(factor: Cholesky, wanted: Floats) -> None:
    """Drop each column whose shift is not the wanted one; NaN matches nothing."""
    size = factor.state["size"]
    first, removal_cost = size, 0.0
    for k in range(size - 1, -1, -1):
        if factor.shifts[k] != wanted[factor.columns[k]]:
            first, removal_cost = k, removal_cost + 2.0 * (size - k) ** 2 + k * (size - k)
    rebuild = removal_cost > (float(size) ** 3 - float(first) ** 3) / 3
    for k in range(size - 1, first - 1, -1):
        if rebuild or factor.shifts[k] != wanted[factor.columns[k]]:
            _remove(factor, k)


@compiled
def solve(factor: Cholesky, vector: Floats) -> None:
    solve_transposed(factor.upper, vector, factor.state["size"])
    solve_upper(factor.upper, vector, factor.state["size"])


@compiled
def solve_upper(upper: Floats, vector: Floats, size: int) -> None:
    for k in range(size - 1, -1, -1):
        row = upper[k]
        vector[k] = (vector[k] - dot(row[k + 1 :], vector[k + 1 :], size - k - 1)) / row[k]


@compiled
def solve_transposed(upper: Floats, vector: Floats, size: int) -> None:
    for k in range(size):
        row = upper[k]
        vector[k] /= row[k]
        add_scaled(vector[k + 1 :], -vector[k], row[k + 1 :], size - k - 1)


@compiled
def _remove(factor: Cholesky, position: int) -> None:
    """Givens rotations fold the removed row into those below it."""
    upper, carried, last = factor.upper, factor.work, factor.state["size"] - 1
    factor.holds[factor.columns[position]] = False
    factor.state["size"] = last
    for k in range(position + 1):
        tail = upper[k][position:]
        for m in range(last - position):
            tail[m] = tail[m + 1]
    for m in range(position, last):
        carried[m] = upper[position, m]
    for k in range(position, last):
        factor.columns[k], factor.shifts[k] = factor.columns[k + 1], factor.shifts[k + 1]
        new, old, rest = upper[k][k:], upper[k + 1][k + 1 :], carried[k:]
        radius = math.sqrt(old[0] ** 2 + rest[0] ** 2)
        cosine, sine = old[0] / radius, rest[0] / radius
        for m in range(last - k):
            new[m], rest[m] = cosine * old[m] + sine * rest[m], cosine * rest[m] - sine * old[m]
