"""Classical tests of the unpenalized features, with the penalized ones held as an offset."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, cast

import numpy as np

from .._arrays import Floats
from .._model.families import Cox, Gaussian
from .._model.families.glm import Glm
from .projection import invert
from .solution import Solution

if TYPE_CHECKING:
    import pandas as pd


def two_sided_p(statistic: Floats, df: float | None = None) -> Floats:
    """By Student's t, or the normal. A value too small for float64 is given as the least that it can hold."""
    from scipy.special import ndtr, stdtr

    tail = ndtr(-np.abs(statistic)) if df is None else stdtr(df, -np.abs(statistic))
    return np.maximum(2 * tail, np.finfo(float).tiny)


def unpenalized_table(solution: Solution, names: list[str]) -> pd.DataFrame | None:
    import pandas as pd

    problem = solution.problem
    design, unpenalized = problem.design, problem.unpenalized
    if not len(unpenalized):
        return None
    selected = np.setdiff1d(solution.active, unpenalized)
    family = replace(problem.family, offset=problem.family.offset + design.times(selected, solution.slopes[selected]))
    columns, scale = design.columns(unpenalized), design.scale[unpenalized]
    estimates: Floats
    if isinstance(family, Cox):
        slopes, errors, df = *_refit_cox(family, columns), None
        estimates = slopes / scale
    else:
        slopes, errors, df = _refit_glm(cast(Glm, family), columns)
        # As in R, these are the path's own. They differ from the refit's by the path's tolerance.
        estimates = solution.coefficients[unpenalized]
    statistic = slopes / errors
    return pd.DataFrame(
        {
            "Estimate": estimates,
            "std_error": errors / scale,
            "statistic": statistic,
            "p_value": two_sided_p(statistic, df),
        },
        index=[names[j] for j in unpenalized],
    )


def _refit_glm(family: Glm, columns: Floats) -> tuple[Floats, Floats, float | None]:
    """The slopes, their standard errors, and the degrees of freedom if the variance is estimated."""
    columns, slopes = family.with_intercept(columns), slice(int(family.intercept), None)
    refit = family.fit_unpenalized(columns)
    inverse = invert(family.weight_scale * columns.T @ (columns * refit.weights[:, None]))
    variances, df = inverse.diagonal(), None
    if isinstance(family, Gaussian):
        df = family.observations() - inverse.rank
        rss = family.observations() * family.mean((family.y - refit.eta) ** 2)
        variances *= rss / df if df > 0 and rss > 0 else np.nan
    return refit.coefficients[slopes], np.sqrt(variances[slopes]), df


def _refit_cox(family: Cox, columns: Floats) -> tuple[Floats, Floats]:
    # R takes this fit from coxph, whose ties are Efron's.
    family, order = family.with_ties("breslow" if family.ties == "breslow" else "efron")
    columns = columns[order]
    slopes = family.fit_unpenalized(columns)
    information = family.weight_scale * family.information(columns, family.offset + columns @ slopes)
    return slopes, np.sqrt(invert(information).diagonal())
