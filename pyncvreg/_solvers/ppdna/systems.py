"""Linear systems in the active columns, each solved in the way that suits its size."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..._arrays import Floats, Ints
from ..._model.proximal_losses import DiagonalPlusRankOne
from ..._running.lapack import dposv
from ..._running.tasks import checkpoint
from .blocks import Block, Merged

_MOST_CG_STEPS = 300
_CG_TOLERANCE = 1e-3


def solve_dual_system(
    block: Block, active: Ints, weights: Floats, level: float, spike: Floats, right: Floats
) -> Floats:
    """Solve (level I + spike spike' + A diag(weights) A') x = right, where A has only the active columns."""
    n, solution = len(right), None
    if min(len(active), n) <= block.largest_factorization:
        solve = _solve_by_columns if len(active) < n else _solve_by_rows
        solution = solve(block, active, weights, level, spike, right)
    if solution is not None:
        return solution
    all_weights = block.spread(active, weights)
    return conjugate_gradients(
        lambda x: level * x + (spike @ x) * spike + block.times(all_weights * block.transpose_times(x)), right
    )


def solve_definite(matrix: Floats, right: Floats) -> Floats | None:
    """None if the matrix is not positive definite. It is overwritten."""
    _, solution, failed = dposv(matrix.T, right, lower=True, overwrite_a=True)
    return None if failed else solution


def conjugate_gradients(times: Callable[[Floats], Floats], right: Floats) -> Floats:
    """An approximate solution, and a direction of descent even if the matrix proves not to be positive definite."""
    solution, residual, direction = np.zeros(len(right)), right.copy(), right.copy()
    squares = float(right @ right)
    goal = _CG_TOLERANCE**2 * squares
    for _ in range(_MOST_CG_STEPS):
        checkpoint()
        image = times(direction)
        curvature = float(direction @ image)
        if not curvature > 0:
            return solution + direction
        solution += squares / curvature * direction
        residual -= squares / curvature * image
        previous, squares = squares, float(residual @ residual)
        if squares <= goal:
            break
        direction = residual + squares / previous * direction
    return solution


def _solve_by_columns(
    block: Block, active: Ints, weights: Floats, level: float, spike: Floats, right: Floats
) -> Floats | None:
    """By the Woodbury identity, with the spike as one more column."""
    size = len(active)
    matrix = np.empty((size + 1, size + 1))
    matrix[:size, :size] = block.gram(active)
    matrix[size, :size] = matrix[:size, size] = block.transpose_times(spike)[active]
    matrix[size, size] = spike @ spike + level
    matrix.flat[: -1 : size + 2] += level / weights
    inner = solve_definite(matrix, np.append(block.transpose_times(right)[active], spike @ right))
    if inner is None:
        return None
    return (right - block.times(block.spread(active, inner[:size])) - inner[size] * spike) / level


def _solve_by_rows(
    block: Block, active: Ints, weights: Floats, level: float, spike: Floats, right: Floats
) -> Floats | None:
    matrix = block.outer(active, weights)
    matrix += np.outer(spike, spike)
    matrix.flat[:: len(right) + 1] += level
    return solve_definite(matrix, right)


# Linear systems in the merged columns B, each solved in the way that suits its size.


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
