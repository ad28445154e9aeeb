"""Linear regression. The loss is the residual sum of squares."""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._arguments import checks
from ..._arrays import Floats, Ints
from ..._compile.jit import compiled_methods
from ..._matrix.base import Design
from ..proximal_losses import Loss
from .base import Conventions, Form, Likelihood, Linearization, Response
from .glm import Glm
from .links import IDENTITY

_ROUNDING = 4 * float(np.finfo(float).eps)


class Gaussian(Glm):
    name = "gaussian"
    model = "linear"
    link = canonical_link = IDENTITY
    conventions = Conventions(has_grid_of_grpreg=True)
    forms = Form.LEAST_SQUARES | Form.PROXIMAL
    estimates_noise = True
    inference = frozenset({"mfdr", "local_mfdr", "summary", "intervals", "perm_ncvreg", "permres"})
    r_classes = ("ncvreg",)
    r_family = "gaussian"
    curvature_bound = 1.0

    @staticmethod
    def read(y: object, *, weighted: bool) -> Response:
        values = checks.vector("y", y)
        try:
            return Response(checks.finite_vector("y", values))
        except TypeError as error:
            raise TypeError(f'{error} For two classes, use family="binomial", and for more, "multinomial".') from None

    def variance(self, mean: Floats) -> Floats:
        return np.ones_like(mean)

    def deviance(self, y: Floats, mean: Floats) -> Floats:
        return (y - mean) ** 2

    def starting_mean(self) -> Floats:
        return self.y

    def usable_mean(self, eta: Floats) -> Floats:
        return eta

    def predicted_deviance(self, means: Floats) -> Floats:
        return self.deviance(self.y[:, None], means)

    def check_informative(self) -> None:
        target = self.y - self.offset
        rounding = _ROUNDING * max(np.abs(self.y).max(), np.abs(self.offset).max())
        if np.abs(target - (target[0] if self.intercept else 0.0)).max() <= rounding:
            name = "y - offset" if self.offset.any() else "y"
            raise ValueError(f"{name} is constant ({target[0]:g}), so there is nothing to fit.")
        if not 1e-140 < np.abs(target).max() < 1e140:
            raise ValueError("y is too large or too small to be squared in float64; change its units.")

    def null_intercept(self) -> float:
        return self.mean(self.y - self.offset) if self.intercept else 0.0

    def null_residual(self) -> Floats:
        return self.y - self.offset - self.null_intercept()

    def unpenalized_score(self, columns: Floats) -> Floats:
        residual, root = self.null_residual(), np.sqrt(self.weights)
        if columns.shape[1]:
            residual -= columns @ np.linalg.lstsq(columns * root[:, None], residual * root, rcond=1e-11)[0]
        return self.weights * residual

    def linearize(self, eta: Floats) -> tuple[Linearization, float]:
        residual = self.y - eta
        score = self.weights * residual
        return Linearization(self.weights, score), float(score @ residual)

    def proximal_loss(self, target: Floats) -> Loss:
        from ..proximal_losses import LeastSquares

        return LeastSquares(target)

    def objective(self) -> Likelihood:
        return HalfSquares(self.y, self.weights)

    def curvatures(self, design: Design, at: Linearization, columns: Ints) -> Floats:
        return np.ones(len(columns))

    def response_scale(self) -> float:
        return self._spread

    @cached_property
    def _spread(self) -> float:
        return math.sqrt(self.mean(self.null_residual() ** 2))

    @staticmethod
    def r_squared(deviance: Floats, null_deviance: float) -> Floats:
        return np.clip(1 - deviance / null_deviance, 0, 1)

    def misfit(self, loss: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return np.log(loss / self.observations())

    def loglik(self, loss: Floats) -> Floats:
        return self.restricted_loglik(loss, self.observations())

    def restricted_loglik(self, loss: Floats, residual_df: Floats | float) -> Floats:
        with np.errstate(divide="ignore"):
            return -(self.observations() * np.log(2 * math.pi * loss / residual_df) + residual_df) / 2


@compiled_methods
class HalfSquares(NamedTuple):
    y: Floats
    weights: Floats

    def linearize(self, eta: Floats, result: Linearization) -> float:
        loss = 0.0
        for i in range(len(eta)):
            residual = self.y[i] - eta[i]
            result.weights[i], result.score[i] = self.weights[i], self.weights[i] * residual
            loss += self.weights[i] * residual * residual
        return loss / 2

    def saturated(self, loss: float, null_loss: float, at: Linearization) -> bool:
        return False
