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

from ...._arrays import Floats, Ints
from ...._compile.jit import compiled, kernel
from ...._matrix.vectors import add_scaled, dot
from ...._model.penalties.norms import soft_threshold
from ...._model.proximal_losses import ZERO_RESIDUAL
from ...._running.tasks import checkpoint
from ..blocks import Block
from ..systems import solve_dual_system
from .objective import RootObjective, RootPoint

_MOST_NEWTON_STEPS = 50
_MOST_TRIALS, _FLAT_ENOUGH = 40, 1e-3
# A duality gap below the proximal terms is enough for the objective to fall.
_GAP_SHARE = 0.5
_DAMPING, _MOST_DAMPING = 0.1, 1e-2
_ROUNDING = 1e-14


class MajorizedStep(NamedTuple):
    point: RootPoint
    multiplier: Floats
    newton_steps: int
    solved: bool


def majorized_step(
    objective: RootObjective, start: RootPoint, multiplier: Floats, sigma: float, tau: float
) -> MajorizedStep:
    block, l1, weights = objective.block, objective.l1, 1 / (sigma + objective.l2)
    z = tau * start.residual + multiplier
    x = sigma * start.coefficients + start.tangent + block.transpose_times(multiplier)
    newton_steps = 0

    # A new tangent can push most of the active columns just under their thresholds, from where they would come back
    # a few at a time. A first step that holds them active brings them back together.
    coefficients = weights * soft_threshold(x, l1)
    lost = (coefficients * start.coefficients <= 0) & (start.coefficients != 0)
    if np.count_nonzero(lost) > 1:
        coefficients[lost] = (weights * (x - l1 * np.sign(start.coefficients)))[lost]
        descent = block.target - block.times(coefficients) - _residual_share(z, tau) * z
        direction = _newton_direction(block, coefficients.nonzero()[0], weights, z, tau, descent)
        z += direction
        x += block.transpose_times(direction)
        coefficients, newton_steps = weights * soft_threshold(x, l1), 1

    while True:
        checkpoint()
        residual, share = block.target - block.times(coefficients), _residual_share(z, tau)
        descent = residual - share * z
        gap, proximal_terms, error = _accuracy(
            coefficients, start.coefficients, residual, start.residual, z, sigma, tau
        )
        # Where the step claims a residual of zero, the path may end on its word.
        solved = error < _ROUNDING or (gap <= _GAP_SHARE * proximal_terms and (share > 0 or error < ZERO_RESIDUAL / 2))
        if solved or newton_steps == _MOST_NEWTON_STEPS:
            point = objective.at(coefficients, residual, z - tau * start.residual)
            return MajorizedStep(point, z - tau * start.residual, newton_steps, solved)

        direction = _newton_direction(block, (np.abs(x) >= l1).nonzero()[0], weights, z, tau, descent)
        _move_to_minimum(x, block.transpose_times(direction), l1, weights, z, direction, descent, tau)
        coefficients, newton_steps = weights * soft_threshold(x, l1), newton_steps + 1


def _residual_share(z: Floats, tau: float) -> float:
    """r is this multiple of z."""
    return (1 - 1 / max(math.sqrt(z @ z), 1.0)) / tau


def _newton_direction(block: Block, active: Ints, weights: Floats, z: Floats, tau: float, descent: Floats) -> Floats:
    share = _residual_share(z, tau)
    spike = z / math.sqrt(tau * (z @ z) ** 1.5) if share else np.zeros(len(z))
    damping = _DAMPING * min(math.sqrt(descent @ descent) + _ROUNDING, _MOST_DAMPING)
    return solve_dual_system(block, active, weights[active], share + damping, spike, descent)


@kernel
def _accuracy(
    coefficients: Floats,
    old_coefficients: Floats,
    residual: Floats,
    old_residual: Floats,
    z: Floats,
    sigma: float,
    tau: float,
) -> tuple[float, float, float]:
    """The duality gap, in a form that does not cancel; the proximal terms; and the norm of the dual's gradient."""
    noise, radius = math.sqrt(dot(residual, residual, len(z))), math.sqrt(dot(z, z, len(z)))
    to_ball, inside = (1 / radius, 0.0) if radius > 1 else (1.0, 1 - radius**2)
    to_sphere = 1 / noise if noise > 0 else 0.0
    turn = errors = proximal_terms = 0.0
    for i in range(len(z)):
        turn += (residual[i] * to_sphere - z[i] * to_ball) ** 2
        errors += (residual[i] - (1 - to_ball) / tau * z[i]) ** 2
        proximal_terms += tau * (residual[i] - old_residual[i]) ** 2 / 2
    for j in range(len(coefficients)):
        proximal_terms += sigma * (coefficients[j] - old_coefficients[j]) ** 2 / 2
    return (noise * (turn + inside) + tau * errors) / 2, proximal_terms, math.sqrt(errors)


@kernel
def _move_to_minimum(
    x: Floats, image: Floats, l1: Floats, weights: Floats, z: Floats, direction: Floats, descent: Floats, tau: float
) -> None:
    n = len(z)
    line = _Line(x, image, l1, weights, dot(z, z, n), dot(z, direction, n), dot(direction, direction, n), tau)
    length = _line_search(line, -dot(descent, direction, n))
    add_scaled(z, length, direction, n)
    add_scaled(x, length, image, len(x))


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


@compiled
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
        if abs(slope) <= -_FLAT_ENOUGH * first_slope:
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
