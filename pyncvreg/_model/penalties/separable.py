"""Penalties that are a sum over the columns, and the rule by which coordinate solvers update one of them."""

from __future__ import annotations

import functools
import math
from abc import abstractmethod
from typing import NamedTuple, Protocol, cast

import numpy as np

from ..._arrays import Bools, Floats, Ints
from ..._compile.derived import compiled_for
from ..._compile.jit import compiled_methods, kernel
from .base import Penalty
from .bounds import BoundedRule

# With fixed scaling a coordinate's problem can be concave. A larger curvature has the same fixed points.
_CURVATURE_MARGIN = 1.05


class Profile(Protocol):
    """The penalty on a single coefficient, in compiled code."""

    @property
    def concavity(self) -> float: ...

    def shrink(self, u: float, l1: float, curvature: float) -> float: ...


@compiled_methods
class Rule(NamedTuple):
    """A separable penalty in compiled code."""

    profile: Profile
    entry_thresholds: Floats
    """A column enters when its score is larger than lambda times this."""
    l2_factor: Floats
    adaptive: bool
    score_rate: float

    def terms(self, j: int, lambda_: float) -> tuple[float, float]:
        """l1 and l2."""
        return lambda_ * self.entry_thresholds[j], lambda_ * self.l2_factor[j]

    def update(self, j: int, lambda_: float, coefficient: float, score: float, curvature: float) -> float:
        """The coordinate update, from the score x_j's / n and the curvature x_j'Wx_j / n."""
        l1, l2 = lambda_ * self.entry_thresholds[j], lambda_ * self.l2_factor[j]
        if self.adaptive:
            outer, inner = curvature, 1 + l2
        else:
            least = _CURVATURE_MARGIN * self.profile.concavity - l2
            curvature = curvature if curvature > least else least
            outer, inner = 1.0, curvature + l2
        return self.profile.shrink(score + curvature * coefficient, l1, inner) / outer

    def linear_update(self, j: int, lambda_: float, coefficient: float, score: float) -> float:
        """The update for a curvature of 1."""
        return self.profile.shrink(
            score + coefficient, lambda_ * self.entry_thresholds[j], 1 + lambda_ * self.l2_factor[j]
        )

    def strong_cutoff(self, lambda_: float, previous: float) -> float:
        """The sequential strong rule: a score below this is not expected to reach its threshold."""
        return lambda_ + (lambda_ - previous) * self.score_rate


class Separable(Penalty):
    """Its slope at zero is l1, and its concavity is below 1.

    A subclass gives `concavity` and `shrink`. Numba compiles `shrink`, which may use no attribute but
    `gamma` and `concavity`.
    """

    inference = frozenset({"mfdr", "local_mfdr", "summary", "perm_ncvreg", "permres"})

    @abstractmethod
    def shrink(self, u: float, l1: float, curvature: float) -> float:
        """The b that minimizes curvature * b**2 / 2 - u * b + penalty(b), for a curvature above the concavity."""

    @property
    def entry_thresholds(self) -> Floats:
        """A column enters when its score is larger than lambda times this."""
        return self.l1_factor

    @functools.cached_property
    def rule(self) -> Rule:
        rule = Rule(self._profile(), self.entry_thresholds, self.l2_factor, self.adaptive, self._score_rate())
        return (
            rule
            if self.bounds is None
            else cast(Rule, BoundedRule(rule, self.entry_thresholds, *self.bounds.standardized))
        )

    def terms(self, lambda_: float, columns: Ints) -> tuple[Floats, Floats]:
        """l1 and l2."""
        return lambda_ * self.l1_factor[columns], lambda_ * self.l2_factor[columns]

    def threshold(
        self, lambda_: float, columns: Ints, coefficients: Floats, scores: Floats, curvatures: Floats
    ) -> Floats:
        result = np.empty(len(columns))
        coefficients, scores, curvatures = map(np.ascontiguousarray, (coefficients, scores, curvatures))
        _update_each(self.rule, float(lambda_), columns, coefficients, scores, curvatures, result)
        return result

    def entry_lambda(self, columns: Ints, scores: Floats) -> float:
        return float((self._pulls(columns, scores) / self.entry_thresholds[columns]).max(initial=0.0))

    def entering(self, lambda_: float, scores: Floats) -> Bools:
        return self._pulls(slice(None), scores) > lambda_ * self.entry_thresholds

    def rivals(self, columns: Ints, scores: Floats, uncertainty: float) -> Ints:
        thresholds, sizes = self.entry_thresholds[columns], self._pulls(columns, scores)
        return columns[sizes + uncertainty >= thresholds * ((sizes - uncertainty) / thresholds).max(initial=0.0)]

    def is_indifferent(self, j: int, k: int) -> bool:
        if self.bounds and (self.bounds.limits(j) or self.bounds.limits(k)):
            return False
        return not self.l2_factor[[j, k]].any() and math.isclose(self.l1_factor[j], self.l1_factor[k])

    def _pulls(self, columns: Ints | slice, scores: Floats) -> Floats:
        """How hard these scores draw their coefficients from zero."""
        return np.abs(scores if self.bounds is None else self.bounds.allow(columns, scores))

    def _profile(self) -> Profile:
        return _profile_class(type(self))(self.gamma, self.concavity)

    def _score_rate(self) -> float:
        """How fast scores are expected to move with lambda."""
        return 1 / (1 - self.concavity)


@functools.cache
def _profile_class(penalty: type[Separable]) -> type:
    class OwnProfile(NamedTuple):
        gamma: float
        concavity: float
        shrink = penalty.shrink  # type: ignore[misc]

    return compiled_for(penalty, OwnProfile)


@kernel
def _update_each(
    rule: Rule, lambda_: float, columns: Ints, coefficients: Floats, scores: Floats, curvatures: Floats, result: Floats
) -> None:
    for k in range(len(columns)):
        result[k] = rule.update(columns[k], lambda_, coefficients[k], scores[k], curvatures[k])
