"""Each feature's local marginal false discovery rate."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .._arguments import checks
from .._arguments.keywords import explains_arguments
from .._fit.location import Location
from .._fit.result import Fit
from .._model.families import Gaussian
from .._selection.cv_result import CVFit
from .null_probability import kernel_fdr, mixture_fdr
from .solution import Solution, check_sigma, estimate_sigma, locate_one, path_of
from .unpenalized import unpenalized_table

if TYPE_CHECKING:
    from .tables import LocalMfdrTable

_METHODS = {"kernel": kernel_fdr, "ashr": mixture_fdr}


@explains_arguments
def local_mfdr(
    fit: Fit | CVFit,
    lambda_: float | str | None = None,
    *,
    which: int | None = None,
    X: Any = None,
    y: Any = None,
    method: str = "kernel",
    sigma: float | None = None,
) -> LocalMfdrTable:
    """For each penalized feature, the probability that it is independent of y, judged at one lambda.

    Returns a DataFrame of `Estimate`, `z`, `mfdr` and `Selected`. Its `unpen_vars` holds the classical tests of any
    unpenalized features. Columns that cannot enter the model (constant, or infinitely penalized) have no row.

    Parameters
    ----------
    lambda_, which : a value of lambda, or a position on the path
        For a cross-validated fit, lambda_min by default; "min" and "1se" work too.
    X, y
        X is needed only if the fit did not keep it. Both are checked against what was fitted.
    method : "kernel" or "ashr"
        How the density of z is estimated: by a kernel, or as an empirical-Bayes mixture of normals (Stephens 2017).
    sigma : float
        A linear model's noise scale; by default it is estimated from the residuals.
    """
    path = path_of("local_mfdr", fit)
    return local_table(path, locate_one("local_mfdr", fit, lambda_, which), X, y, method, sigma)


def local_table(fit: Fit, location: Location, X: Any, y: Any, method: str, sigma: float | None) -> LocalMfdrTable:
    from .tables import LocalMfdrTable

    null_probability = _METHODS[checks.choice("method", method, _METHODS)]
    sigma = check_sigma(fit, sigma)
    solution = Solution.at(fit, location, fit._training.problem(X, y))
    family, penalized = solution.problem.family, solution.problem.penalized
    if sigma is None:
        sigma = _default_sigma(fit, location, solution) if isinstance(family, Gaussian) else 1.0
    z = (solution.debiased * np.sqrt(family.observations() * solution.curvatures) / sigma)[penalized]
    estimates, names = solution.coefficients[penalized], fit._training.features.names
    table = LocalMfdrTable(
        {
            "Estimate": estimates,
            "z": z,
            "mfdr": null_probability(z) if len(z) else z,
            "Selected": np.where(estimates != 0, "*", " "),
        },
        index=[names[j] for j in penalized],
    )
    table.unpen_vars = unpenalized_table(solution, names)
    return table


def _default_sigma(fit: Fit, location: Location, solution: Solution) -> float:
    """R's: the residual sum of squares is interpolated along the path, and the divisor has one added."""
    problem = solution.problem
    losses = np.append(fit.loss, problem.family.reported_loss(np.array(problem.null.loss)))
    return estimate_sigma(location.blend(losses)[0], problem.family.observations() - len(solution.active) + 1)
