"""Limits on the coefficients, which always allow 0."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..._arrays import Floats, Ints
from ..._compile.jit import compiled, compiled_methods

if TYPE_CHECKING:
    from .separable import Rule


@dataclass(frozen=True)
class Bounds:
    """As the user gave them. Its methods take standardized coefficients, with a row for each of `columns`."""

    lower: Floats
    upper: Floats
    scale: Floats

    @cached_property
    def standardized(self) -> tuple[Floats, Floats]:
        with np.errstate(over="ignore"):
            return self.lower * self.scale, self.upper * self.scale

    def limits(self, j: int) -> bool:
        return bool(np.isfinite([self.lower[j], self.upper[j]]).any())

    def allow(self, columns: Ints | slice, scores: Floats) -> Floats:
        """The scores, with 0 for those that pull a coefficient from zero to a side that it may not take."""
        return np.where(np.where(scores > 0, self.upper[columns], self.lower[columns]) == 0, 0.0, scores)

    def sides(self, columns: Ints, values: Floats) -> Ints:
        """-1 at the lower bound, 1 at the upper, and 0 between them."""
        lower, upper = (each[columns, None] for each in self.standardized)
        return np.where(values <= lower, -1, values >= upper)

    def original(self, columns: Ints, values: Floats) -> Floats:
        """On the user's scale, where rounding must not move a coefficient off its bound or past it."""
        lower, upper, sides = self.lower[columns, None], self.upper[columns, None], self.sides(columns, values)
        return np.select(
            [sides < 0, sides > 0], [lower, upper], np.clip(values / self.scale[columns, None], lower, upper)
        )


@compiled_methods
class BoundedRule(NamedTuple):
    """What coordinate descent asks of a `Rule`. A coordinate's problem is convex, so its update is only cut short."""

    free: Rule
    entry_thresholds: Floats
    lower: Floats
    upper: Floats

    def update(self, j: int, lambda_: float, coefficient: float, score: float, curvature: float) -> float:
        return _clip(self.free.update(j, lambda_, coefficient, score, curvature), self.lower[j], self.upper[j])

    def linear_update(self, j: int, lambda_: float, coefficient: float, score: float) -> float:
        return _clip(self.free.linear_update(j, lambda_, coefficient, score), self.lower[j], self.upper[j])

    def strong_cutoff(self, lambda_: float, previous: float) -> float:
        return self.free.strong_cutoff(lambda_, previous)


@compiled
def _clip(value: float, lower: float, upper: float) -> float:
    """A NaN stays one, for the solver to report."""
    return lower if value < lower else upper if value > upper else value
