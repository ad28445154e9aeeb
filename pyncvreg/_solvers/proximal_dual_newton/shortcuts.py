"""Moves between the majorized steps. Each is taken only if the objective falls.

Majorization converges linearly, and crawls where the penalty's concavity nearly cancels the loss's curvature. But
once the signs have settled the objective is smooth, and Newton's method goes to where the steps are heading.
"""

from __future__ import annotations

import numpy as np

from ..._model.families.square_root import loss_hessian
from ..._runtime.arrays import Floats
from .objective import ZERO_RESIDUAL, Objective, Point
from .systems import conjugate_gradients, solve_definite

_MOST_HALVINGS, _MOST_DOUBLINGS = 4, 20
_RIDGE = 1e-11  # lets duplicate columns be factorized
_ROUNDING = 1e-15


def newton_move(objective: Objective, point: Point, scores: Floats) -> Point | None:
    """Newton's step in the nonzero coefficients, if the objective is convex in them."""
    block, active = objective.block, point.coefficients.nonzero()[0]
    if not 0 < len(active) < len(block.target):
        return None
    first, second = objective.concave_part(point.coefficients)
    slopes = objective.l1 * np.sign(point.coefficients) + objective.l2 * point.coefficients - first
    descent, diagonal = (scores - slopes)[active], (objective.l2 - second)[active] + _RIDGE / point.noise
    scores = scores[active]

    def hessian_times(x: Floats) -> Floats:
        products = block.transpose_times(block.times(block.spread(active, x)))[active]
        return (products - (scores @ x) * scores) / point.noise + diagonal * x

    direction: Floats | None
    if len(active) > block.largest_factorization:
        direction = conjugate_gradients(hessian_times, descent)
    else:
        hessian = loss_hessian(block.gram(active), scores, point.noise)
        hessian.reshape(-1)[:: len(active) + 1] += diagonal
        direction = solve_definite(hessian, descent)
    if direction is None:
        return None
    ray = _Ray(objective, point, block.spread(active, direction))
    length = min(1.0, ray.reach)
    for _ in range(_MOST_HALVINGS):
        trial = ray.at(length)
        if trial.value <= point.value * (1 + _ROUNDING) and trial.noise > ZERO_RESIDUAL:
            return trial
        length /= 2
    return None


def extrapolation(objective: Objective, point: Point, direction: Floats) -> Point | None:
    """Go on in the direction of the last step for as long as it pays."""
    ray, best, length = _Ray(objective, point, direction), point, 1.0
    for _ in range(_MOST_DOUBLINGS):
        trial = ray.at(min(length, ray.reach))
        if not (trial.value < best.value and trial.noise > ZERO_RESIDUAL):
            break
        best, length = trial, 2 * length
    return None if best is point else best


class _Ray:
    """The points in one direction, as far as the first at which a penalized coefficient reaches zero."""

    def __init__(self, objective: Objective, start: Point, direction: Floats) -> None:
        self.objective, self.start, self.direction = objective, start, direction
        self.image = objective.block.times(direction)
        shrinking = ((start.coefficients * direction < 0) & (objective.l1 > 0)).nonzero()[0]
        lengths = -start.coefficients[shrinking] / direction[shrinking]
        self.reach = float(lengths.min(initial=np.inf))
        self.vanishing = shrinking[lengths == self.reach]

    def at(self, length: float) -> Point:
        coefficients = self.start.coefficients + length * self.direction
        if length == self.reach:
            coefficients[self.vanishing] = 0.0
        return self.objective.at(coefficients, self.start.residual - length * self.image)
