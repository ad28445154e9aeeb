"""LU factors that follow their matrix as rows and columns come and go together, at a cost of size**2 each.

The matrix is near to a symmetric one, so they are kept as a Cholesky factor is: with no pivoting, and one diagonal.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...._arrays import Floats, Ints, State, aligned_empty, new_state, padded
from ...._compile.jit import compiled, compiled_methods
from ...._compile.lanes import Lanes, lanewise
from ...._matrix.vectors import copy, dot
from ...shared.cholesky import solve_transposed, solve_upper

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
