"""The objective at one strength, on the columns of a working set."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...._arrays import Floats, State
from ...._model.penalties.norms import Jacobian, Norm
from ...._model.proximal_losses import Loss, LossExpansion
from ...._running.tasks import checkpoint
from ..blocks import Merged, ScaledBlock
from ..systems import solve_primal

# Over the curvature. Shorter steps are slow to tie coefficients that have crossed, and longer ones untie too many.
STEP_LENGTH = 3.0


class Point(NamedTuple):
    coefficients: Floats
    fitted: Floats
    expansion: LossExpansion | None
    pull: Floats
    """Minus the gradient of the loss or, where it has none, the multiplier."""
    curvature: float
    stepped: Floats
    """Where a proximal gradient step leads."""
    kkt: float
    """At least the size of such a step of length 1."""


@dataclass(frozen=True)
class Objective:
    columns: ScaledBlock
    loss: Loss
    norm: Norm
    free: int
    """How many of the first coefficients are not penalized."""
    strength: float
    ridge: float

    def value(self, point: Point) -> float:
        """Infinite where the loss is not smooth, since only a step with a multiplier may go there."""
        if point.expansion is None:
            return math.inf
        penalized = point.coefficients[self.free :]
        penalty = self.strength * self.norm.value(penalized) + self.ridge * float(penalized @ penalized) / 2
        return point.expansion.value + penalty

    def prox(self, x: Floats, sigma: float) -> Floats:
        """The c that minimizes the penalty + sigma |c|**2 / 2 - x'c."""
        shrunk = self.norm.prox(x[self.free :], self.strength) / (sigma + self.ridge)
        return np.concatenate([x[: self.free] / sigma, shrunk]) if self.free else shrunk

    def jacobian(self, coefficients: Floats) -> Jacobian:
        return self.norm.jacobian(coefficients[self.free :]).after_singles(self.free)

    def ridges(self, rank: int, added: float) -> Floats:
        """For each group."""
        ridges = np.full(rank, self.ridge + added)
        ridges[: self.free] = added
        return ridges

    def at(self, coefficients: Floats, fitted: Floats, multiplier: Floats, curvature: float) -> Point:
        """The last two stand in for the loss's own where it is not smooth."""
        expansion, misfit = self.loss.expand(fitted), 0.0
        if expansion is None:
            gap = fitted - self.loss.prox(curvature * fitted - multiplier, curvature)[0]
            pull, misfit = multiplier, float(gap @ gap)
        else:
            pull, curvature = expansion.pull, expansion.size
        sigma = curvature / STEP_LENGTH
        stepped = self.prox(sigma * coefficients + self.columns.transpose_times(pull), sigma)
        moves, lead = stepped - coefficients, self.columns.lead
        moves[lead:] /= self.columns.factors
        # A large ridge term makes the coefficients small, and their moves with them.
        moves[self.free :] *= 1 + self.ridge
        kkt = max(sigma, 1.0) * math.sqrt(moves @ moves + misfit)
        return Point(coefficients, fitted, expansion, pull, curvature, stepped, kkt)


# Newton moves on the objective itself.
#
# A proximal gradient step names the ties and the zeros. With those held the penalty is linear, so a Newton step on
# the groups is exact for least squares, and converges quadratically otherwise. Nothing makes the ties right, so the
# moves are only a short cut: unless they reach the solution, the lowest point that they have seen is kept.


_MOST_MOVES, _MOST_SETBACKS, _PROGRESS = 30, 3, 0.9
_RIDGE = 1e-12


def newton_moves(objective: Objective, point: Point, tolerance: float, effort: State) -> Point:
    seen, least, setbacks = [point], point.kkt, 0
    while len(seen) <= _MOST_MOVES and setbacks < _MOST_SETBACKS:
        checkpoint()
        if (moved := _move(objective, seen[-1])) is None:
            break
        effort["newton_steps"] += 1
        if moved.kkt < tolerance and moved.expansion is not None:
            return moved
        setbacks = 0 if moved.kkt < _PROGRESS * least else setbacks + 1
        least = min(least, moved.kkt)
        seen.append(moved)
    return min(seen, key=objective.value)


def _move(objective: Objective, point: Point) -> Point | None:
    if point.expansion is None:
        return None
    columns, hessian, jacobian = objective.columns, point.expansion.hessian, objective.jacobian(point.stepped)
    if not 0 < jacobian.rank < columns.rows:
        return None
    merged, values = Merged(columns, jacobian), jacobian.gather(point.stepped)
    right = point.curvature / STEP_LENGTH * jacobian.gather(point.stepped - point.coefficients)
    right -= merged.transpose_times(hessian.times(merged.times(values) - point.fitted))
    step = solve_primal(merged, hessian, objective.ridges(jacobian.rank, _RIDGE * point.curvature), right)
    if step is None:
        return None
    values += step
    return objective.at(jacobian.spread(values, columns.count), merged.times(values), point.pull, point.curvature)
