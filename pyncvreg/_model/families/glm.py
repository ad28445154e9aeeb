"""What the families with independent rows and a canonical link share."""

from __future__ import annotations

from abc import abstractmethod
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from .base import Family

_MOST_STEPS = 25
_TOLERANCE = 1e-8
SATURATION_SHARE = 0.02


class GlmFit(NamedTuple):
    coefficients: Floats
    eta: Floats
    weights: Floats
    """Those of the last step, which lag the coefficients, as in R's `glm`."""


class Glm(Family):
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

    @abstractmethod
    def starting_mean(self) -> Floats: ...

    def weight_derivatives(self, eta: Floats) -> tuple[Floats, Floats]:
        """The derivatives in eta of minus the score, and of the working weights."""
        return self.weights, np.zeros(len(eta))

    def fit_unpenalized(self, columns: Floats) -> GlmFit:
        """Fit these columns, and no intercept but theirs, by the very steps of R's `glm`.

        R's lambda_max comes from that iteration, and differs from the exact fit's in the fifth digit.
        """
        mean = self.starting_mean()
        eta = self.link(mean)
        deviance = self.weights @ self.deviance(self.y, mean)
        for _ in range(_MOST_STEPS):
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
        deviance = self.weights * self.weight_scale * self.deviance(self.y, mean)
        return np.sign(self.y - mean) * np.sqrt(np.maximum(deviance, 0.0))


def times_log(x: Floats, y: Floats) -> Floats:
    """x * log(y), taken as 0 where x is 0."""
    with np.errstate(divide="ignore"):
        return x * np.log(np.where(x == 0, 1.0, y))
