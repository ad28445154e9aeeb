"""The least L1 norm whose residual lies in a ball. Radii are shares of the null model's residual."""

from __future__ import annotations

import numpy as np
from scipy.sparse.linalg import LinearOperator, lsmr

from ...._arrays import MEGABYTE, State
from ...._model.losses.ball import Ball
from ...._model.losses.least_squares import LeastSquares
from ...._model.penalties.norms import WeightedL1
from ...._running.lapack import lstsq
from ...._running.tasks import checkpoint
from ..blocks import ImplicitBlock
from .solver import ROUGH_TOLERANCE, UNPENALIZED_TOLERANCE, strides
from .working import Subproblem, WorkingSet

_TOLERANCE = 1e-10
_QUICK_STEPS, _MOST_STEPS, _LARGEST_COPY = 200, 20_000, 512 * MEGABYTE
_DEEPEST, _NEARLY_EXACT = 1e-9, 3e-3


def least_radius(working: WorkingSet, enough: float) -> float:
    """That of least squares, or any that is found on the way and is small enough."""
    problem, target = working.problem, working.target
    if working.whole is not None:
        return float(target[-1])
    block = ImplicitBlock(problem, np.flatnonzero(problem.eligible), target)

    def times(coefficients: np.ndarray) -> np.ndarray:
        checkpoint()
        return block.times(coefficients)

    shape = len(target), len(block.columns)
    can_copy = 8 * shape[0] * shape[1] <= _LARGEST_COPY
    operator = LinearOperator(shape, times, block.transpose_times, dtype=float)
    steps = _QUICK_STEPS if can_copy else _MOST_STEPS
    slopes = lsmr(operator, target, atol=1e-15, btol=enough / 2, conlim=0, maxiter=steps)[0]
    if np.linalg.norm(target - block.times(slopes)) > enough and can_copy:
        slopes = lstsq(block.transposed(np.arange(shape[1])).T, target, cond=1e-11, lapack_driver="gelsy")[0]
    return float(np.linalg.norm(target - block.times(slopes)))


def fit_within(working: WorkingSet, radius: float, effort: State) -> int:
    """Rough lassos lead to a strength that reaches the ball. Their residual is then nearly the multiplier."""
    norm, squares = WeightedL1(np.ones(len(working.penalized))), LeastSquares(working.target)
    outcome = working.descend(Subproblem(squares, norm, 0.0), UNPENALIZED_TOLERANCE, effort)
    if working.noise() <= radius:
        return outcome
    # On wide data, lassos that come any nearer to an exact fit are slower than the ball itself.
    is_wide = len(working.penalized) >= working.problem.design.n - 1
    near_enough = max(radius, _NEARLY_EXACT * is_wide)
    strength = largest = norm.dual(working.scores())
    for strength in strides(largest, 0.0, _DEEPEST):
        working.minimize(Subproblem(squares, norm, strength), ROUGH_TOLERANCE * strength, effort)
        if working.noise() <= near_enough:
            break
    if working.noise() > radius:
        # The columns at hand may be too few to reach the ball.
        working.take_all()
    return working.minimize(Subproblem(Ball(working.target, radius), norm, strength), _TOLERANCE, effort)
