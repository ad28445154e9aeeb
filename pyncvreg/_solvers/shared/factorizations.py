"""Factorizations that the solvers keep up to date, or work from."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Ints, State, aligned_empty, new_state, padded
from ..._compile.jit import compiled, compiled_methods
from ..._compile.lanes import Lanes, lanewise
from ..._matrix.vectors import add_scaled, copy, dot
from ..._running.lapack import dpstrf, solve_triangular
from ..._running.tasks import checkpoint
from .iterates.linear import GramBlock

# A Cholesky factor that follows its matrix as columns come and go, at a cost of size**2 each.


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


# A least squares problem with no more rows than columns, from its Gram matrix.


class GramFactor(NamedTuple):
    upper: Floats
    """The pivoted Cholesky factor, with a row for each unit of rank."""
    pivots: Ints
    """The order of its columns."""
    target: Floats
    """The vector whose products with those columns are the scores."""


def factor_gram(gram: Floats, scores: Floats) -> GramFactor:
    checkpoint()
    factor, pivots, rank, _ = dpstrf(gram)
    checkpoint()
    upper, pivots = np.triu(factor[:rank]), pivots - 1
    return GramFactor(upper, pivots, solve_triangular(upper[:, :rank], scores[pivots[:rank]], trans="T"))


# LU factors that follow their matrix as rows and columns come and go together, at a cost of size**2 each.
#
# The matrix is near to a symmetric one, so they are kept as a Cholesky factor is: with no pivoting, and one diagonal.


_LU_STATE = np.dtype([("size", "i8")])


@compiled_methods
class Factors(NamedTuple):
    """The matrix is left.T @ right, and both are upper triangular."""

    left: Floats
    right: Floats
    labels: Ints
    row: Floats
    column: Floats
    state: State

    def append(self, label: int, corner: float, least: float) -> float:
        """Border the matrix with `row`, `column` and `corner`. Returns the pivot.

        The factors take its size, and no less than `least`, so that they lead away from an unstable solution.
        """
        size = self.state["size"]
        solve_transposed(self.left, self.column, size)
        solve_transposed(self.right, self.row, size)
        pivot = corner - dot(self.row, self.column, size)
        for k in range(size):
            self.left[k, size], self.right[k, size] = self.row[k], self.column[k]
        self.left[size, size] = self.right[size, size] = math.sqrt(abs(pivot) if abs(pivot) > least else least)
        self.labels[size], self.state["size"] = label, size + 1
        return pivot

    def remove(self, position: int) -> None:
        """Fold a row of each factor into those below it. If that spoils a pivot, the rest are dropped too."""
        left, right, last = self.left, self.right, self.state["size"] - 1
        _close_gap(left, position, last, self.row)
        _close_gap(right, position, last, self.column)
        self.state["size"] = position
        for k in range(position, last):
            old, from_left, from_right = left[k + 1, k + 1], self.row[k], self.column[k]
            pivot = old * old + from_left * from_right
            if not pivot > old * old / 100:
                return
            scale = 1 / math.sqrt(pivot)
            cosine, from_left, from_right = old * scale, from_left * scale, from_right * scale
            _rotate(left[k][k:], left[k + 1][k + 1 :], self.row[k:], cosine, from_right, from_left, last - k)
            _rotate(right[k][k:], right[k + 1][k + 1 :], self.column[k:], cosine, from_left, from_right, last - k)
            self.labels[k], self.state["size"] = self.labels[k + 1], k + 1

    def solve(self, vector: Floats) -> None:
        solve_transposed(self.left, vector, self.state["size"])
        solve_upper(self.right, vector, self.state["size"])


def new_factors(capacity: int) -> Factors:
    left, right = (aligned_empty(capacity, padded(capacity) | 8) for _ in range(2))
    row, column = aligned_empty(capacity), aligned_empty(capacity)
    return Factors(left, right, np.empty(capacity, np.int64), row, column, new_state(_LU_STATE))


@compiled
def _close_gap(upper: Floats, position: int, last: int, removed_row: Floats) -> None:
    for k in range(position + 1):
        copy(upper[k][position:], upper[k][position + 1 :], last - position)
    copy(removed_row[position:], upper[position][position:], last - position)


@lanewise()
def _rotate(new: Lanes, old: Lanes, rest: Lanes, cosine: Lanes, other_sine: Lanes, own_sine: Lanes) -> None:
    new.assign(cosine * old + other_sine * rest)
    rest.assign(cosine * rest - own_sine * old)
