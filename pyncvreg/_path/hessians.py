"""What the tests of convexity share."""

from __future__ import annotations

import numpy as np

from .._arrays import Floats, Ints
from .._compile.jit import kernel
from .._matrix.base import Subset
from .._matrix.vectors import dot
from .._running.tasks import checkpoint

_SMALL, _SQUARE = 96, 1024
ROUNDING = 1e-12
"""A zero eigenvalue, as from duplicate unpenalized columns, must not be rounded into a negative one."""


def weighted_hessian(subset: Subset, positions: Ints, weights: Floats, *, intercept: bool) -> tuple[Floats, Floats]:
    """With any intercept minimized out; and the diagonal from before that."""
    hessian = subset.gram(positions, weights)
    curvature = hessian.diagonal().copy()
    if intercept:
        sums = subset.transpose_times(weights, positions)
        hessian -= np.outer(sums, sums) / (len(weights) * weights.sum())
    return hessian, curvature


def definite_order(hessian: Floats, less: Floats) -> int:
    """The order of the largest positive definite leading block of hessian - diag(less). It overwrites hessian."""
    if not len(less):
        return 0
    if len(less) <= _SMALL:
        return _factor_small(np.ascontiguousarray(hessian), np.ascontiguousarray(less))
    from .._running.lapack import dpotrf, solve_triangular

    np.fill_diagonal(hessian, hessian.diagonal() * (1 + ROUNDING) - less)
    lower, size = hessian.T, len(less)
    # Cholesky's method, in squares that are each soon done. Only a large matrix has more than one.
    squares = [slice(start, start + _SQUARE) for start in range(0, size, _SQUARE)]
    for k, rows in enumerate(squares):
        for columns in squares[: k + 1]:
            checkpoint()
            done = slice(columns.start)
            if columns.start:
                lower[rows, columns] -= lower[rows, done] @ lower[columns, done].T
            if columns != rows:
                lower[rows, columns] = solve_triangular(lower[columns, columns], lower[rows, columns].T, lower=True).T
        lower[rows, rows], failed_at = dpotrf(lower[rows, rows], lower=True, overwrite_a=True, clean=False)
        if failed_at:
            return rows.start + int(failed_at) - 1
    return size


@kernel
def _factor_small(lower: Floats, less: Floats) -> int:
    """Cholesky's method, as far as it goes. Importing LAPACK would take longer than all the rest of a small fit."""
    for j in range(len(lower)):
        pivot = lower[j, j] * (1 + ROUNDING) - less[j] - dot(lower[j], lower[j], j)
        if pivot <= 0:
            return j
        inverse = 1 / pivot**0.5
        for i in range(j + 1, len(lower)):
            lower[i, j] = (lower[i, j] - dot(lower[i], lower[j], j)) * inverse
    return len(lower)
