"""The two results, laid side by side."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._arrays import Floats, Ints
from .._fit.fitted import Fitted
from .._fit.result import Fit
from .._problem.coefficients import Coefficients
from .._selection.cv_result import CVFit
from .twins import Twin, find_twins


def fold_of(cv: CVFit) -> Ints:
    if cv.fold is None:
        raise ValueError(
            "R's ncvreg has no splits but folds that partition the rows. To compare the path alone, pass cv.fit."
        )
    return cv.fold


@dataclass(frozen=True)
class Side:
    fitted: Fitted
    cv: CVFit | None = None

    @classmethod
    def of(cls, result: Fit | CVFit) -> Side:
        return cls(Fitted.of(result.fit), result) if isinstance(result, CVFit) else cls(Fitted.of(result))

    @cached_property
    def order(self) -> Ints:
        """The rows as they are compared. A Cox model's are in order of time, so it does not matter who sorted them."""
        y = self.fitted.rows.y
        return np.argsort(y[:, 0], kind="stable") if y.ndim == 2 else np.arange(len(y))

    @cached_property
    def y(self) -> Floats:
        return self.fitted.rows.y[self.order]

    def columns(self, which: Ints) -> Floats:
        """Of X. Without an intercept, where a column is located changes nothing."""
        values = self.fitted.data().matrix.columns(which)[self.order]
        return values if self.fitted.family.can_have_intercept else values - values.mean(axis=0)

    def unmet_for_cross_validation(self) -> list[str]:
        """What these data lack for R to cross-validate them rightly, which only a Cox model's can."""
        scaling = self.fitted.scaling
        needs = {
            "rows sorted by time": (np.diff(self.order) < 0).any(),
            "centered columns": (np.abs(scaling.center) > 1e-8 * scaling.scale)[scaling.varies].any(),
            "no constant column": not scaling.varies.all(),
        }
        return [need for need, unmet in needs.items() if unmet and self.y.ndim == 2]


@dataclass(frozen=True)
class Pair:
    ours: Side
    theirs: Side
    tolerance: float

    @property
    def sides(self) -> tuple[Side, Side]:
        return self.ours, self.theirs

    @property
    def shared(self) -> int:
        """How many lambdas both paths have."""
        return min(len(side.fitted.lambdas) for side in self.sides)

    @property
    def same_family(self) -> bool:
        return self.ours.fitted.options.family == self.theirs.fitted.options.family

    @property
    def same_rows(self) -> bool:
        return self.ours.y.shape == self.theirs.y.shape

    @property
    def same_columns(self) -> bool:
        return self.ours.fitted.features.count == self.theirs.fitted.features.count

    @property
    def unit(self) -> float:
        """The natural size of a linear predictor: y's spread in a linear model, and otherwise 1."""
        return self.ours.fitted.family.change_unit() or 1.0

    @cached_property
    def twins(self) -> list[Twin]:
        holder = next((side.fitted for side in self.sides if side.fitted.matrix is not None), None)
        return find_twins(holder, np.ones(len(holder.rows), bool)) if holder and self.same_columns else []

    @cached_property
    def used_columns(self) -> Ints:
        """Those that either path selects, with their twins."""
        used = np.union1d(*(side.fitted.coefficients.columns for side in self.sides))
        return np.union1d(used, np.array([first for twin, first, _ in self.twins if twin in used], np.int64))

    def coefficients(self, side: Side) -> Coefficients:
        """For `used_columns` and the shared lambdas, with each twin's coefficient moved to the first of its kind."""
        path, columns = side.fitted.coefficients, self.used_columns
        values, intercepts = np.zeros((len(columns), self.shared)), path.intercepts[: self.shared].copy()
        values[np.searchsorted(columns, path.columns)] = path.values[:, : self.shared]
        scaling = (side if side.fitted.scaling.known else self.ours).fitted.scaling
        for twin, first, sign in self.twins:
            if twin in path.columns:
                source, target = np.searchsorted(columns, [twin, first])
                moved = sign * values[source] * scaling.scale[twin] / scaling.scale[first]
                if side.fitted.family.can_have_intercept:
                    intercepts += values[source] * scaling.center[twin] - moved * scaling.center[first]
                values[target] += moved
                values[source] = 0
        return Coefficients(path.p, columns, values, intercepts)
