"""What the families with independent rows and a canonical link share."""

from __future__ import annotations

import functools
from abc import abstractmethod
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ..._arguments import checks
from ..._arrays import Floats
from ..._compile.derived import compiled_for
from ..._compile.jit import compiled
from ..._running.tasks import checkpoint
from .base import Family, Form, Likelihood, Linearization, Losses, Refit, Response

_MOST_STEPS = 25
_TOLERANCE = 1e-8
SATURATION_SHARE = 0.02


class GlmFit(NamedTuple):
    coefficients: Floats
    eta: Floats
    weights: Floats
    """Those of the last step, which lag the coefficients, as in R's `glm`."""


class Glm(Family):
    """A subclass gives its link and the inverse, its variance and its deviance, and can then be fitted.

    Numba compiles the last three for single numbers, unless the subclass has a `likelihood` of its own.
    """

    forms = Form.REWEIGHTED
    measures: ClassVar[tuple[str, ...]] = ("deviance", "mse", "mae")

    @staticmethod
    def read(y: object, *, weighted: bool) -> Response:
        return Response(checks.finite_vector("y", y))

    @staticmethod
    @abstractmethod
    def link(mean: Floats) -> Floats: ...

    @staticmethod
    @abstractmethod
    def variance(mean: Floats) -> Floats: ...

    @staticmethod
    @abstractmethod
    def deviance(y: Floats, mean: Floats) -> Floats:
        """Each row's deviance."""

    def starting_mean(self) -> Floats:
        """A mean near y at which the link is finite."""
        return self.y

    def check_informative(self) -> None:
        if self.intercept and not np.ptp(self.y) and not np.ptp(self.offset):
            raise ValueError(f"y is constant ({self.y[0]:g}), so there is nothing to fit.")

    def null_intercept(self) -> float:
        return float(self.fit_unpenalized(np.ones((len(self.y), 1))).coefficients[0]) if self.intercept else 0.0

    def likelihood(self) -> Likelihood:
        return _likelihood_class(type(self))(self.y, self.weights)

    def fit_unpenalized(self, columns: Floats) -> GlmFit:
        """Fit these columns, and no intercept but theirs, by the very steps of R's `glm`.

        R's lambda_max comes from that iteration, and differs from the exact fit's in the fifth digit.
        """
        mean = self.starting_mean()
        eta = self.link(mean)
        deviance = self.weights @ self.deviance(self.y, mean)
        for _ in range(_MOST_STEPS):
            checkpoint()
            variance = self.variance(mean)
            weights = self.weights * variance
            root = np.sqrt(weights)
            working = eta - self.offset + (self.y - mean) / variance
            coefficients = np.linalg.lstsq(columns * root[:, None], working * root, rcond=1e-11)[0]
            eta = self.offset + columns @ coefficients
            mean = self.usable_mean(eta)
            deviance, previous = self.weights @ self.deviance(self.y, mean), deviance
            if abs(deviance - previous) < _TOLERANCE * (abs(deviance) + 0.1):
                break
        return GlmFit(coefficients, eta, weights)

    def usable_mean(self, eta: Floats) -> Floats:
        """The mean, kept away from the values at which the variance is zero."""
        return self.inverse_link(eta)

    def with_intercept(self, columns: Floats) -> Floats:
        return np.column_stack([np.ones(len(columns)), columns]) if self.intercept else columns

    def unpenalized_score(self, columns: Floats) -> Floats:
        columns = self.with_intercept(columns)
        if columns.shape[1] == 0:
            return self.weights * (self.y - self.inverse_link(self.offset))
        fit = self.fit_unpenalized(columns)
        mean = self.usable_mean(fit.eta)
        return (self.y - mean) * fit.weights / self.variance(mean)

    def deviance_residuals(self, eta: Floats) -> Floats:
        mean = self.usable_mean(eta)
        return np.sign(self.y - mean) * np.sqrt(np.maximum(self.counts * self.deviance(self.y, mean), 0.0))

    def held_out_deviance(self, eta: Floats) -> Losses:
        return Losses(self.predicted_deviance(self.inverse_link(eta)), self.weights, self.observations())

    def predicted_deviance(self, means: Floats) -> Floats:
        """Each row's deviance under a column of means for each lambda, kept finite."""
        return self.deviance(self.y[:, None], means)

    def null_deviance(self, at_first_lambda: float) -> float:
        return self.mean(self.held_out_deviance((self.offset + self.null_intercept())[:, None]).values[:, 0])

    def linearize_exactly(self, eta: Floats) -> Linearization:
        mean = self.usable_mean(eta)
        return Linearization(self.weights * self.variance(mean), self.weights * (self.y - mean))

    def refit(self, columns: Floats) -> Refit:
        columns = self.with_intercept(columns)
        fit = self.fit_unpenalized(columns)
        return Refit(fit.coefficients, self.weight_scale * columns.T @ (columns * fit.weights[:, None]), fit.eta)


@functools.cache
def _likelihood_class(family: type[Glm]) -> type:
    """Half the deviance, from the family's own functions."""
    functions: tuple[Any, ...] = (family.inverse_link, family.variance, family.deviance)
    inverse_link, variance, deviance = map(compiled, functions)

    class OwnLikelihood(NamedTuple):
        y: Floats
        weights: Floats

        def linearize(self, eta: Floats, result: Linearization) -> float:
            loss = 0.0
            for i in range(len(eta)):
                mean = inverse_link(eta[i])
                loss += self.weights[i] * deviance(self.y[i], mean) / 2
                result.weights[i] = self.weights[i] * variance(mean)
                result.score[i] = self.weights[i] * (self.y[i] - mean)
            return loss

        def saturated(self, loss: float, null_loss: float, at: Linearization) -> bool:
            return loss < SATURATION_SHARE * null_loss

    return compiled_for(family, OwnLikelihood)


def times_log(x: Floats, y: Floats) -> Floats:
    """x * log(y), taken as 0 where x is 0."""
    with np.errstate(divide="ignore"):
        return x * np.log(np.where(x == 0, 1.0, y))
