"""One proximal point step, solved on its dual by semi-smooth Newton.

From coefficients c0 with fitted values z0, the step minimizes

    loss(z) + tau |z - z0|**2 / 2 + penalty(c) + sigma |c - c0|**2 / 2

subject to z = A c. For a multiplier u the minimizers are the two proximal maps: z at v = tau z0 - u, and c at
x = sigma c0 + A'u. The dual function, to be minimized, is convex and has the gradient A c - z, whose Jacobian involves
only one column for each group of tied coefficients.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from ...._arrays import Floats, State
from ...._model.proximal_losses import DiagonalPlusRankOne
from ...._running.tasks import checkpoint
from ...shared.protocol import CONVERGED, SATURATED, UNFINISHED
from ..blocks import Merged
from ..systems import solve_dual
from .objective import Objective, Point, newton_moves

_MOST_NEWTON_STEPS = 40
_MOST_TRIALS, _FLAT_ENOUGH, _GROWTH = 30, 0.05, 4
# A duality gap below the proximal terms is enough for the objective to fall.
_GAP_SHARE = 0.5
_DAMPING, _LEAST_DAMPING, _MOST_DAMPING = 0.1, 1e-12, 1e-2
_ROUNDING = 1e-14


class ProximalStep(NamedTuple):
    point: Point
    multiplier: Floats
    newton_steps: int
    solved: bool


class _Minimizers(NamedTuple):
    """The minimizers at one multiplier."""

    v: Floats
    x: Floats
    z: Floats
    jacobian: DiagonalPlusRankOne
    coefficients: Floats


class _Dual(NamedTuple):
    objective: Objective
    sigma: float
    tau: float

    def at(self, v: Floats, x: Floats) -> _Minimizers:
        return _Minimizers(v, x, *self.objective.loss.prox(v, self.tau), self.objective.prox(x, self.sigma))


def proximal_step(objective: Objective, start: Point, multiplier: Floats, sigma: float, tau: float) -> ProximalStep:
    columns, dual, newton_steps = objective.columns, _Dual(objective, sigma, tau), 0
    trial = dual.at(tau * start.fitted - multiplier, sigma * start.coefficients + columns.transpose_times(multiplier))
    while True:
        checkpoint()
        merged = Merged(columns, objective.jacobian(trial.coefficients))
        fitted = merged.times(merged.jacobian.gather(trial.coefficients))
        descent = trial.z - fitted
        error = math.sqrt(descent @ descent)
        # The loss's Jacobian can be zero, and the columns' part of the system grows as sigma shrinks.
        damping = max(_DAMPING * min(error, _MOST_DAMPING), _LEAST_DAMPING / sigma)
        jacobian = trial.jacobian._replace(diagonal=trial.jacobian.diagonal + damping)
        # To second order, both of these are twice what they stand for.
        gap = float(descent @ (descent / jacobian.diagonal))
        move, change = trial.coefficients - start.coefficients, fitted - start.fitted
        solved = error < _ROUNDING or gap <= _GAP_SHARE * float(sigma * (move @ move) + tau * (change @ change))
        if solved or newton_steps == _MOST_NEWTON_STEPS:
            break
        direction = solve_dual(merged, jacobian, objective.ridges(merged.jacobian.rank, sigma), descent)
        moved = _line_search(dual, trial, direction, -float(descent @ direction))
        newton_steps += 1
        if moved is trial:
            break
        trial = moved
    multiplier = tau * start.fitted - trial.v
    return ProximalStep(
        objective.at(trial.coefficients, fitted, multiplier, start.curvature), multiplier, newton_steps, solved
    )


def _line_search(dual: _Dual, start: _Minimizers, direction: Floats, first_slope: float) -> _Minimizers:
    """A step long enough to halve the slope. If it overshoots, nearly the minimum, by regula falsi (Illinois).

    It compares slopes, which keep their digits where differences of values have lost them.
    """
    if not first_slope < 0:
        return start
    image = dual.objective.columns.transpose_times(direction)
    low, high, low_slope, high_slope = 0.0, math.inf, first_slope, 0.0
    length, best, was_short = 1.0, start, None
    for _ in range(_MOST_TRIALS):
        trial = dual.at(start.v - length * direction, start.x + length * image)
        slope = first_slope + float(image @ (trial.coefficients - start.coefficients) - direction @ (trial.z - start.z))
        is_short = slope < 0
        if abs(slope) <= -_FLAT_ENOUGH * first_slope or (is_short and high == math.inf and slope > first_slope / 2):
            return trial
        if is_short:
            low, low_slope, best = length, slope, trial
            high_slope /= 2 if was_short else 1
        else:
            high, high_slope = length, slope
            low_slope /= 2 if was_short is not None and not was_short else 1
        length = _GROWTH * low if high == math.inf else low + (high - low) * low_slope / (low_slope - high_slope)
        was_short = is_short
    return best


# Proximal point steps on the columns of a working set, until the KKT residual is small.


_MOST_STEPS = 100
# The weights of the proximal terms are relative to the loss's curvature.
_FIRST_WEIGHT, _MOST_WEIGHT, _LEAST_TAU = 0.05, 100.0, 1e-3
# A step is rounded in proportion to the strength over sigma.
_LEAST_SIGMA, _LEAST_SIGMA_PER_STRENGTH = 1e-11, 1e-6
# Smaller weights give longer steps but harder duals. They shrink after an easy dual, and grow after a hard one.
_SHRINKAGE, _EASY_NEWTON_STEPS, _HARD_NEWTON_STEPS = 0.2, 8, 25
# A fit can pass through saturation on the way to its solution, so it must show that it stays.
_SATURATED_TOLERANCE = 1e-5


def descend(objective: Objective, point: Point, tolerance: float, effort: State) -> tuple[Point, int]:
    """An iteration of the budget is some Newton moves and, unless they end the work, one proximal point step."""
    # The columns differ in size only if they are not standardized, and then the largest make a dual hard.
    stiffness = float(objective.columns.factors.max(initial=1.0)) ** 2
    weight = _FIRST_WEIGHT * stiffness
    least_weight = max(_LEAST_SIGMA_PER_STRENGTH * min(objective.strength, 0.1), _LEAST_SIGMA)
    for _ in range(_MOST_STEPS):
        if _outcome(objective, point, tolerance) != UNFINISHED or effort["budget"] <= 0:
            break
        effort["budget"] -= 1
        point = newton_moves(objective, point, tolerance, effort)
        if point.kkt < tolerance:
            break
        sigma, tau = weight * point.curvature, max(weight / stiffness, _LEAST_TAU) * point.curvature
        step = proximal_step(objective, point, point.pull, sigma, tau)
        effort["newton_steps"] += step.newton_steps
        if step.solved or (objective.value(step.point), step.point.kkt) < (objective.value(point), point.kkt):
            point = step.point
        if not step.solved or step.newton_steps >= _HARD_NEWTON_STEPS:
            weight = min(weight / _SHRINKAGE, _MOST_WEIGHT * stiffness)
        elif step.newton_steps <= _EASY_NEWTON_STEPS:
            weight = max(weight * _SHRINKAGE, least_weight)
    return point, _outcome(objective, point, tolerance)


def _outcome(objective: Objective, point: Point, tolerance: float) -> int:
    if point.kkt < max(tolerance, _SATURATED_TOLERANCE) and objective.loss.is_saturated(point.fitted):
        return SATURATED
    return CONVERGED if point.kkt < tolerance else UNFINISHED
