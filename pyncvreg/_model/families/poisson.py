"""Poisson regression. The loss is sum(y log(y / mu)), which at a solution is half the deviance."""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._arguments import checks
from ..._arrays import Floats
from ..._compile.jit import compiled_methods
from ..._matrix.vectors import EXP_LIMIT, copy, exp, multiply, total
from .base import Conventions, Derivatives, Form, Likelihood, Linearization, Response
from .glm import SATURATION_SHARE, Glm, times_log
from .links import LOG


class Poisson(Glm):
    name = "poisson"
    model = "Poisson"
    link = canonical_link = LOG
    conventions = Conventions(has_grid_of_grpreg=True)
    forms = Form.REWEIGHTED | Form.DIFFERENTIATED
    ratio = "rate ratio"
    y_range = (0.0, math.inf)
    inference = frozenset({"mfdr", "overdispersion", "local_mfdr", "summary", "intervals", "perm_ncvreg"})
    r_classes = ("ncvreg",)
    r_family = "poisson"

    @staticmethod
    def read(y: object, *, weighted: bool) -> Response:
        counts = checks.finite_vector("y", y)
        checks.require("y", counts, counts >= 0, 'must not be negative for family="poisson"')
        checks.require("y", counts, counts < 1e140, "must be small enough to be squared in float64")
        return Response(counts)

    def variance(self, mean: Floats) -> Floats:
        return mean

    def deviance(self, y: Floats, mean: Floats) -> Floats:
        mean = np.minimum(mean, math.exp(EXP_LIMIT))
        return 2 * (times_log(y, y) - times_log(y, mean) - y + mean)

    def starting_mean(self) -> Floats:
        return self.y + 0.1

    def usable_mean(self, eta: Floats) -> Floats:
        return np.clip(self.inverse_link(eta), np.finfo(float).eps, math.exp(EXP_LIMIT))

    def check_informative(self) -> None:
        if not self.y.any():
            raise ValueError("y is constant (0), so there is nothing to fit.")
        super().check_informative()
        if np.abs(self.offset).max() > EXP_LIMIT / 2:
            raise ValueError(
                f"offset reaches {np.abs(self.offset).max():g}, but it is on the log scale: give log(exposure)."
            )

    def null_intercept(self) -> float:
        # The training rows of a fold can be all zeros.
        mean = self.mean(self.y) or float(np.finfo(float).eps)
        return math.log(mean / self.mean(np.exp(self.offset))) if self.intercept else 0.0

    def derivatives(self) -> Derivatives:
        return PoissonDerivatives(np.empty(len(self.y)))

    def likelihood(self) -> Likelihood:
        return PoissonLikelihood(self.y, self._log_y, self.weights, self.intercept)

    def objective(self) -> Likelihood:
        return PoissonLikelihood(self.y, self._log_y, self.weights, False)

    @cached_property
    def _log_y(self) -> Floats:
        return np.log(np.where(self.y > 0, self.y, 1.0))

    def predicted_deviance(self, means: Floats) -> Floats:
        return self.deviance(self.y[:, None], np.maximum(means, 1e-300))

    def loglik(self, loss: Floats) -> Floats:
        from scipy.special import gammaln

        perfect = times_log(self.y, self.y) - self.y - gammaln(self.y + 1)
        return self.observations() * self.mean(perfect) - loss


@compiled_methods
class PoissonLikelihood(NamedTuple):
    y: Floats
    log_y: Floats
    weights: Floats
    intercept: bool

    def linearize(self, eta: Floats, result: Linearization) -> float:
        loss = 0.0
        for i in range(len(eta)):
            mean = exp(eta[i])
            loss += self.weights[i] * self.y[i] * (self.log_y[i] - eta[i])
            result.weights[i] = self.weights[i] * mean
            result.score[i] = self.weights[i] * (self.y[i] - mean)
        # Only an intercept makes the scores sum to zero at the solution.
        return loss if self.intercept else loss - total(result.score)

    def saturated(self, loss: float, null_loss: float, at: Linearization) -> bool:
        if loss >= SATURATION_SHARE * null_loss:
            return False
        # Large counts make even a good model's loss a small share of the null model's. Noise alone
        # leaves a deviance near n.
        deviance = 2 * (loss - total(at.score) if self.intercept else loss)
        return deviance < len(self.y) / 2


@compiled_methods
class PoissonDerivatives(NamedTuple):
    weights: Floats
    """The working ones, which are their own derivatives."""

    def expand_at(self, eta: Floats, at: Linearization) -> None:
        copy(self.weights, at.weights, len(eta))

    def times_hessian(self, vector: Floats) -> None:
        multiply(vector, self.weights, len(vector))

    def times_weight_slopes(self, vector: Floats) -> None:
        self.times_hessian(vector)

    def out_of_range(self, eta: Floats) -> bool:
        return False
