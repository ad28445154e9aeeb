"""Logistic regression. The loss is minus the log-likelihood."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._arguments import checks
from ..._arrays import Floats, Ints
from ..._compile.jit import compiled_methods
from ..._matrix.vectors import exp, log, multiply
from ..proximal_losses import Loss
from .base import Conventions, Derivatives, Form, Likelihood, Linearization, Response
from .classes import LEAST_PROBABILITY, distinct_classes, read_labels
from .glm import SATURATION_SHARE, Glm, times_log
from .links import LOGIT

CERTAIN = 10.0
"""Beyond this linear predictor, R's iteration takes the probability as exactly 0 or 1.

The score jumps there, which can leave the equations with no solution.
"""
LEAST_VARIANCE = 1e-4
_EPSILON = float(np.finfo(float).eps)


class TwoClasses(Glm):
    """A binomial response, under any link."""

    is_regressor = False
    y_range = (0.0, 1.0)
    predictions = ("link", "response", "class")
    measures = ("deviance", "misclassification", "auc", "mse", "mae")

    @staticmethod
    def read(y: object, *, weighted: bool) -> Response:
        values = read_labels(y)
        is_fractional = values.dtype.kind == "f" and (values % 1).any()
        if weighted and is_fractional and ((values >= 0) & (values <= 1)).all():
            return Response(values.astype(np.float64), np.array([0, 1]))
        classes = distinct_classes(y, values)
        if len(classes) != 2:
            found = f"it has {len(classes)}: {checks.listing(classes)}"
            advice = " For proportions, give the numbers of trials as weights." if values.dtype.kind == "f" else ""
            advice += ' For more classes, use family="multinomial".' if len(classes) > 2 and not is_fractional else ""
            raise ValueError(f'y must have two distinct values for family="binomial", but {found}.{advice}')
        return Response((values == classes[1]).astype(np.float64), classes)

    @classmethod
    def read_new(cls, y: object, classes: NDArray[Any] | None, *, weighted: bool) -> Response:
        """The new rows may all be of one class, and the order of their own levels does not count."""
        values, (first, second) = checks.vector("y", y), [0, 1] if classes is None else classes.tolist()
        checks.require("y", values, ~checks.missing(values), "must have no missing values")
        if weighted and values.dtype.kind == "f" and (first, second) == (0, 1):
            checks.require("y", values, (values >= 0) & (values <= 1), "must be a proportion")
            return Response(values.astype(np.float64), classes)
        is_second, rule = values == second, f"must hold the classes that were fitted, {first!r} and {second!r}"
        checks.require("y", values, is_second | (values == first), rule)
        return Response(is_second.astype(np.float64), classes)

    def variance(self, mean: Floats) -> Floats:
        return mean * (1 - mean)

    def deviance(self, y: Floats, mean: Floats) -> Floats:
        perfect = times_log(y, y) + times_log(1 - y, 1 - y)
        return 2 * (perfect - times_log(y, mean) - times_log(1 - y, 1 - mean))

    @classmethod
    def likeliest(cls, eta: Floats) -> Ints:
        return (eta > cls.link.of(np.array(0.5))).astype(np.int64)

    @staticmethod
    def can_have_classes(y: Floats, count: int) -> bool:
        return count == 2

    def describe_classes(self) -> list[str]:
        first, second = [0, 1] if self.classes is None else self.classes.tolist()
        if (first, second) == (0, 1):
            return []
        return [f"the probability modeled is that of {second!r}, against {first!r}"]

    def starting_mean(self) -> Floats:
        return (self.y + 0.5) / 2

    def check_informative(self) -> None:
        if not self.y.any() or (self.y == 1).all():
            raise ValueError("y has only one class among the rows being fitted.")

    def predicted_deviance(self, means: Floats) -> Floats:
        y, means = self.y[:, None], np.clip(means, LEAST_PROBABILITY, 1 - LEAST_PROBABILITY)
        return -2 * (y * np.log(means) + (1 - y) * np.log1p(-means))

    def loglik(self, loss: Floats) -> Floats:
        perfect = times_log(self.y, self.y) + times_log(1 - self.y, 1 - self.y)
        return self.observations() * self.mean(perfect) - loss


class Binomial(TwoClasses):
    name = "binomial"
    model = "logistic"
    link = canonical_link = LOGIT
    conventions = Conventions(has_grid_of_grpreg=True)
    forms = Form.REWEIGHTED | Form.DIFFERENTIATED | Form.PROXIMAL
    ratio = "odds ratio"
    inference = frozenset({"mfdr", "local_mfdr", "summary", "intervals", "perm_ncvreg"})
    r_classes = ("ncvreg",)
    r_family = "binomial"
    curvature_bound = 0.25

    def usable_mean(self, eta: Floats) -> Floats:
        return np.where(np.abs(eta) > 30, np.where(eta > 0, 1 - _EPSILON, _EPSILON), self.inverse_link(eta))

    def null_intercept(self) -> float:
        if not self.intercept:
            return 0.0
        share = self.mean(self.y)
        logit = math.log(share / (1 - share))
        if not self.offset.any():
            return logit
        from scipy.optimize import brentq

        def excess(intercept: float) -> float:
            return self.mean(self.inverse_link(intercept + self.offset)) - share

        return float(brentq(excess, logit - self.offset.max() - 1, logit - self.offset.min() + 1, xtol=1e-15))

    def score_variances(self, eta: Floats) -> Floats:
        """As in R, a row whose class is all but certain has no part."""
        return self.hessian_diagonal(eta) * (np.abs(eta) <= CERTAIN)

    def derivatives(self) -> Derivatives:
        return BinomialDerivatives(self.weights, np.empty(len(self.y)), np.empty(len(self.y)))

    def likelihood(self) -> Likelihood:
        return BinomialLikelihood(self.y, self.weights, math.inf if self.exact else CERTAIN)

    def proximal_loss(self, target: Floats) -> Loss:
        from ..proximal_losses import Logistic

        n, base = len(self.y), self.offset + self.null_intercept()
        return Logistic(self.y, np.sqrt(self.weights / n), base, SATURATION_SHARE * self.linearize(base)[1] / n)

    def loglik(self, loss: Floats) -> Floats:
        return -loss


@compiled_methods
class BinomialLikelihood(NamedTuple):
    y: Floats
    weights: Floats
    certain: float

    def linearize(self, eta: Floats, result: Linearization) -> float:
        loss = 0.0
        for i in range(len(eta)):
            size = abs(eta[i])
            odds = exp(-size) * (size <= self.certain)
            mean = (1.0 if eta[i] > 0 else odds) / (1 + odds)
            variance = mean * (1 - mean)
            variance = variance if variance > LEAST_VARIANCE else LEAST_VARIANCE
            loss += self.weights[i] * (log(1 + odds) + (1 - self.y[i] if eta[i] > 0 else self.y[i]) * size)
            result.weights[i] = self.weights[i] * variance
            result.score[i] = self.weights[i] * (self.y[i] - mean)
        return loss

    def saturated(self, loss: float, null_loss: float, at: Linearization) -> bool:
        if loss >= SATURATION_SHARE * null_loss:
            return False
        # A model that is certain of a wrong class is not saturated, however small its loss.
        certain_and_wrong = 0
        for i in range(len(self.y)):
            certain_and_wrong += abs(at.score[i]) == self.weights[i]
        return certain_and_wrong == 0


@compiled_methods
class BinomialDerivatives(NamedTuple):
    weights: Floats
    hessian: Floats
    slopes: Floats

    def expand_at(self, eta: Floats, at: Linearization) -> None:
        for i in range(len(eta)):
            odds = exp(-abs(eta[i]))
            variance = odds / ((1 + odds) * (1 + odds))
            self.hessian[i] = self.weights[i] * variance
            skew = (odds - 1 if eta[i] > 0 else 1 - odds) / (1 + odds)
            self.slopes[i] = self.hessian[i] * skew * (variance > LEAST_VARIANCE)

    def times_hessian(self, vector: Floats) -> None:
        multiply(vector, self.hessian, len(vector))

    def times_weight_slopes(self, vector: Floats) -> None:
        multiply(vector, self.slopes, len(vector))

    def out_of_range(self, eta: Floats) -> bool:
        return False
