"""Majorized proximal steps on the columns of one block, until the KKT residual is small."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._runtime.arrays import Floats, State
from ..base import CONVERGED, SATURATED, UNFINISHED
from .dual import majorized_step
from .objective import ZERO_RESIDUAL, Objective, Point
from .shortcuts import extrapolation, newton_move

_MOST_STEPS = 200
_MOST_NEWTON_MOVES = 5
_FIRST_SIGMA, _LEAST_SIGMA = 1e-2, 1e-7
_FIRST_TAU, _LEAST_TAU = 1e-1, 1e-3
_SHRINKAGE = 0.2
_LEAST_NOISE = 1e-2
_SATURATED_TOLERANCE = 1e-5


class Descent(NamedTuple):
    point: Point
    subgradient: Floats
    """Of the norm at the residual: its direction or, where it is zero, the multiplier."""
    outcome: int


def descend(objective: Objective, point: Point, multiplier: Floats, tolerance: float, effort: State) -> Descent:
    """Each step takes one iteration from the budget."""
    block, weight, steps = objective.block, 1.0, 0
    newton_moves, last_kkt, direction = 0, np.inf, None
    while True:
        interpolates = point.noise <= ZERO_RESIDUAL
        subgradient = multiplier if interpolates else point.residual / point.noise
        scores = block.transpose_times(subgradient)
        kkt = objective.kkt(point.coefficients, scores)
        if interpolates and steps and (objective.shape.concavity or kkt < _SATURATED_TOLERANCE):
            return Descent(point, subgradient, SATURATED)
        if kkt < tolerance and not interpolates:
            return Descent(point, subgradient, CONVERGED)

        if newton_moves and not interpolates:
            newton_moves -= 1
            if newton_moves == _MOST_NEWTON_MOVES - 1 or kkt < last_kkt / 2:
                last_kkt = kkt
                moved = newton_move(objective, point, scores)
                if moved is None and direction is not None:
                    moved, newton_moves = extrapolation(objective, point, direction), 0
                direction = None
                if moved is not None:
                    point = moved
                    continue
        if steps == _MOST_STEPS or effort["budget"] <= 0:
            return Descent(point, subgradient, SATURATED if interpolates and steps == _MOST_STEPS else UNFINISHED)

        steps += 1
        effort["budget"] -= 1
        curvature = 1 / max(point.noise, _LEAST_NOISE)
        sigma, tau = max(weight * _FIRST_SIGMA, _LEAST_SIGMA), max(weight * _FIRST_TAU, _LEAST_TAU)
        step = majorized_step(objective, point, multiplier, sigma * curvature, tau * curvature)
        effort["newton_steps"] += step.newton_steps
        multiplier, newton_moves = step.multiplier, 0
        if step.solved or step.point.value < point.value:
            if np.array_equal(np.sign(step.point.coefficients), np.sign(point.coefficients)):
                newton_moves, direction = _MOST_NEWTON_MOVES, step.point.coefficients - point.coefficients
            point = step.point
        weight = max(weight * _SHRINKAGE, _LEAST_SIGMA / _FIRST_SIGMA) if step.solved else weight / _SHRINKAGE
