"""Projection-based tests and intervals for every coefficient (Dai 2019; Harris and Breheny 2025)."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .._arguments import checks
from .._arguments.keywords import defaults_of, explains_arguments
from .._arguments.warnings import warn_user
from .._fit.fitted import Fitted
from .._fit.fitting import Request
from .._fit.location import Location
from .._fit.result import Fit
from .._problem.options import check_runner
from .._random.stream import RRandom
from .._running.tasks import Runner
from .._selection.cv import check_plan, cross_validate, cv_ncvreg
from .._selection.cv_result import CVFit
from .._selection.folds import DEFAULT_FOLDS
from .limits import Method, limits_of, require_method
from .robust import check_overdispersion
from .solution import Solution, check_sigma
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
    overdispersion: bool | None = None,
    X: Any = None,
    seed: int | RRandom | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> IntervalTable:
    """Give a test and an interval for each coefficient of a linear, logistic, Poisson or Cox model, at one lambda.

    In R: `intervals`.

    Parameters
    ----------
    fit : Fit or CVFit (R: fit)
        The path.
    lambda_ : float or str (R: lambda)
        The lambda, the name of a criterion of `Fit.select`, or for a `CVFit` "min" or "1se". The default is the best by
        cross-validation, which is run now if `fit` is not a `CVFit`.
    which : int
        A position on the path, from 0, in place of `lambda_`.
    sigma : float (R: sigma)
        The scale of a linear model's noise. The default is sqrt(RSS / (n - the number of nonzero coefficients)).
    level : float in (0, 1) (R: level)
        The coverage that the intervals aim at.
    posterior : bool (R: posterior)
        Whether to take the penalty as a prior. Such intervals shrink as the coefficients do, and aim at `level` on
        average over the features. With False they are the debiased estimate, plus or minus a normal quantile times its
        standard error.
    relaxed : bool (R: relaxed)
        Whether each estimate refits the selected features too, instead of holding them at their penalized values.
    adjust_projection : bool (R: adjust_projection)
        Whether the standard errors allow for the shrinkage of the other selected features, by a local quadratic
        approximation of the penalty. It narrows the intervals of correlated features.
    overdispersion
        As in `mfdr`.
    X : array, sparse matrix or table (R: X)
        The X that was fitted. It is needed only if the fit did not keep it.
    seed : int or RRandom
        The seed of the folds, if lambda is chosen by a new cross-validation.
    n_jobs, progress
        As in `ncvreg`.

    Returns
    -------
    IntervalTable
        A DataFrame with a row for each column of X, other than those that are constant or infinitely penalized.

    Examples
    --------
    >>> import pyncvreg as ncv
    >>> data = ncv.load_dataset("Prostate")
    >>> table = ncv.intervals(ncv.ncvreg(data.X, data.y), 0.08)
    >>> table[["coef", "lower", "upper", "p_adjust"]].head(3).round(3)  # doctest: +ELLIPSIS
              coef  lower  upper  p_adjust
    lcavol   0.526  0.378  0.675     0.000
    lweight  0.641  0.184  1.030     0.004
    age     -0.000 -0.028  0.010     0.525
    The limits aim at their level on average over all the features...
    """
    from scipy.stats import false_discovery_control

    from .tables import IntervalTable

    fitted = fitted_for("intervals", fit)
    method = Method(
        level=checks.number("level", level, above=0, below=1),
        posterior=checks.flag("posterior", posterior),
        relaxed=checks.flag("relaxed", relaxed),
        adjust_projection=checks.flag("adjust_projection", adjust_projection),
        sigma=check_sigma(fitted, sigma),
    )
    require_method(fitted, method)
    overdispersion = check_overdispersion(fitted, overdispersion)
    runner = check_runner(n_jobs, progress)
    problem = fitted.problem(X)
    solution = Solution.at(fitted, _choose_lambda(fit, lambda_, which, X, seed, runner), problem)
    solution = solution.allowing_for(fitted, overdispersion)
    kept = np.flatnonzero(problem.eligible)
    estimate, error, lower, upper, sigma = limits_of(solution, kept, method)
    names, known = [fitted.features.names[j] for j in kept], np.isfinite(error)
    if not known.all():
        has_indicators = any(factor.coding == "indicators" for factor in fitted.features.factors.values())
        remedy = 'Refit with contrasts="treatment"' if has_indicators else "Remove duplicate columns"
        warn_user(
            f"The intervals of {checks.listing(np.array(names)[~known])} are infinite: each is a combination of "
            f"the other selected features. {remedy}, or use a larger lambda_."
        )
    statistic = np.where(known, estimate / error, 0.0)
    p_value = two_sided_p(statistic, solution.student_df)
    table = IntervalTable(
        {
            "variable": names,
            "coef": solution.coefficients[kept],
            "estimate": estimate,
            "SE": error,
            "t": statistic,
            "lower": lower,
            "upper": upper,
            "p_value": p_value,
            "p_adjust": false_discovery_control(p_value),
            "penalty": fitted.options.penalty,
            "lambda": solution.lambda_,
            "gamma": fitted.options.gamma,
            "alpha": fitted.options.alpha,
            "level": method.level,
            "sigma": np.nan if sigma is None else sigma,
        },
        index=names,
    )
    notes = ["The limits aim at their level on average over all the features. Those that were selected cover less."]
    if method.posterior:
        differing = np.count_nonzero((p_value < 1 - method.level) & (lower <= 0) & (upper >= 0))
        notes += [
            "lower and upper are posterior limits, which the penalty shrinks toward 0, while p_value tests the "
            "debiased estimate.",
            f"They come from two procedures, so they can disagree: {differing} significant features have an interval "
            "over 0. posterior=False gives the limits that match the tests.",
        ]
    table.attrs.update(posterior=method.posterior, note=notes)
    return table


def _choose_lambda(
    fit: Fit | CVFit, lambda_: Any, which: Any, X: Any, seed: int | RRandom | None, runner: Runner
) -> Location:
    if isinstance(fit, Fit) and lambda_ is None and which is None and len(fit.lambda_) > 1:
        request = Request(Fitted.of(fit).data(X).for_fitting(), Fitted.of(fit).options)
        groups = request.data.rows.groups
        most = fit.n if groups is None else len(np.unique(groups[Fitted.of(fit).order]))
        division = {"seed": seed, "groups": groups, "nfolds": min(DEFAULT_FOLDS, most)}
        plan = check_plan(request, defaults_of(cv_ncvreg) | division)
        fit, advice = cross_validate(request, fit, [], plan, runner)
        request.give(advice)
    elif seed is not None:
        warn_user("seed has no effect unless intervals has to choose lambda by a new cross-validation.")
    return locate_one("intervals", fit, lambda_, which)
