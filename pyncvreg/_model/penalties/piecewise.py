"""Piecewise quadratic penalties, which share one piece of compiled code, and which the Newton solvers need.

The derivative is l1 up to knee * l1, falls at the rate `concavity` until gamma * l1, and is zero from there on.
"""

from __future__ import annotations

import math
from abc import abstractmethod
from typing import NamedTuple

from ..._compile.jit import compiled, compiled_methods, compiled_with
from .base import Penalty
from .separable import Profile, Separable

ZERO, LINEAR, CONCAVE, FLAT = range(4)
"""The pieces of a penalty, by the size of the coefficient."""


@compiled_methods
class Shape(NamedTuple):
    """Implements `Profile`."""

    knee: float
    concavity: float
    gamma: float

    def shrink(self, u: float, l1: float, curvature: float) -> float:
        return threshold(self, u, l1, curvature)


class Piecewise(Separable):
    """A subclass gives its `shape`."""

    inference = Separable.inference | {"intervals"}

    @property
    @abstractmethod
    def shape(self) -> Shape: ...

    @property
    def concavity(self) -> float:
        return self.shape.concavity

    def shrink(self, u: float, l1: float, curvature: float) -> float:
        return threshold(self.shape, u, l1, curvature)

    def continuous_above(self, curvature: float) -> float | None:
        return 1 / curvature + self.shape.knee if curvature > 0 else None

    def _profile(self) -> Profile:
        return self.shape

    def _score_rate(self) -> float:
        knee, concavity, _ = self.shape
        return (1 + knee * concavity) / (1 - concavity)


# A reciprocal does not wait for u, as a quotient would. Reordering would turn the one into the other.
@compiled_with(fastmath={"contract"}, forceinline=True)
def threshold(shape: Shape, u: float, l1: float, curvature: float) -> float:
    """The b that minimizes curvature * b**2 / 2 - u * b + penalty(b), for a curvature above the concavity."""
    size = abs(u)
    if size <= l1:
        return 0.0
    if size > shape.gamma * l1 * curvature:
        return u * (1 / curvature)
    if size <= l1 * (1 + shape.knee * curvature):
        return math.copysign(size - l1, u) * (1 / curvature)
    return math.copysign(size - l1 * (1 + shape.knee * shape.concavity), u) * (1 / (curvature - shape.concavity))


@compiled
def piece_of(shape: Shape, coefficient: float, l1: float) -> int:
    size = abs(coefficient)
    if size == 0:
        return ZERO
    if size >= shape.gamma * l1:
        return FLAT
    return LINEAR if size <= shape.knee * l1 or shape.concavity == 0 else CONCAVE


@compiled
def derivative_on(shape: Shape, piece: int, l1: float) -> tuple[float, float]:
    """The level and the concavity that give the derivative on a piece, as level - concavity * |b|."""
    if piece == CONCAVE:
        return l1 * (1 + shape.knee * shape.concavity), shape.concavity
    return (0.0 if piece == FLAT else l1), 0.0


@compiled
def value_of(shape: Shape, coefficient: float, l1: float) -> float:
    size = abs(coefficient)
    size = size if size < shape.gamma * l1 else shape.gamma * l1
    past_knee = size - shape.knee * l1
    return l1 * size - (shape.concavity * past_knee * past_knee / 2 if past_knee > 0 else 0.0)


class Mcp(Piecewise):
    """The minimax concave penalty (Zhang, 2010), whose derivative falls from the start."""

    name = "MCP"
    default_gamma = 3.0
    gamma_above = 1.0
    known_to_r = True

    @property
    def shape(self) -> Shape:
        return Shape(knee=0.0, concavity=1 / self.gamma, gamma=self.gamma)


class Scad(Piecewise):
    """The smoothly clipped absolute deviation (Fan and Li, 2001), which is the lasso up to l1."""

    name = "SCAD"
    default_gamma = 3.7
    gamma_above = 2.0
    known_to_r = True

    @property
    def shape(self) -> Shape:
        return Shape(knee=1.0, concavity=1 / (self.gamma - 1), gamma=self.gamma)


# The lasso (Tibshirani, 1996).


_NEVER = 1e300  # stands for an infinite gamma, which would make 0 * gamma a NaN


class Lasso(Piecewise):
    name = "lasso"
    has_gamma = False
    known_to_r = True

    @classmethod
    def like(cls, penalty: Penalty) -> Lasso:
        """The lasso with another penalty's strengths."""
        return cls(cls.default_gamma, penalty.l1_factor, penalty.l2_factor, penalty.adaptive)

    @property
    def shape(self) -> Shape:
        return Shape(knee=0.0, concavity=0.0, gamma=_NEVER)
