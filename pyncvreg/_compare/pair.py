"""The two results, laid side by side."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Ints
from .._fit.direct import DirectFit
from .._fit.fitted import Fitted
from .._fit.fitting import Request
from .._fit.result import Fit
from .._inference.permutation import PermutationRates
from .._path.rounding import duplicate_columns
from .._problem.coefficients import Coefficients
from .._problem.problem import set_up
from .._selection.cv_result import CVFit

_NAMED = 3

Result = Fit | CVFit | DirectFit | PermutationRates


@dataclass(frozen=True, eq=False, repr=False)
class RatesOfR(PermutationRates):
    """R's result has no y, so that of `fit` only stands in for it."""

    permute: str


class Duplicate(NamedTuple):
    column: int
    first: int
    """The earliest column that it duplicates or complements."""
    sign: float


def find_duplicates(request: Request) -> list[Duplicate]:
    """Among the columns of one penalty factor."""
    problem, factors, found = set_up(*request), request.options.penalty_factor, []
    varying = np.flatnonzero(problem.varies)
    for positions, signs in duplicate_columns(problem, varying):
        (first, first_sign), *others = sorted(zip(varying[positions].tolist(), signs.tolist(), strict=True))
        found += [Duplicate(j, first, sign * first_sign) for j, sign in others if factors[j] == factors[first]]
    return sorted(found)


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
    rates: PermutationRates | None = None

    @classmethod
    def of(cls, result: Fit | CVFit | PermutationRates) -> Side:
        if isinstance(result, Fit):
            return cls(Fitted.of(result))
        fitted = Fitted.of(result.fit)
        return cls(fitted, cv=result) if isinstance(result, CVFit) else cls(fitted, rates=result)

    @property
    def iterations(self) -> int:
        return int(self.fitted.trace.iter.sum())

    @cached_property
    def order(self) -> Ints:
        """The rows as they are compared. A Cox model's are in order of time, so it does not matter who sorted them."""
        y = self.fitted.rows.y
        return np.argsort(y[:, 0], kind="stable") if y.ndim == 2 else np.arange(len(y))

    @cached_property
    def y(self) -> Floats:
        return self.fitted.rows.y[self.order]

    @property
    def is_as_in_r(self) -> bool:
        """Whether it is a Cox cross-validation with R's defects."""
        return self.cv is not None and self.cv.emulate_r

    @cached_property
    def fold(self) -> Ints:
        """Those that were asked for, by the rows as compared. R keeps a Cox model's in order of time already."""
        assert self.cv is not None
        return fold_of(self.cv) if self.is_as_in_r else fold_of(self.cv)[self.order]

    @property
    def fold_as_given(self) -> Ints:
        return self.fold[np.argsort(self.order)]

    def columns(self, which: Ints) -> Floats:
        """Of X. Without an intercept, where a column is located changes nothing."""
        values = self.fitted.data().matrix.columns(which)[self.order]
        return values if self.fitted.family.can_have_intercept else values - values.mean(axis=0)

    def unmet_for_cross_validation(self) -> list[str]:
        """What these data lack for a cross-validation with R's defects to be right."""
        scaling = self.fitted.scaling
        needs = {
            "rows sorted by time": (np.diff(self.order) < 0).any(),
            "centered columns": (np.abs(scaling.center) > 1e-8 * scaling.scale)[scaling.varies].any(),
            "no constant column": not scaling.varies.all(),
        }
        return [need for need, unmet in needs.items() if unmet and self.is_as_in_r]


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
    def same_layout(self) -> bool:
        """Whether the rows have one order and the columns one location, on which R's Cox cross-validation depends."""
        ours, theirs = (side.fitted.scaling for side in self.sides)
        is_located = self.same_columns and (np.abs(ours.center - theirs.center) <= 1e-8 * ours.scale)[ours.varies].all()
        return np.array_equal(self.ours.order, self.theirs.order) and bool(is_located or not theirs.known)

    @property
    def only_r_is_wrong(self) -> bool:
        return self.ours.cv is not None and not self.ours.is_as_in_r and bool(self.theirs.unmet_for_cross_validation())

    @property
    def unit(self) -> float:
        """The natural size of a linear predictor: y's spread in a linear model, and otherwise 1."""
        return self.ours.fitted.family.response_scale() or 1.0

    @property
    def end_at_one_budget(self) -> bool:
        """Whether our max_iter, had R been given it too, is what ended the shorter path."""
        options = self.ours.fitted.options
        shortest = [side.iterations for side in self.sides if len(side.fitted.lambdas) == self.shared]
        is_whole = self.shared == (options.nlambda if options.lambda_ is None else len(options.lambda_))
        return self.theirs.iterations <= options.max_iter == (max if is_whole else min)(shortest)

    @cached_property
    def request(self) -> Request | None:
        """Our call, with R's X if ours was not kept."""
        ours, matrix = self.ours.fitted, self.theirs.fitted.matrix
        if ours.matrix is None and matrix is not None and self.same_rows and self.same_columns:
            ours = replace(ours, matrix=matrix.take(self.theirs.order[np.argsort(self.ours.order)]))
        return None if ours.matrix is None else Request(ours.data().for_fitting(), ours.options)

    @cached_property
    def duplicates(self) -> list[Duplicate]:
        return find_duplicates(self.request) if self.request and self.same_columns else []

    @cached_property
    def used_columns(self) -> Ints:
        """Those that either path selects, with the columns that they duplicate."""
        used = np.union1d(*(side.fitted.coefficients.columns for side in self.sides))
        return np.union1d(used, np.array([first for column, first, _ in self.duplicates if column in used], np.int64))

    @cached_property
    def used_duplicates(self) -> list[Duplicate]:
        return [duplicate for duplicate in self.duplicates if duplicate.first in self.used_columns]

    def describe(self, duplicates: list[Duplicate]) -> str:
        names = self.ours.fitted.features.names
        pairs = [*dict.fromkeys(f"{names[first]!r} and {names[column]!r}" for column, first, _ in duplicates)]
        more = [f"{len(pairs) - _NAMED} more"] if len(pairs) > _NAMED else []
        return f"duplicate or complementary columns ({'; '.join(pairs[:_NAMED] + more)})"

    def coefficients(self, side: Side) -> Coefficients:
        """For `used_columns` and the shared lambdas, with a duplicate's coefficient moved to its first column."""
        path, columns = side.fitted.coefficients, self.used_columns
        values, intercepts = np.zeros((len(columns), self.shared)), path.intercepts[: self.shared].copy()
        values[np.searchsorted(columns, path.columns)] = path.values[:, : self.shared]
        scaling = (side if side.fitted.scaling.known else self.ours).fitted.scaling
        for column, first, sign in self.duplicates:
            if column in path.columns:
                source, target = np.searchsorted(columns, [column, first])
                moved = sign * values[source] * scaling.scale[column] / scaling.scale[first]
                if side.fitted.family.can_have_intercept:
                    intercepts += values[source] * scaling.center[column] - moved * scaling.center[first]
                values[target] += moved
                values[source] = 0
        return Coefficients(path.p, columns, values, intercepts)
