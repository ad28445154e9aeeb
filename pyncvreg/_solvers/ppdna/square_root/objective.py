"""The objective at one lambda, on the columns of a block."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...._arrays import Floats
from ...._compile.jit import kernel
from ...._model.families.square_root import loss_hessian, relative_kkt
from ...._model.penalties import Piecewise
from ...._model.penalties.piecewise import Shape, derivative_on, piece_of, threshold, value_of
from ...._model.proximal_losses import ZERO_RESIDUAL
from ..blocks import Block
from ..systems import conjugate_gradients, solve_definite


class RootPoint(NamedTuple):
    coefficients: Floats
    residual: Floats
    noise: float
    """The norm of the residual."""
    value: float
    subgradient: Floats
    """Of that norm: the residual's direction or, where it has none, the multiplier."""
    scores: Floats
    kkt: float
    """With only the block's scores in its denominator, it errs on the high side."""
    tangent: Floats
    concavity: Floats
    """With `tangent`, the second and first derivatives of q."""


class RootObjective:
    def __init__(self, block: Block, penalty: Piecewise, lambda_: float) -> None:
        self.block, self.shape = block, penalty.shape
        self.l1, self.l2 = penalty.terms(lambda_, block.columns)

    def value(self, coefficients: Floats, residual: Floats) -> float:
        return math.sqrt(residual @ residual) + _penalty(*self.shape, self.l1, self.l2, coefficients)

    def at(self, coefficients: Floats, residual: Floats, multiplier: Floats) -> RootPoint:
        noise = math.sqrt(residual @ residual)
        subgradient = residual / noise if noise > ZERO_RESIDUAL else multiplier
        scores = self.block.transpose_times(subgradient)
        moves, tangent, concavity = np.empty((3, len(coefficients)))
        _examine(*self.shape, self.l1, self.l2, coefficients, scores, moves, tangent, concavity)
        value, kkt = self.value(coefficients, residual), relative_kkt(coefficients, scores, moves)
        return RootPoint(coefficients, residual, noise, value, subgradient, scores, kkt, tangent, concavity)


# These take the shape's fields one by one, because passing a named tuple costs more than their work.
@kernel
def _penalty(knee: float, concavity: float, gamma: float, l1: Floats, l2: Floats, coefficients: Floats) -> float:
    shape, total = Shape(knee, concavity, gamma), 0.0
    for j in range(len(coefficients)):
        total += value_of(shape, coefficients[j], l1[j]) + l2[j] * coefficients[j] ** 2 / 2
    return total


@kernel
def _examine(
    knee: float,
    concavity: float,
    gamma: float,
    l1: Floats,
    l2: Floats,
    coefficients: Floats,
    scores: Floats,
    moves: Floats,
    tangent: Floats,
    concavities: Floats,
) -> None:
    shape = Shape(knee, concavity, gamma)
    for j, coefficient in enumerate(coefficients):
        moves[j] = threshold(shape, coefficient + scores[j], l1[j], 1 + l2[j]) - coefficient
        level, concavities[j] = derivative_on(shape, piece_of(shape, coefficient, l1[j]), l1[j])
        tangent[j] = math.copysign(l1[j] - level + concavities[j] * abs(coefficient), coefficient)


# Moves between the majorized steps. Each is taken only if the objective falls.
#
# Majorization converges linearly, and crawls where the penalty's concavity nearly cancels the loss's curvature. But
# while the signs stay the same the objective is smooth, and Newton's method goes to where the steps are heading.


_MOST_NEWTON_MOVES, _MOST_HALVINGS, _MOST_DOUBLINGS = 5, 4, 20
_RIDGE = 1e-11  # lets duplicate columns be factorized
_ROUNDING = 1e-15


def take_shortcuts(objective: RootObjective, before: RootPoint, after: RootPoint, tolerance: float) -> RootPoint:
    """Improve on a step: by Newton's method while that makes headway, and otherwise by going further the same way."""
    point = newton_moves(objective, after, tolerance)
    done = point is not after or point.kkt < tolerance or point.noise <= ZERO_RESIDUAL
    return point if done else _extrapolate(objective, before, after)


def newton_moves(objective: RootObjective, point: RootPoint, tolerance: float) -> RootPoint:
    """The same point, if no move lowers the objective."""
    for _ in range(_MOST_NEWTON_MOVES):
        if point.kkt < tolerance or point.noise <= ZERO_RESIDUAL:
            return point
        moved = _newton_move(objective, point)
        if moved is None:
            break
        dropped = np.count_nonzero(moved.coefficients) < np.count_nonzero(point.coefficients)
        if not dropped and moved.kkt > point.kkt / 2:
            return moved
        point = moved
    return point


def _newton_move(objective: RootObjective, point: RootPoint) -> RootPoint | None:
    direction = _newton_direction(objective, point)
    if direction is None:
        return None
    ray = _Ray(objective, point, direction)
    length = min(1.0, ray.longest_step)
    for _ in range(_MOST_HALVINGS):
        if ray.value(length) <= point.value * (1 + _ROUNDING):
            return objective.at(*ray.at(length), point.subgradient)
        length /= 2
    return None


def _newton_direction(objective: RootObjective, point: RootPoint) -> Floats | None:
    """In the nonzero coefficients, if the objective is convex in them."""
    block, active = objective.block, point.coefficients.nonzero()[0]
    if not 0 < len(active) < len(block.target):
        return None
    slopes = objective.l1 * np.sign(point.coefficients) + objective.l2 * point.coefficients - point.tangent
    scores, diagonal = point.scores[active], (objective.l2 - point.concavity)[active] + _RIDGE / point.noise

    def hessian_times(x: Floats) -> Floats:
        products = block.transpose_times(block.times(block.spread(active, x)))[active]
        return (products - (scores @ x) * scores) / point.noise + diagonal * x

    if len(active) > block.largest_factorization:
        return block.spread(active, conjugate_gradients(hessian_times, scores - slopes[active]))
    hessian = loss_hessian(block.gram(active), scores, point.noise)
    hessian.flat[:: len(active) + 1] += diagonal
    direction = solve_definite(hessian, scores - slopes[active])
    return None if direction is None else block.spread(active, direction)


def _extrapolate(objective: RootObjective, before: RootPoint, after: RootPoint) -> RootPoint:
    ray = _Ray(objective, after, (after.coefficients - before.coefficients) * (after.coefficients != 0))
    best, least = 0.0, after.value
    for doublings in range(_MOST_DOUBLINGS):
        length = min(2.0**doublings, ray.longest_step)
        if not (value := ray.value(length)) < least:
            break
        best, least = length, value
    return objective.at(*ray.at(best), after.subgradient) if best else after


class _Ray:
    """The points in one direction, as far as the first at which a penalized coefficient reaches zero."""

    def __init__(self, objective: RootObjective, start: RootPoint, direction: Floats) -> None:
        self.objective, self.start, self.direction = objective, start, direction
        self.image = objective.block.times(direction)
        shrinking = (start.coefficients * direction * objective.l1 < 0).nonzero()[0]
        lengths = -start.coefficients[shrinking] / direction[shrinking]
        self.longest_step = float(lengths.min(initial=np.inf))
        self.vanishing = shrinking[lengths == self.longest_step]

    def at(self, length: float) -> tuple[Floats, Floats]:
        """The coefficients and the residual."""
        coefficients = self.start.coefficients + length * self.direction
        if length == self.longest_step:
            coefficients[self.vanishing] = 0.0
        return coefficients, self.start.residual - length * self.image

    def value(self, length: float) -> float:
        """Infinite at a zero residual, which only a step with a multiplier may reach."""
        coefficients, residual = self.at(length)
        return self.objective.value(coefficients, residual) if residual @ residual > ZERO_RESIDUAL**2 else np.inf
