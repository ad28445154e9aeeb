"""Classical tests of the unpenalized features, with the penalized ones held as an offset."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from .._arrays import Floats, Ints
from .._model.families import Family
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
    from .._tables import SafeFrame

    problem = solution.problem
    design, unpenalized = problem.design, problem.unpenalized
    if not len(unpenalized):
        return None
    selected = np.setdiff1d(solution.active, unpenalized)
    family = replace(problem.family, offset=problem.family.offset + design.times(selected, solution.slopes[selected]))
    tested = _without_references(solution, unpenalized)
    columns, scale = design.columns(tested), design.scale[tested]
    slopes, errors, df = _classical_fit(solution, family, columns)
    # As in R, these are the path's own, unless the refit has other columns or its own rule for ties.
    is_same_model = family.ties is None and len(tested) == len(unpenalized)
    estimates = solution.coefficients[tested] if is_same_model else slopes / scale
    statistic = slopes / errors
    table = SafeFrame(
        {
            "Estimate": estimates,
            "std_error": errors / scale,
            "statistic": statistic,
            "p_value": two_sided_p(statistic, df),
        },
        index=[names[j] for j in tested],
    )
    if len(tested) < len(unpenalized):
        table.attrs["reference"] = [names[j] for j in np.setdiff1d(unpenalized, tested)]
    return table


def _without_references(solution: Solution, unpenalized: Ints) -> Ints:
    """Indicators of every level of a factor can only be tested against one of them, which is the first."""
    problem, kept = solution.problem, unpenalized
    while True:
        aliased = kept[~invert(problem.gram(kept)).identified]
        indicators = [
            j for j, column in zip(aliased, problem.design.columns(aliased).T, strict=True) if len(set(column)) == 2
        ]
        if not indicators:
            return kept
        kept = kept[kept != indicators[0]]


def _classical_fit(solution: Solution, family: Family, columns: Floats) -> tuple[Floats, Floats, float | None]:
    """The slopes, their standard errors, and the degrees of freedom if the variance is estimated."""
    refit, slopes = family.refit(columns), slice(int(family.intercept), None)
    inverse = invert(refit.information)
    variances, df = inverse.diagonal(), None
    if family.estimates_noise:
        df = family.observations() - inverse.rank
        rss = family.observations() * family.mean((family.y - refit.eta) ** 2)
        variances *= rss / df if df > 0 and rss > 0 else np.nan
    if units := solution.units:
        totals = units.totals(np.hstack([np.ones((len(columns), slopes.start)), columns]), refit.eta)
        influences = totals @ inverse.root @ inverse.root.T
        robust = np.square(influences).sum(axis=0) * family.weight_scale * units.inflation(solution.active)
        variances = np.maximum(variances, robust)
    return refit.coefficients[slopes], np.sqrt(variances[slopes]), solution.student_df or df
