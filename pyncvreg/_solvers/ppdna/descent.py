"""Majorized proximal steps on the columns of one block, until the KKT residual is small."""

from __future__ import annotations

from typing import NamedTuple

from ..._arrays import State
from ..._model.losses.residual_norm import ZERO_RESIDUAL
from ..shared.protocol import CONVERGED, SATURATED, UNFINISHED
from .dual import majorized_step
from .objective import RootObjective, RootPoint
from .shortcuts import take_shortcuts

_MOST_STEPS = 200
# The weights of the proximal terms are relative to the loss's curvature, which is one over the residual's norm.
_FIRST_WEIGHT, _LEAST_SIGMA, _LEAST_TAU, _LEAST_NOISE = 0.2, 1e-7, 1e-3, 1e-2
# Smaller weights give longer steps but harder duals. They shrink after an easy dual, and grow after a hard one.
_SHRINKAGE, _EASY_NEWTON_STEPS, _HARD_NEWTON_STEPS = 0.2, 5, 15
_SATURATED_TOLERANCE = 1e-5


class Descent(NamedTuple):
    point: RootPoint
    outcome: int


def descend(objective: RootObjective, point: RootPoint, tolerance: float, effort: State) -> Descent:
    """Each step takes one iteration from the budget."""
    multiplier, weight = point.subgradient, _FIRST_WEIGHT
    for _ in range(_MOST_STEPS):
        if point.kkt < tolerance and point.noise > ZERO_RESIDUAL:
            return Descent(point, CONVERGED)
        if effort["budget"] <= 0:
            return Descent(point, UNFINISHED)
        effort["budget"] -= 1
        curvature = 1 / max(point.noise, _LEAST_NOISE)
        step = majorized_step(objective, point, multiplier, weight * curvature, max(weight, _LEAST_TAU) * curvature)
        effort["newton_steps"] += step.newton_steps
        multiplier = step.multiplier
        if step.solved or step.point.value < point.value:
            point = take_shortcuts(objective, point, step.point, tolerance)
        # The lasso can pass through a zero residual on the way to its solution, so it must show that it stays.
        if point.noise <= ZERO_RESIDUAL and (objective.shape.concavity or point.kkt < _SATURATED_TOLERANCE):
            break
        if step.newton_steps <= _EASY_NEWTON_STEPS:
            weight = max(weight * _SHRINKAGE, _LEAST_SIGMA)
        elif step.newton_steps >= _HARD_NEWTON_STEPS:
            weight = min(weight / _SHRINKAGE, 1.0)
    if point.noise <= ZERO_RESIDUAL:
        return Descent(point, SATURATED)
    return Descent(point, CONVERGED if point.kkt < tolerance else UNFINISHED)
