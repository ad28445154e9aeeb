"""Linear systems in the merged columns B, each solved in the way that suits its size."""

from __future__ import annotations

import numpy as np

from ...._arrays import Floats
from ...._model.losses.base import DiagonalPlusRankOne
from ..systems import conjugate_gradients, solve_definite
from .columns import Merged


def solve_primal(merged: Merged, hessian: DiagonalPlusRankOne, ridges: Floats, right: Floats) -> Floats | None:
    """Solve (B' hessian B + diag(ridges)) x = right. None if the matrix is singular."""
    if merged.transposed is None:
        return conjugate_gradients(lambda x: merged.transpose_times(hessian.times(merged.times(x))) + ridges * x, right)
    matrix = _products(merged.transposed, hessian.diagonal, ridges)
    if hessian.spike is not None:
        image = merged.transposed @ hessian.spike
        matrix += np.outer(hessian.weight * image, image)
    return solve_definite(matrix, right)


def solve_dual(merged: Merged, jacobian: DiagonalPlusRankOne, ridges: Floats, right: Floats) -> Floats:
    """Solve (jacobian + B diag(1 / ridges) B') x = right, for a Jacobian whose diagonal is positive."""
    spike, solutions = jacobian.spike, None
    if merged.transposed is not None:
        rights = right[None] if spike is None else np.array([right, spike])
        solutions = _solve_without_spike(merged.transposed, jacobian.diagonal, ridges, rights)
    if solutions is None:
        return conjugate_gradients(
            lambda x: jacobian.times(x) + merged.times(merged.transpose_times(x) / ridges), right
        )
    if spike is None:
        return solutions[0]
    plain, image = solutions
    return plain - jacobian.weight * (spike @ plain) / (1 + jacobian.weight * (spike @ image)) * image


def _solve_without_spike(transposed: Floats, diagonal: Floats | float, ridges: Floats, rights: Floats) -> Floats | None:
    """A row for each right-hand side. With fewer groups than rows, by the Woodbury identity."""
    rank, rows = transposed.shape
    if not rank:
        return rights / diagonal
    if rank >= rows:
        solutions = solve_definite(_products(transposed.T, 1 / ridges, diagonal), rights.T)
        return None if solutions is None else solutions.T
    inner = solve_definite(_products(transposed, 1 / diagonal, ridges), transposed @ (rights / diagonal).T)
    return None if inner is None else (rights - inner.T @ transposed) / diagonal


def _products(vectors: Floats, weights: Floats | float, diagonal: Floats | float) -> Floats:
    """vectors @ diag(weights) @ vectors.T + diag(diagonal)."""
    if isinstance(weights, np.ndarray):
        vectors, weights = vectors * np.sqrt(weights), 1.0
    matrix: Floats = vectors @ vectors.T
    if weights != 1:
        matrix *= weights
    matrix.flat[:: len(matrix) + 1] += diagonal
    return matrix
