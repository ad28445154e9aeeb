"""One majorized step, solved on its dual by semi-smooth Newton.

From coefficients b0 with residual r0, where q has the slope v, the step minimizes

    ||r|| + tau ||r - r0||**2 / 2 + sum_j [ l1_j |b_j| + l2_j b_j**2 / 2 - v_j b_j ] + sigma ||b - b0||**2 / 2

subject to r = t - A b. For a multiplier u the minimizers are two proximal maps: r shrinks the norm of
z = tau r0 + u by 1, and b shrinks each entry of x = sigma b0 + v + A'u by l1. The dual function, to be minimized, is
convex and has the gradient r + A b - t, whose Jacobian involves only the columns in which b is not zero.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._runtime.arrays import Floats
from ..._runtime.jit import compiled, kernel
from ..._runtime.tasks import checkpoint
from .objective import ZERO_RESIDUAL, Objective, Point
from .systems import solve_dual_system

_MOST_NEWTON_STEPS = 50
_MOST_TRIALS = 40
# A duality gap below the proximal terms is enough for the objective to fall.
_GAP_SHARE = 0.5
_DAMPING, _MOST_DAMPING = 0.1, 1e-2
_ROUNDING = 1e-14


class Step(NamedTuple):
    point: Point
    multiplier: Floats
    newton_steps: int
    solved: bool


def majorized_step(objective: Objective, start: Point, multiplier: Floats, sigma: float, tau: float) -> Step:
    block, l1, weights = objective.block, objective.l1, 1 / (sigma + objective.l2)
    anchor = tau * start.residual
    z = anchor + multiplier
    x = sigma * start.coefficients + objective.concave_part(start.coefficients)[0] + block.transpose_times(multiplier)
    newton_steps = 0
    while True:
        checkpoint()
        coefficients = weights * (x - np.minimum(np.maximum(x, -l1), l1))
        residual = block.target - block.times(coefficients)
        radius = math.sqrt(z @ z)
        level = max(1 - 1 / radius, 0.0) / tau if radius else 0.0
        descent = residual - level * z
        error = math.sqrt(descent @ descent)

        allowed = sigma * _squares(coefficients - start.coefficients) + tau * _squares(residual - start.residual)
        solved = error < _ROUNDING or _loss_gap(residual, z, radius) + tau * error**2 / 2 <= _GAP_SHARE * allowed / 2
        # Where the step claims a residual of zero, the path may end on its word.
        solved &= level > 0 or error < ZERO_RESIDUAL / 2
        if solved or newton_steps == _MOST_NEWTON_STEPS:
            return Step(objective.at(coefficients, residual), z - anchor, newton_steps, solved)

        newton_steps += 1
        active = (np.abs(x) >= l1).nonzero()[0]
        spike = z / math.sqrt(tau * radius**3) if level else np.zeros(len(z))
        damping = _DAMPING * min(error, _MOST_DAMPING)
        direction = solve_dual_system(block, active, weights[active], level + damping, spike, descent)
        image = block.transpose_times(direction)
        line = _Line(x, image, l1, weights, radius**2, z @ direction, direction @ direction, tau)
        length = _line_search(line, -float(descent @ direction))
        z += length * direction
        x += length * image


def _squares(vector: Floats) -> float:
    return float(vector @ vector)


def _loss_gap(residual: Floats, z: Floats, radius: float) -> float:
    """||r|| - w'r, for the subgradient w that z gives, in a form that does not cancel."""
    noise = math.sqrt(residual @ residual)
    if not noise:
        return 0.0
    return noise * (_squares(residual / noise - z / max(radius, 1.0)) + max(1 - radius**2, 0.0)) / 2


class _Line(NamedTuple):
    """The dual function along a direction d. Of z it needs only three inner products."""

    x: Floats
    image: Floats
    l1: Floats
    weights: Floats
    zz: float
    zd: float
    dd: float
    tau: float


@kernel
def _line_search(line: _Line, first_slope: float) -> float:
    """Nearly the minimum along the line, by Newton's method in a bracket.

    It compares slopes, which keep their digits where differences of values have lost them.
    """
    if not first_slope < 0:
        return 0.0
    base = _derivatives(line, 0.0)[0] - first_slope
    low, high, length = 0.0, math.inf, 1.0
    for _ in range(_MOST_TRIALS):
        slope, curvature = _derivatives(line, length)
        slope -= base
        if abs(slope) <= -1e-3 * first_slope:
            return length
        if slope < 0:
            low = length
        else:
            high = length
        guess = length - slope / curvature
        length = guess if low < guess < high else 2 * low if high == math.inf else (low + high) / 2
    return low


@compiled
def _derivatives(line: _Line, length: float) -> tuple[float, float]:
    """The slope, up to a constant, and the curvature."""
    slope = curvature = 0.0
    for j in range(len(line.x)):
        x = line.x[j] + length * line.image[j]
        excess = abs(x) - line.l1[j]
        if excess > 0:
            slope += line.weights[j] * line.image[j] * math.copysign(excess, x)
            curvature += line.weights[j] * line.image[j] ** 2
    along = line.zd + length * line.dd
    radius = math.sqrt(line.zz + length * (line.zd + along))
    if radius > 1:
        slope += (1 - 1 / radius) * along / line.tau
        curvature += ((1 - 1 / radius) * line.dd + along**2 / radius**3) / line.tau
    return slope, curvature
