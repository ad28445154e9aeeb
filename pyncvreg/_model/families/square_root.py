"""Linear regression under the square-root loss of Belloni, Chernozhukov and Wang (2011)."""

from __future__ import annotations

import math
from statistics import NormalDist

import numpy as np

from ..._arrays import Floats
from ..proximal_losses import Loss
from .base import Form, Linearization
from .gaussian import Gaussian

_PIVOTAL_MARGIN, _PIVOTAL_LEVEL = 1.1, 0.05


class SquareRoot(Gaussian):
    """The objective has sqrt(RSS / n) for its loss, with y and the coefficients in units of `response_scale`.

    What is reported is as for any linear model: coefficients and the residual sum of squares, in y's own units.
    """

    name = "sqrt"
    model = "square-root linear"
    forms = Form.RESIDUAL_NORM | Form.PROXIMAL
    inference = frozenset({"local_mfdr", "summary"})

    def proximal_loss(self, target: Floats) -> Loss:
        from ..proximal_losses import ResidualNorm

        return ResidualNorm(target)

    def coefficient_unit(self) -> float:
        return self.response_scale()

    def stationarity(self, at: Linearization, coefficients: Floats, scores: Floats, moves: Floats) -> float:
        return relative_kkt(coefficients, scores, moves)

    def score_scale(self, score: Floats) -> float:
        return math.sqrt(float(score @ (score / self.weights)) / len(score))

    def pivotal_lambda(self, p: int) -> float:
        return -_PIVOTAL_MARGIN * NormalDist().inv_cdf(_PIVOTAL_LEVEL / (2 * p)) / math.sqrt(self.observations())


def loss_hessian(gram: Floats, scores: Floats, noise: float) -> Floats:
    """Of the loss in some columns, where it equals `noise` and its gradient is minus `scores`."""
    return (gram - np.outer(scores, scores)) / noise


def relative_kkt(coefficients: Floats, scores: Floats, moves: Floats) -> float:
    """The relative KKT residual of Tang, Wang, Sun and Toh (2020), from the moves of a unit proximal gradient step."""
    return math.sqrt(moves @ moves) / (1 + math.sqrt(coefficients @ coefficients) + math.sqrt(scores @ scores))
