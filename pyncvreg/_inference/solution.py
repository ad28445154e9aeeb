"""The fitted model at one lambda, which is where inference starts."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._arguments import checks
from .._arrays import Floats, Ints, blocks
from .._fit.location import Location
from .._fit.result import Fit
from .._model.families import Cox, Family, Gaussian, Linearization
from .._model.families.glm import Glm
from .._problem.problem import Problem
from .._running.tasks import checkpoint
from .._selection.cv_result import CVFit

# A Cox column that varies only among rows censored before the first event has no curvature, and no score.
_LEAST_CURVATURE = 1e-14


def path_of(caller: str, model: object, families: tuple[str, ...] | None = None) -> Fit:
    """The path of a fit or a cross-validation, if `caller` can do inference on it."""
    fit = model.fit if isinstance(model, CVFit) else model
    if not isinstance(fit, Fit):
        raise TypeError(f"{caller} needs the result of ncvreg, ncvsurv or their cv_ forms, not {type(fit).__name__}.")
    if families is not None and fit.family not in families:
        raise ValueError(f"{caller} is not defined for family={fit.family!r}, only for {checks.listing(families)}.")
    weights = fit._training.observations.weights
    if weights is not None:
        # Counts, precisions and sampling weights give the same coefficients, but different standard errors.
        rule = f"must be whole numbers for {caller}, which takes them as counts of repeated rows"
        checks.require("weights", weights, weights % 1 == 0, rule)
    return fit


def locate_one(caller: str, model: Fit | CVFit, lambda_: Any, which: Any) -> Location:
    if isinstance(model, CVFit):
        location = model.fit._locate(**{"lambda_": None, **model._where(lambda_, which)})
    else:
        location = model._locate(lambda_, which)
    if len(location.lambdas) != 1:
        raise ValueError(f"{caller} needs a single lambda, not {len(location.lambdas)}: give one lambda_ or which.")
    return location


def check_sigma(fit: Fit, sigma: object) -> float | None:
    if sigma is not None and not isinstance(fit._family, Gaussian):
        raise ValueError(f"sigma applies to linear models, but this fit is {fit.family}.")
    return None if sigma is None else checks.number("sigma", sigma, above=0)


def estimate_sigma(rss: float, residual_df: float) -> float:
    if residual_df <= 0 or rss <= 0:
        raise ValueError(
            "sigma cannot be estimated at this lambda, because the model leaves no residual variation. "
            "Give sigma, or use a larger lambda_."
        )
    return float(np.sqrt(rss / residual_df))


def linearize_exactly(family: Family, eta: Floats) -> Linearization:
    """The weights and the score, without the floors that keep the fitting iteration stable."""
    if not isinstance(family, Glm):
        return family.linearize(eta)[0]
    mean = family.usable_mean(eta)
    return Linearization(family.weights * family.variance(mean), family.weights * (family.y - mean))


@dataclass(frozen=True)
class Solution:
    """Coefficients are on the standardized scale, and row vectors follow the design's rows."""

    problem: Problem
    lambda_: float
    slopes: Floats
    coefficients: Floats
    """The slopes on the original scale."""
    eta: Floats

    @classmethod
    def at(cls, fit: Fit, location: Location, problem: Problem) -> Solution:
        original = fit._coefficients_at(location)
        standardized = fit._standardized(original)
        fitted = problem.design.times(standardized.columns, standardized.values[:, 0])
        eta = problem.family.offset + standardized.intercepts[0] + fitted
        return cls(problem, float(location.lambdas[0]), standardized.dense()[:, 0], original.dense()[:, 0], eta)

    @cached_property
    def active(self) -> Ints:
        return np.flatnonzero(self.slopes)

    @cached_property
    def linearization(self) -> Linearization:
        return linearize_exactly(self.problem.family, self.eta)

    @cached_property
    def curvatures(self) -> Floats:
        """x_j'Wx_j / n, where W is the Hessian of the loss in eta; NaN for a column that cannot enter the model."""
        design, family = self.problem.design, self.problem.family
        squares = design.weighted_squares(self.linearization.weights)
        if isinstance(family, Cox):
            for part in blocks(design.p, design.n):
                checkpoint()
                means = family.risk_means(design.columns(np.arange(part.start, part.stop)), self.eta)
                squares[part] -= np.einsum("ij,ij->j", means, means)
        return np.where(self.problem.eligible, np.maximum(squares / design.n, _LEAST_CURVATURE), np.nan)

    @cached_property
    def debiased(self) -> Floats:
        """Each slope after one unpenalized Newton step, with the others held where they are."""
        design = self.problem.design
        return self.slopes + design.transpose_times(self.linearization.score) / (design.n * self.curvatures)
