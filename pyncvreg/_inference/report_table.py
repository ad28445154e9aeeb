"""The table for a paper: each selected term with its ratio, its interval and its local false discovery rate."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from .._arguments import checks
from .._arguments.warnings import warn_user
from .._arrays import Floats, Ints
from .._fit.fitted import Fitted
from .._fit.location import Location
from .._selection.criteria import locate
from .limits import Method, limits_of, require_method
from .local_rates import kernel_fdr, statistics
from .robust import check_overdispersion, dispersion_of, shortage, units_of
from .solution import LEARNED_FACTORS, Solution, require_inference, require_one

if TYPE_CHECKING:
    from .tables import TermTable

COVERAGE = {
    ("tall", True): "83% to 94% of the real effects among the selected terms",
    ("wide", True): "18% to 79% of the real effects among the selected terms",
    ("tall", False): "87% to 92% of the selected terms",
    ("wide", False): "29% to 76% of the selected terms",
}
"""By shape and `posterior`: what data_scripts/selected_terms.py measures, over the families and the penalties."""


def term_table(
    fitted: Fitted, lambda_: Any, which: Any, level: float, posterior: bool, overdispersion: bool | None, X: Any
) -> TermTable:
    from .tables import TermTable

    fitted.family.require_one_output("table", "See coef, which has every class.")
    location = require_one("table", locate(fitted, lambda_, which))
    method = Method(checks.number("level", level, above=0, below=1), checks.flag("posterior", posterior))
    if X is not None:
        fitted.problem(X)
    chosen, ratio = fitted.coefficients_at(location), fitted.family.ratio
    names = np.array(fitted.features.readable_names(), object)[chosen.columns]
    inference = _Inference(fitted, location, method, check_overdispersion(fitted, overdispersion), X)
    values = np.full((4, len(names)), np.nan)
    if len(names):
        values[:3] = inference.attempt("lower and upper are", inference.limits)
        values[3] = inference.attempt("mfdr is", inference.rates)
    if (unbounded := np.isinf(values[1])).any():
        values[:3, unbounded] = np.nan
        inference.warnings.append(
            f"lower and upper are empty for {checks.listing(names[unbounded])}: each is a "
            'combination of the other selected columns. Remove duplicates, or refit with contrasts="treatment".'
        )
    coefficients = chosen.values[:, 0]
    with np.errstate(over="ignore"):
        ratios, estimates, lower, upper = np.exp([coefficients, *values[:3]]) if ratio else (np.nan, *values[:3])
    table = TermTable(
        {"coef": coefficients, "ratio": ratios}
        | ({} if method.posterior else {"estimate": estimates})
        | {"lower": lower, "upper": upper, "mfdr": values[3]},
        index=names.tolist(),
    ).rename_axis("term")
    notes = inference.warnings + inference.notes + _coding_notes(fitted, chosen.columns)
    if (fitted.options.penalty_factor[chosen.columns] == 0).any():
        notes.append("Unpenalized terms have no mfdr.")
    lambda_, caveat = float(location.lambdas[0]), ""
    if np.isfinite(lower).any() and lambda_ > 0 and (fitted.options.penalty_factor > 0).any():
        caveat = ", as if these terms had not been selected from the same rows"
        notes.insert(0, _after_selection(fitted, method))
    meaning = f"lower and upper are {100 * method.level:g}% limits of {f'the {ratio}' if ratio else 'coef'}{caveat}."
    table.attrs.update({"lambda": lambda_, "ratio": ratio, "level": method.level, "notes": notes})
    table.attrs.update(is_selected=bool(caveat), note=[f"At lambda={lambda_:.4g}. {meaning}", *notes])
    if inference.warnings and fitted.options.warn:
        warn_user(" ".join(inference.warnings))
    return table


class _Inference:
    """The figures of the selected columns, and what must be said of them."""

    def __init__(self, fitted: Fitted, location: Location, method: Method, overdispersion: bool | None, X: Any) -> None:
        self._fitted, self._location, self._method = fitted, location, method
        self._overdispersion, self._X = overdispersion, X
        self.notes: list[str] = []
        self.warnings: list[str] = []

    def attempt(self, what: str, compute: Callable[[], Floats]) -> Floats | float:
        """NaN, with the reason, if inference does not apply to this fit."""
        try:
            return compute()
        except ValueError as error:
            self.warnings.append(f"{what} empty: {error}")
            return np.nan

    def limits(self) -> Floats:
        require_inference("intervals", self._fitted)
        require_method(self._fitted, self._method)
        found = limits_of(self._solution, self._solution.active, self._method)
        return np.array([found.estimate, found.lower, found.upper])

    def rates(self) -> Floats:
        require_inference("local_mfdr", self._fitted)
        solution, rates = self._solution, np.full(self._fitted.features.count, np.nan)
        if len(z := statistics(self._fitted, self._location, solution)):
            rates[solution.problem.penalized] = kernel_fdr(z)
        return rates[solution.active]

    @cached_property
    def _solution(self) -> Solution:
        fitted, corrects = self._fitted, self._overdispersion
        if fitted.options.learned_factors:
            raise ValueError(LEARNED_FACTORS)
        solution = Solution.at(fitted, self._location, fitted.problem(self._X))
        dispersion = dispersion_of(fitted, solution.problem)
        units = units_of(fitted, solution.problem, dispersion.is_excessive if corrects is None else corrects)
        if reason := shortage(units, solution.active):
            raise ValueError(reason)
        if units and units.are_groups:
            self.notes.append(f"The limits and rates are robust to dependence within {units.count:,.0f} groups.")
        elif units:
            said = f"{dispersion.describe()} The limits and rates allow for overdispersion."
            if corrects is None:
                self.warnings.append(f"{said} Confirm that with overdispersion=True.")
            else:
                self.notes.append(said)
        elif not np.isnan(dispersion.pearson):
            self.notes.append(f"{dispersion.describe()} overdispersion=True allows for more.")
        if (
            fitted.rows.weights is not None
            and fitted.rows.weights.max() > 1
            and not (units and units.count <= fitted.n)
        ):
            self.notes.append("A weight counts as that many independent rows.")
        return replace(solution, units=units)


def _after_selection(fitted: Fitted, method: Method) -> str:
    shape = "wide" if np.count_nonzero(fitted.scaling.varies) >= fitted.n else "tall"
    how = "lambda_=0" if fitted.rows.groups is None else "lambda_=0, and cluster() in a formula"
    return (
        f"In simulations of {shape} data, such 95% limits covered {COVERAGE[shape, method.posterior]}, and mfdr "
        f"mostly understated the noise. For valid limits, fit these terms to new rows with {how}."
    )


def _coding_notes(fitted: Fitted, selected: Ints) -> list[str]:
    """What the levels of a factor are compared with, where that is not its first level."""
    notes, pooled = [], "each is compared with those not listed"
    for name, coding, columns in fitted.features.coded_terms():
        if not (listed := np.isin(columns, selected)).any():
            continue
        if coding == "indicators":
            meaning = "only differences between them count" if fitted.options.structure.has_norms else pooled
            remedy = "" if fitted.features.formula else ' Refit with contrasts="treatment" to compare with its first.'
            notes.append(f"As in R, {name} has a column for every level, so {meaning}.{remedy}")
        elif coding == "treatment" and (fitted.scaling.varies[columns] & ~listed).any():
            notes.append(f"Only some levels of {name} are selected, so {pooled}, and not with its first alone.")
    return list(dict.fromkeys(notes))
