"""The objective at one strength, on the columns of a working set."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...._arrays import Floats
from ...._model.losses.base import Loss, LossExpansion
from ...._model.penalties.norms import Jacobian, Norm
from .columns import ScaledBlock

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
