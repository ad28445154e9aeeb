"""The fitted model at one lambda, which is where inference starts."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._arguments import checks
from .._arguments.warnings import warn_user
from .._arrays import Floats, Ints
from .._fit.fitted import Fitted
from .._fit.location import Location
from .._model.families import FAMILIES, Linearization
from .._model.penalties import PENALTIES
from .._problem.options import Options
from .._problem.problem import Problem
from .robust import Units, if_enough, units_of

# A Cox column that varies only among rows censored before the first event has no curvature, and no score.
_LEAST_CURVATURE = 1e-14
_BY_REFITTING = ("perm_ncvreg", "permres")

LEARNED_FACTORS = (
    "The adaptive lasso chose its columns and their weights from the same rows, so noise looks significant. Fit the "
    "selected terms to new rows with lambda_=0."
)


def require_inference(caller: str, fitted: Fitted) -> None:
    require_declared(caller, fitted.options)
    if (weights := fitted.rows.weights) is not None:
        # Counts, precisions and sampling weights give the same coefficients, but different standard errors.
        rule = f"must be whole numbers for {caller}, which takes them as counts of repeated rows"
        checks.require("weights", weights, weights % 1 == 0, rule)


def warn_of_learned_factors(fitted: Fitted) -> None:
    if fitted.options.learned_factors and fitted.options.warn:
        warn_user(LEARNED_FACTORS)


def require_declared(caller: str, options: Options) -> None:
    """Refuse what the family or the penalty does not declare as valid."""
    for name, given, kinds in (("family", options.family, FAMILIES), ("penalty", options.penalty, PENALTIES)):
        valid = [each for each, kind in kinds.items() if caller in kind.inference]
        if given not in valid:
            raise ValueError(f"{caller} is not defined for {name}={given!r}, only for {checks.listing(valid)}.")
    options.structure.refuse_groups(
        caller + " is not defined for a fit with {}, since it takes columns to enter alone."
    )
    if options.is_bounded and caller not in _BY_REFITTING:
        raise ValueError(
            f"{caller} is not defined for a fit with lower or upper, since it takes each coefficient to be free. "
            "Outside Cox models, perm_ncvreg keeps to bounds."
        )


def require_one(caller: str, location: Location) -> Location:
    if len(location.lambdas) != 1:
        raise ValueError(f"{caller} needs a single lambda, not {len(location.lambdas)}: give one lambda_ or which.")
    return location


def check_sigma(fitted: Fitted, sigma: object) -> float | None:
    if sigma is not None and not fitted.family.estimates_noise:
        raise ValueError(f"sigma applies to linear models, but this fit is {fitted.options.family}.")
    return None if sigma is None else checks.number("sigma", sigma, above=0)


def estimate_sigma(rss: float, residual_df: float) -> float:
    if residual_df <= 0 or rss <= 0:
        raise ValueError(
            "sigma cannot be estimated at this lambda, because the model leaves no residual variation. "
            "Give sigma, or use a larger lambda_."
        )
    return float(np.sqrt(rss / residual_df))


@dataclass(frozen=True)
class Solution:
    """Coefficients are on the standardized scale, and row vectors follow the design's rows."""

    problem: Problem
    lambda_: float
    slopes: Floats
    coefficients: Floats
    """The slopes on the original scale."""
    eta: Floats
    units: Units | None = None
    """Those of the robust variances, if the model's own are not to be trusted."""

    @classmethod
    def at(cls, fitted: Fitted, location: Location, problem: Problem) -> Solution:
        original = fitted.coefficients_at(location)
        standardized = fitted.standardized(original)
        eta = problem.predictor_at(standardized, 0)
        return cls(problem, float(location.lambdas[0]), standardized.dense()[:, 0], original.dense()[:, 0], eta)

    def allowing_for(self, fitted: Fitted, overdispersion: bool | None) -> Solution:
        """With robust variances, if the rows come in groups or the user asks for them."""
        warn_of_learned_factors(fitted)
        return replace(self, units=if_enough(units_of(fitted, self.problem, overdispersion), self.active))

    @cached_property
    def student_df(self) -> float | None:
        return self.units.student_df(self.active) if self.units else None

    @cached_property
    def active(self) -> Ints:
        return np.flatnonzero(self.slopes)

    @cached_property
    def linearization(self) -> Linearization:
        return self.problem.family.linearize_exactly(self.eta)

    @cached_property
    def curvatures(self) -> Floats:
        """x_j'Wx_j / n, where W is the Hessian of the loss in eta; NaN for a column that cannot enter the model."""
        design = self.problem.design
        squares = self.problem.family.column_information(design, self.eta)
        return np.where(self.problem.eligible, np.maximum(squares / design.n, _LEAST_CURVATURE), np.nan)

    @cached_property
    def debiased(self) -> Floats:
        """Each slope after one unpenalized Newton step, with the others held where they are."""
        design = self.problem.design
        return self.slopes + design.transpose_times(self.linearization.score) / (design.n * self.curvatures)
