"""Marginal false discovery rates along a path (Breheny 2019)."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from .._arguments.keywords import explains_arguments
from .._arguments.warnings import warn_user
from .._arrays import Floats, Ints, blocks
from .._fit.fitted import Fitted
from .._fit.result import Fit
from .._model.penalties import Separable
from .._problem.problem import Problem
from .._running.tasks import checkpoint
from .._selection.cv_result import CVFit
from .robust import Units, check_overdispersion, units_of
from .solution import warn_of_learned_factors
from .subject import fitted_for

if TYPE_CHECKING:
    from .tables import MfdrTable


@explains_arguments
def mfdr(fit: Fit | CVFit, X: Any = None, *, overdispersion: bool | None = None) -> MfdrTable:
    """Estimate, at each lambda, the share of the selected features that chance alone would explain.

    This is the marginal false discovery rate (Breheny, 2019). Correlation among the features makes it conservative.

    In R: `mfdr`.

    Parameters
    ----------
    fit : Fit or CVFit (R: fit)
        The path.
    X : array, sparse matrix or table (R: X)
        The X that was fitted. It is needed only if the fit did not keep it, and never for a linear model with an
        intercept and no groups.
    overdispersion : bool
        For a Poisson model, whether to use the squared residuals where they imply a larger variance than the means do.
        Without this, noise looks significant if the counts are overdispersed, or real effects are still shrunk. The
        default is R's numbers, with a warning if the counts are clearly overdispersed.

    Returns
    -------
    MfdrTable
        A DataFrame with a row for each lambda.

    Examples
    --------
    >>> import pyncvreg as ncv
    >>> data = ncv.load_dataset("Prostate")
    >>> rates = ncv.mfdr(ncv.ncvreg(data.X, data.y))
    >>> rates[rates.mFDR < 0.1].tail(2).round(3)
                 EF  S   mFDR
    lambda
    0.169464  0.193  3  0.064
    0.158043  0.267  3  0.089
    """
    from scipy.special import ndtr

    from .tables import mfdr_table

    fitted = fitted_for("mfdr", fit)
    overdispersion = check_overdispersion(fitted, overdispersion)
    warn_of_learned_factors(fitted)
    if not fitted.family.estimates_noise:
        problem = fitted.problem(X)
        thresholds, units = _reweighted_thresholds(fitted, problem), units_of(fitted, problem, overdispersion)
    else:
        thresholds, units = _linear_thresholds(fitted, X), _linear_units(fitted, X)
    chances = _robust_chances(fitted, units, thresholds) if units else (ndtr(-each) for each in thresholds)
    selected = count_penalized(fitted)
    expected = np.minimum([2 * each.sum() for each in chances], selected)
    return mfdr_table(fitted.lambdas, expected, selected, false_share(expected, selected))


def count_penalized(fitted: Fitted) -> Ints:
    coefficients = fitted.coefficients
    return np.count_nonzero(coefficients.values[fitted.options.penalty_factor[coefficients.columns] > 0], axis=0)


def false_share(expected: Floats, selected: Ints) -> Floats:
    return np.where(selected > 0, expected / np.maximum(selected, 1), 0.0)


def _linear_thresholds(fitted: Fitted, X: Any) -> Iterator[Floats]:
    """For each lambda, the score at which each penalized column enters, in standard deviations under the null."""
    family = fitted.family
    if X is None and family.intercept and fitted.options.standardize:
        factors = fitted.options.penalty_factor[fitted.scaling.varies]
        thresholds = fitted.options.alpha * factors[(factors > 0) & (factors < np.inf)]
    else:
        thresholds = _entry_thresholds(fitted.problem(X))
    n = family.observations()
    residual_df = n - fitted.sizes() - family.intercept
    if (overfull := residual_df < 0).any():
        warn_user(
            f"mfdr is NaN at {np.count_nonzero(overfull)} of the lambdas, first at "
            f"lambda={fitted.lambdas[overfull.argmax()]:.4g}: with more coefficients than observations, the noise "
            "cannot be estimated. perm_ncvreg does not need it."
        )
    precision = np.where(overfull, np.nan, residual_df) / np.maximum(fitted.trace.loss, 1e-280)
    return (step * thresholds for step in fitted.lambdas * np.sqrt(n) * np.sqrt(precision))


def _reweighted_thresholds(fitted: Fitted, problem: Problem) -> Iterator[Floats]:
    design, family, penalized = problem.design, problem.family, problem.penalized
    path = fitted.standardized(fitted.coefficients)
    thresholds = _entry_thresholds(problem)
    for part in blocks(len(path), max(design.n, design.p) // 8):
        checkpoint()
        etas = problem.predictor(path.columns, path.values[:, part], path.intercepts[part])
        variances = _column_variances(problem, etas)[penalized] / design.n
        for lambda_, variance in zip(fitted.lambdas[part], variances.T, strict=True):
            yield lambda_ * thresholds * np.sqrt(family.observations() / np.maximum(variance, 1e-280))


def _linear_units(fitted: Fitted, X: Any) -> Units | None:
    """A linear model's rates need X only for the sake of its groups."""
    if fitted.rows.groups is None:
        return None
    if X is None and fitted.matrix is None:
        warn_user("These rates take the rows as independent. To allow for their groups, pass the fitted X as X=.")
        return None
    return units_of(fitted, fitted.problem(X), overdispersion=False)


def _robust_chances(fitted: Fitted, units: Units, thresholds: Iterator[Floats]) -> Iterator[Floats]:
    """For each lambda, the chance that each penalized column's score passes its threshold on one side."""
    from scipy.special import ndtr, stdtr

    problem, path = units.problem, fitted.standardized(fitted.coefficients)
    scores = _entry_thresholds(problem) * np.sqrt(problem.family.observations() * problem.design.n)
    for k, threshold in enumerate(thresholds):
        checkpoint()
        active = path.columns[path.selected()[:, k]]
        variances = units.variances(problem.predictor_at(path, k), active)[problem.penalized]
        least = np.minimum(threshold, fitted.lambdas[k] * scores / np.sqrt(np.maximum(variances, 1e-280)))
        yield ndtr(-least) if (df := units.student_df(active)) is None else stdtr(df, -least)


def _column_variances(problem: Problem, etas: Floats) -> Floats:
    """R takes the Hessian in eta to be diagonal, which would count a column's variation between strata."""
    design, family = problem.design, problem.family
    if family.has_partial_risk_sets:
        return np.column_stack([family.column_information(design, eta) for eta in etas.T])
    return design.weighted_squares(np.transpose([family.score_variances(eta) for eta in etas.T]))


def _entry_thresholds(problem: Problem) -> Floats:
    """The score, over lambda, at which each penalized column enters."""
    return cast(Separable, problem.penalty).entry_thresholds[problem.penalized]
