"""The partial likelihood and its derivatives, in compiled code."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...._arrays import Floats
from ...._compile.jit import compiled, compiled_methods, compiled_with
from ...._matrix.vectors import EXP_LIMIT, copy, extremes, log, multiply
from ..base import Linearization
from .risk_sets import RiskSets, relative_hazards, sum_risk_sets, times_exposure

_SATURATION_SHARE = 0.01


@compiled_methods
class CoxLikelihood(NamedTuple):
    """Its loss is counted from the least possible, so that saturation means the same under any ties and weights."""

    sets: RiskSets
    weights: Floats
    events: Floats
    scratch: Floats
    by_event: Floats
    least_risk: float
    """A fit counts as saturated once the sum over a risk set falls below this."""

    def linearize(self, eta: Floats, result: Linearization) -> float:
        sets, n, hazard = self.sets, len(eta), result.weights
        loss = -sets.least_loss - relative_hazards(sets, eta, self.weights, self.events, hazard)

        risk = self.by_event
        sum_risk_sets(sets, hazard, self.scratch, risk)
        for e in range(len(risk)):
            loss += sets.mass[e] * log(risk[e])
            risk[e] = sets.mass[e] / risk[e]

        times_exposure(sets, risk, self.scratch, hazard)
        for i in range(n):
            result.score[i] = self.events[i] - hazard[i]
        return loss

    def saturated(self, loss: float, null_loss: float, at: Linearization) -> bool:
        if self.least_risk and extremes(self.by_event, len(self.by_event))[1] * self.least_risk > 1:
            return True
        return loss < _SATURATION_SHARE * null_loss


# Products with the Hessian of the partial likelihood, in compiled code. The Hessian itself is never formed.


LEAST_RISK = math.exp(50 - EXP_LIMIT)
"""Below it, float64 will soon fail to hold the sum over a risk set."""


@compiled_methods
class CoxDerivatives(NamedTuple):
    sets: RiskSets
    weights: Floats
    expected: Floats
    """The working weights."""
    hazard: Floats
    risk: Floats
    by_row: Floats
    """Scratch space, like the two below."""
    by_event: Floats
    scratch: Floats

    def expand_at(self, eta: Floats, at: Linearization) -> None:
        copy(self.expected, at.weights, len(eta))
        _sum_hazards(self, eta, self.hazard, self.risk)

    def times_hessian(self, vector: Floats) -> None:
        sets, by_row, means, n = self.sets, self.by_row, self.by_event, len(vector)
        copy(by_row, vector, n)
        multiply(by_row, self.hazard, n)
        sum_risk_sets(sets, by_row, self.scratch, means)
        for e in range(len(means)):
            means[e] = _mean_over_risk(means[e], self.risk[e]) * sets.mass[e]
        copy(by_row, self.hazard, n)
        times_exposure(sets, means, self.scratch, by_row)
        for i in range(n):
            vector[i] = self.expected[i] * vector[i] - by_row[i]

    def times_weight_slopes(self, vector: Floats) -> None:
        # The weights are the events less the score.
        self.times_hessian(vector)

    def out_of_range(self, eta: Floats) -> bool:
        lowest, highest = extremes(eta, len(eta))
        if highest - lowest < EXP_LIMIT / 2:
            return False
        _sum_hazards(self, eta, self.by_row, self.by_event)
        return extremes(self.by_event, len(self.by_event))[0] < LEAST_RISK


def cox_derivatives(sets: RiskSets, weights: Floats) -> CoxDerivatives:
    (expected, hazard, by_row), (risk, by_event) = np.empty((3, len(weights))), np.empty((2, len(sets.row)))
    return CoxDerivatives(sets, weights, expected, hazard, risk, by_row, by_event, sets.scratch())


@compiled
def _sum_hazards(derivatives: CoxDerivatives, eta: Floats, hazard: Floats, risk: Floats) -> None:
    relative_hazards(derivatives.sets, eta, derivatives.weights, derivatives.weights, hazard)
    sum_risk_sets(derivatives.sets, hazard, derivatives.scratch, risk)


# Reordering would square the risk, which can underflow.
@compiled_with(fastmath=False, forceinline=True)
def _mean_over_risk(total: float, risk: float) -> float:
    return total / risk / risk
