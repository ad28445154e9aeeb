"""What a penalty provides.

Every method takes a set of columns at once, so that a penalty may couple them: within groups, or across the whole
vector. Coefficients are standardized, and a score is x_j's / n.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple, Self

import numpy as np

from ..._arrays import Bools, Floats, Ints
from .bounds import Bounds


class Curvature(NamedTuple):
    """That of the loss at some point, found only when it is asked for."""

    of: Callable[[Ints], Floats]
    """x_j'Wx_j / n, for some columns."""
    bound: Callable[[], float]
    """What a penalty on groups takes it to be."""


@dataclass(frozen=True)
class Penalty(ABC):
    """At lambda, column j has the strength l1 = lambda * l1_factor[j], and a ridge term l2 = lambda * l2_factor[j]."""

    name: ClassVar[str]
    default_gamma: ClassVar[float] = 3.0
    gamma_above: ClassVar[float] = -math.inf
    has_gamma: ClassVar[bool] = True
    rounds_as_r: ClassVar[bool] = True
    """Whether its first lambda keeps the rounding of R's `glm`, as it must wherever R has such a path."""
    known_to_r: ClassVar[bool] = False
    """Whether R's ncvreg has it under this name. Only then can a fit be saved as R's object."""
    inference: ClassVar[frozenset[str]] = frozenset()
    """The functions of inference that are valid for it."""

    gamma: float
    l1_factor: Floats
    l2_factor: Floats
    adaptive: bool
    """Whether it follows each column's curvature (Breheny and Huang, 2011, section 3.2)."""
    bounds: Bounds | None = None
    """Only a `Separable` penalty keeps to them."""

    @property
    def penalized(self) -> Bools:
        return self.l1_factor > 0

    @property
    @abstractmethod
    def concavity(self) -> float:
        """Its most negative second derivative, in size and without the ridge term. 0 means that it is convex."""

    @abstractmethod
    def threshold(
        self, lambda_: float, columns: Ints, coefficients: Floats, scores: Floats, curvatures: Floats
    ) -> Floats:
        """Where one update would put each coefficient, from its score and its curvature x_j'Wx_j / n."""

    @abstractmethod
    def entry_lambda(self, columns: Ints, scores: Floats) -> float:
        """The least lambda at which these penalized columns all stay at zero."""

    @abstractmethod
    def entering(self, lambda_: float, scores: Floats) -> Bools:
        """Of all the columns, those that these scores would move from zero."""

    def rivals(self, columns: Ints, scores: Floats, uncertainty: float) -> Ints:
        """The columns that can decide `entry_lambda`, if each score may be off by this much."""
        return columns

    def concavities(self, lambda_: float, columns: Ints) -> Floats:
        """The most that the penalty takes from each column's curvature."""
        return self.concavity * (self.l1_factor[columns] > 0) - lambda_ * self.l2_factor[columns]

    def kkt_moves(
        self, lambda_: float, eligible: Bools, slopes: Floats, scores: Floats, curvature: Curvature
    ) -> Floats:
        """How far one update would move each thing that it penalizes. All are 0 at a solution."""
        columns = np.flatnonzero(eligible & (self.entering(lambda_, scores) | (slopes != 0)))
        old = slopes[columns]
        return self.threshold(lambda_, columns, old, scores[columns], curvature.of(columns)) - old

    def count_free(self, columns: Ints, path: Floats) -> Ints | None:
        """The free parameters at each lambda, or None if they are simply the nonzero coefficients."""
        return None

    def is_indifferent(self, j: int, k: int) -> bool:
        """Whether one of two equal columns can take over the other's coefficient at no cost."""
        return False

    def continuous_above(self, curvature: float) -> float | None:
        """The gamma above which the update is continuous for a column of this curvature, if that is known."""
        return None

    def with_ridge_times(self, factors: Floats) -> Self:
        return replace(self, l2_factor=np.multiply(self.l2_factor, factors))
