"""Projection-based tests and intervals for every coefficient (Dai 2019; Harris and Breheny 2025)."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, cast

import numpy as np

from .._arguments import checks
from .._arguments.keywords import defaults_of, explains_arguments
from .._arguments.warnings import warn_user
from .._arrays import Floats, Ints
from .._fit.fitted import Fitted
from .._fit.fitting import Request
from .._fit.location import Location
from .._fit.result import Fit
from .._model.families import Form
from .._model.penalties import Piecewise
from .._problem.options import check_runner
from .._random import RRandom
from .._running.tasks import Runner
from .._selection.cv import check_plan, cross_validate, cv_ncvreg
from .._selection.cv_result import CVFit
from .._selection.folds import DEFAULT_FOLDS
from .posterior import penalty_derivative, penalty_pieces, posterior_interval
from .projection import Projection
from .solution import Solution, check_sigma, estimate_sigma
from .subject import fitted_for, locate_one
from .unpenalized import two_sided_p

if TYPE_CHECKING:
    from .tables import IntervalTable


@explains_arguments
def intervals(
    fit: Fit | CVFit,
    lambda_: float | str | None = None,
    *,
    which: int | None = None,
    sigma: float | None = None,
    level: float = 0.95,
    posterior: bool = True,
    relaxed: bool = False,
    adjust_projection: bool = False,
    X: Any = None,
    seed: int | RRandom | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> IntervalTable:
    """A test and an interval for each coefficient of a linear, logistic or Poisson model, at one lambda.

    Returns a DataFrame, whose `plot` draws it: the penalized `coef`, the debiased `estimate` with its `SE` and `t`,
    the bounds `lower` and `upper`, the `p_value`, its Benjamini-Hochberg `p_adjust`, and the settings used.
    Columns that cannot enter the model (constant, or infinitely penalized) have no row.

    Parameters
    ----------
    lambda_, which : a value of lambda, or a position on the path
        By default lambda_min, from the cross-validation given or from a new one.
    sigma : float
        A linear model's noise scale; by default sqrt(RSS / (n - nonzero coefficients)).
    level : float
    posterior : bool
        Whether to take the penalty as a prior. Such intervals shrink as the coefficients do, and cover at `level`
        on average over the features. With False they are estimate +- z SE.
    relaxed : bool
        Whether the estimate refits the selected features too, instead of holding them at their penalized values.
    adjust_projection : bool
        Whether SE allows for the shrinkage of the other selected features, by a local quadratic approximation of
        the penalty. It narrows the intervals of correlated features.
    X
        Needed only if the fit did not keep it.
    seed, n_jobs, progress
        For the new cross-validation, as in `cv_ncvreg`.
    """
    from scipy.special import ndtri
    from scipy.stats import false_discovery_control

    from .tables import IntervalTable

    fitted = fitted_for("intervals", fit)
    sigma, level = check_sigma(fitted, sigma), checks.number("level", level, above=0, below=1)
    posterior, relaxed = checks.flag("posterior", posterior), checks.flag("relaxed", relaxed)
    adjust_projection = checks.flag("adjust_projection", adjust_projection)
    if (
        (posterior or adjust_projection)
        and Form.REWEIGHTED in fitted.family.forms
        and fitted.options.rescale == "fixed"
    ):
        raise ValueError(
            'posterior and adjust_projection rest on the adaptive penalty, but this fit has rescale="fixed". '
            'Set both to False, or refit with rescale="adaptive".'
        )
    runner = check_runner(n_jobs, progress)
    problem = fitted.problem(X)
    solution = Solution.at(fitted, _choose_lambda(fit, lambda_, which, X, seed, runner), problem)
    family, kept = problem.family, np.flatnonzero(problem.eligible)
    if family.estimates_noise and sigma is None:
        rss = family.observations() * family.mean((family.y - solution.eta) ** 2)
        sigma = estimate_sigma(rss, family.observations() - len(solution.active))

    projection = Projection(solution, _ridge(solution, adjust_projection))
    estimate = (projection.refitted_slopes() if relaxed else solution.debiased)[kept]
    error = (sigma or 1.0) / np.sqrt(family.observations() * projection.information[kept])
    known = np.isfinite(error)
    lower, upper = np.full(len(kept), -np.inf), np.full(len(kept), np.inf)
    if posterior:
        lower[known], upper[known] = _posterior_bounds(solution, kept[known], estimate[known], error[known], level)
    else:
        reach = -ndtri((1 - level) / 2) * error[known]
        lower[known], upper[known] = estimate[known] - reach, estimate[known] + reach

    all_names, scale = fitted.features.names, problem.design.scale[kept]
    names = [all_names[j] for j in kept]
    if not known.all():
        has_indicators = any(factor.coding == "indicators" for factor in fitted.features.factors.values())
        remedy = 'Refit with contrasts="treatment"' if has_indicators else "Remove duplicate columns"
        warn_user(
            f"The intervals of {checks.listing(np.array(names)[~known])} are infinite: each is a combination of "
            f"the other selected features. {remedy}, or use a larger lambda_."
        )
    statistic = np.where(known, estimate / error, 0.0)
    p_value = two_sided_p(statistic)
    table = IntervalTable(
        {
            "variable": names,
            "coef": solution.coefficients[kept],
            "estimate": estimate / scale,
            "SE": np.where(known, error, np.inf) / scale,
            "t": statistic,
            "lower": lower / scale,
            "upper": upper / scale,
            "p_value": p_value,
            "p_adjust": false_discovery_control(p_value),
            "penalty": fitted.options.penalty,
            "lambda": solution.lambda_,
            "gamma": fitted.options.gamma,
            "alpha": fitted.options.alpha,
            "level": level,
            "sigma": np.nan if sigma is None else sigma,
        },
        index=names,
    )
    table.attrs["posterior"] = posterior
    return table


def _choose_lambda(
    fit: Fit | CVFit, lambda_: Any, which: Any, X: Any, seed: int | RRandom | None, runner: Runner
) -> Location:
    if isinstance(fit, Fit) and lambda_ is None and which is None and len(fit.lambda_) > 1:
        request = Request(Fitted.of(fit).data(X).for_fitting(), Fitted.of(fit).options)
        plan = check_plan(request, {**defaults_of(cv_ncvreg), "seed": seed, "nfolds": min(DEFAULT_FOLDS, fit.n)})
        fit, advice = cross_validate(request, fit, plan, runner)
        request.give(advice)
    elif seed is not None:
        warn_user("seed has no effect unless intervals has to choose lambda by a new cross-validation.")
    return locate_one("intervals", fit, lambda_, which)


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
