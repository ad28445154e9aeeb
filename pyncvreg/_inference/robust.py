"""Scores that vary more than the model says, because rows come in groups or counts are overdispersed.

Both are met by the sandwich estimate, which sums the scores within independent units. It is used only where it exceeds
the model's own variance, since it is too low in small samples.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._arguments import checks
from .._arguments.warnings import warn_user
from .._arrays import Floats, Ints, blocks
from .._fit.fitted import Fitted
from .._model.families import Family
from .._problem.problem import Problem
from .._running.tasks import checkpoint

_LEAST_DF = 2.0
_QUICK_REFIT = 1e9  # multiplications in a step
_SURE, _MATERIAL = 3.1, 1.2  # a test of overdispersion at 0.1%, and the least that is worth telling of


class Units(NamedTuple):
    """The groups, or else the rows. Variances are on the scale of x'Wx."""

    problem: Problem
    adder: Any
    """A sparse matrix that sums the rows of each unit."""
    count: float  # type: ignore[assignment]
    are_groups: bool

    def totals(self, columns: Floats, eta: Floats) -> Floats:
        """Each unit's part of these columns' scores."""
        return self.adder @ self.problem.family.score_terms(columns, eta)

    def variances(self, eta: Floats, active: Ints) -> Floats:
        """Of every column's score, in a model that has the `active` ones."""
        design, family = self.problem.design, self.problem.family
        if not self.are_groups:
            squares = design.weighted_squares(family.linearize_exactly(eta).score ** 2 * self.adder.diagonal() ** 2)
        else:
            squares = np.empty(design.p)
            for part in blocks(design.p, design.n):
                checkpoint()
                squares[part] = np.square(self.totals(design.columns(np.arange(design.p)[part]), eta)).sum(axis=0)
        return squares * self.inflation(active)

    def inflation(self, active: Ints) -> float:
        """Residuals are smaller than errors, by the share of the units that the model has used up."""
        return self.count / max(self.residual_df(active), 1)

    def residual_df(self, active: Ints) -> float:
        """A column uses up as much of a group as it varies between the groups."""
        family = self.problem.family
        if not self.are_groups:
            return self.count - len(active) - family.intercept
        sums = self.adder @ (self.problem.design.columns(active) * family.weights[:, None])
        between = np.square(sums).sum(axis=1) @ (1 / (self.adder**2 @ family.weights)) / len(family.y)
        return float(self.count - 1 - between)

    def student_df(self, active: Ints) -> float | None:
        """Groups can be few, so their statistics follow Student's t. None is for the normal."""
        return max(self.residual_df(active), 1) if self.are_groups else None


def check_overdispersion(fitted: Fitted, overdispersion: object) -> bool | None:
    wanted = None if overdispersion is None else checks.flag("overdispersion", overdispersion)
    if wanted and "overdispersion" not in fitted.family.inference:
        raise ValueError(f'overdispersion=True needs family="poisson", but this fit is {fitted.options.family}.')
    return wanted


def units_of(fitted: Fitted, problem: Problem, overdispersion: bool | None) -> Units | None:
    """None if the model's own variances are to be used, in which case the user is told of any reason not to."""
    family, rows = problem.family, np.arange(problem.design.n)
    if fitted.rows.groups is not None:
        codes = np.unique(fitted.rows.groups[fitted.order], return_inverse=True)[1]
        scale = np.full(len(rows), family.weight_scale**0.5)
        return Units(problem, _adder(codes, scale), int(codes.max()) + 1, are_groups=True)
    if overdispersion:
        repeats = _repeats(family)
        scale = np.sqrt(family.weight_scale / repeats)
        return Units(problem, _adder(rows, scale), float(repeats.sum()), are_groups=False)
    if overdispersion is None and fitted.options.warn and (found := dispersion_of(fitted, problem)).is_excessive:
        warn_user(
            f"{found.describe()} So noise looks significant here, as it does in R. Use overdispersion=True to correct "
            "for that, or overdispersion=False to keep R's numbers without this warning."
        )
    return None


def _adder(unit_of_row: Ints, scale: Floats) -> Any:
    import scipy.sparse

    return scipy.sparse.csr_array((scale, (unit_of_row, np.arange(len(scale)))))


def _repeats(family: Family) -> Floats:
    """How many independent counts each row stands for. If y is a rate, its weight is the exposure of a single one."""
    return np.ones(len(family.y)) if (family.y % 1).any() else family.counts


def shortage(units: Units | None, active: Ints) -> str | None:
    """Why these units cannot give a variance, if they cannot."""
    if units is None or not units.are_groups or units.residual_df(active) >= _LEAST_DF:
        return None
    return (
        f"The rows come in {units.count:.0f} groups, which are too few to show how much a model of "
        f"{len(active)} term{'' if len(active) == 1 else 's'} varies."
    )


def if_enough(units: Units | None, active: Ints) -> Units | None:
    if (reason := shortage(units, active)) is None:
        return units
    warn_user(f"{reason} These figures take the rows as independent, so noise can look significant.")
    return None


class Dispersion(NamedTuple):
    pearson: float
    is_excessive: bool

    def describe(self) -> str:
        if not self.is_excessive:
            return f"The dispersion is {self.pearson:.2g}, where a Poisson model takes it to be 1."
        return (
            "The counts are overdispersed, or have effects that the path misses: their dispersion is "
            f"{self.pearson:.3g}, where a Poisson model has 1."
        )


def dispersion_of(fitted: Fitted, problem: Problem) -> Dispersion:
    """From the path's richest model that cannot yet fit the noise, unshrunk: a missed effect counts as dispersion."""
    family, sizes = problem.family, fitted.sizes()
    if "overdispersion" not in family.inference:
        return Dispersion(np.nan, is_excessive=False)
    # The lasso brings in about twice as many terms as MCP before it has the real ones.
    share = 0.1 if problem.penalty.concavity else 0.2
    most = np.inf if 2 * fitted.candidates <= family.observations() else share * family.observations()
    model = fitted.standardized(fitted.coefficients.take(np.flatnonzero(sizes <= np.maximum(most, sizes.min()))[-1:]))
    size = len(model.columns)
    found = _dispersion_at(family, problem.predictor_at(model, 0), size)
    if found.is_excessive and size and problem.design.n * size**2 < _QUICK_REFIT:
        return _dispersion_at(family, family.refit(problem.design.columns(model.columns)).eta, size)
    return found


def _dispersion_at(family: Family, eta: Floats, size: int) -> Dispersion:
    repeats = _repeats(family)
    n, exposures = float(repeats.sum()), family.counts / repeats
    y, means = exposures * family.y, exposures * np.maximum(family.inverse_link(eta), 1e-100)
    squares = (y - means) ** 2 * n / max(n - size - family.intercept, 1)
    # Dean and Lawless's (1989) score test, which unlike Pearson's statistic holds for small means.
    statistic = repeats @ (squares - y) / np.sqrt(2 * repeats @ means**2)
    is_excessive = statistic > _SURE and repeats @ squares > _MATERIAL * repeats @ means
    return Dispersion(float(repeats @ (squares / means)) / n, bool(is_excessive))
