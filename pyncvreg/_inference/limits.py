"""Each coefficient's debiased estimate, its standard error and the limits of its interval."""

from __future__ import annotations

from typing import NamedTuple, cast

import numpy as np

from .._arrays import Floats, Ints
from .._fit.fitted import Fitted
from .._model.families import Form
from .._model.penalties import Piecewise
from .posterior import penalty_derivative, penalty_pieces, posterior_interval
from .projection import Projection
from .solution import Solution, estimate_sigma


class Method(NamedTuple):
    """The arguments of `intervals`."""

    level: float
    posterior: bool
    relaxed: bool = False
    adjust_projection: bool = False
    sigma: float | None = None


class Limits(NamedTuple):
    """On the original scale. For a column that is a combination of the selected ones, the last three are infinite."""

    estimate: Floats
    error: Floats
    lower: Floats
    upper: Floats
    sigma: float | None


def require_method(fitted: Fitted, method: Method) -> None:
    is_fixed = Form.REWEIGHTED in fitted.family.forms and fitted.options.rescale == "fixed"
    if is_fixed and (method.posterior or method.adjust_projection):
        raise ValueError(
            'posterior and adjust_projection rest on the adaptive penalty, but this fit has rescale="fixed". '
            'Set both to False, or refit with rescale="adaptive".'
        )


def limits_of(solution: Solution, columns: Ints, method: Method) -> Limits:
    from scipy.special import ndtri, stdtrit

    family, sigma = solution.problem.family, method.sigma
    if family.estimates_noise and sigma is None:
        rss = family.observations() * family.mean((family.y - solution.eta) ** 2)
        sigma = estimate_sigma(rss, family.observations() - len(solution.active))

    projection = Projection(solution, _ridge(solution, method.adjust_projection))
    estimate = (projection.refitted_slopes() if method.relaxed else solution.debiased)[columns]
    error = (sigma or 1.0) / np.sqrt(family.observations() * projection.information[columns])
    if solution.units:
        error = np.maximum(error, projection.robust_errors(solution.units, columns))
    known, tail = np.isfinite(error), (1 - method.level) / 2
    quantile = ndtri(tail) if solution.student_df is None else stdtrit(solution.student_df, tail)
    lower, upper = np.full(len(columns), -np.inf), np.full(len(columns), np.inf)
    if method.posterior:
        widened = error[known] * (quantile / ndtri(tail))
        bounds = _posterior_bounds(solution, columns[known], estimate[known], widened, method.level)
    else:
        bounds = estimate[known] + quantile * error[known], estimate[known] - quantile * error[known]
    lower[known], upper[known] = bounds
    scale = solution.problem.design.scale[columns]
    return Limits(estimate / scale, np.where(known, error, np.inf) / scale, lower / scale, upper / scale, sigma)


def _penalty(solution: Solution) -> Piecewise:
    return cast(Piecewise, solution.problem.penalty)


def _penalty_weights(solution: Solution, columns: Ints) -> tuple[Floats, Floats]:
    """l1 and l2 for a coordinate's problem once it is scaled to unit curvature, as the adaptive update scales it."""
    l1, l2 = _penalty(solution).terms(solution.lambda_, columns)
    return l1 / solution.curvatures[columns], l2


def _ridge(solution: Solution, adjust_projection: bool) -> Floats:
    """For each selected column, the curvature of the parabola that touches its penalty; zero without adjustment."""
    problem, active = solution.problem, solution.active
    if adjust_projection:
        l1, l2 = _penalty_weights(solution, active)
        size = np.abs(solution.slopes[active])
        return penalty_derivative(penalty_pieces(_penalty(solution).shape, l1), size) / size + l2
    if len(active) + problem.family.intercept > problem.design.n:
        raise ValueError(
            f"At lambda={solution.lambda_:.4g} the model has {len(active)} features for {problem.design.n} rows, so "
            "no coefficient can be told from the others. Use a larger lambda_, or adjust_projection=True."
        )
    return np.zeros(len(active))


def _posterior_bounds(
    solution: Solution, columns: Ints, estimate: Floats, error: Floats, level: float
) -> tuple[Floats, Floats]:
    l1, l2 = _penalty_weights(solution, columns)
    # As in R, the ridge part shrinks the likelihood, and the rest of the penalty is the prior for what results.
    pieces = penalty_pieces(_penalty(solution).shape, l1)
    return posterior_interval(estimate / (1 + l2), error / np.sqrt(1 + l2), pieces, level)
