"""Each feature's local marginal false discovery rate."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from .._arguments import checks
from .._arrays import Floats
from .._fit.fitted import Fitted
from .._fit.location import Location
from .null_probability import kernel_fdr, mixture_fdr
from .robust import check_overdispersion
from .solution import Solution, check_sigma, estimate_sigma
from .unpenalized import two_sided_p, unpenalized_table

if TYPE_CHECKING:
    from .tables import LocalMfdrTable


def local_table(
    fitted: Fitted,
    location: Location,
    X: Any,
    y: Any,
    method: str,
    sigma: float | None,
    old_coords: bool,
    overdispersion: bool | None,
) -> LocalMfdrTable:
    from .tables import LocalMfdrTable

    null_probability = _estimator(method, checks.flag("old_coords", old_coords))
    sigma, overdispersion = check_sigma(fitted, sigma), check_overdispersion(fitted, overdispersion)
    solution = Solution.at(fitted, location, fitted.problem(X, y)).allowing_for(fitted, overdispersion)
    z, penalized = statistics(fitted, location, solution, sigma), solution.problem.penalized
    estimates, names = solution.coefficients[penalized], fitted.features.names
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


def statistics(fitted: Fitted, location: Location, solution: Solution, sigma: float | None = None) -> Floats:
    """Each penalized column's, which for noise is standard normal."""
    from scipy.special import ndtri

    family, design, curvatures = solution.problem.family, solution.problem.design, solution.curvatures
    if sigma is None:
        sigma = _default_sigma(fitted, location, solution) if family.estimates_noise else 1.0
    spread: Floats | float = sigma
    if solution.units:
        robust = solution.units.variances(solution.eta, solution.active) / (design.n * curvatures)
        spread = np.maximum(sigma, np.sqrt(robust))
    z = (solution.debiased * np.sqrt(family.observations() * curvatures) / spread)[solution.problem.penalized]
    return z if solution.student_df is None else np.copysign(ndtri(two_sided_p(z, solution.student_df) / 2), z)


def _estimator(method: str, old_coords: bool) -> Callable[[Floats], Floats]:
    if checks.choice("method", method, ("kernel", "ashr")) == "kernel":
        return partial(kernel_fdr, old_coords=old_coords)
    if old_coords:
        raise ValueError('old_coords=True needs method="kernel", the only one that has a grid.')
    return mixture_fdr


def _default_sigma(fitted: Fitted, location: Location, solution: Solution) -> float:
    """R's: the residual sum of squares is interpolated along the path, and the divisor has one added."""
    problem = solution.problem
    losses = np.append(fitted.trace.loss, problem.family.reported_loss(np.array(problem.null.loss)))
    return estimate_sigma(location.blend(losses)[0], problem.family.observations() - len(solution.active) + 1)
