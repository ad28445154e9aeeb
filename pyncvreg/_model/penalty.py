"""The penalties.

Each has a derivative that is l1 up to knee * l1, falls at the rate `concavity` until gamma * l1, and is zero
from there on. A penalty of that kind is added by adding its shape to `SHAPES`.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Ints
from .._compile.jit import compiled, compiled_methods, compiled_with, kernel

ZERO, LINEAR, CONCAVE, FLAT = range(4)
"""The pieces of a penalty, by the size of the coefficient."""

_NEVER = 1e300  # stands for an infinite gamma, which would make 0 * gamma a NaN
# With fixed scaling a coordinate's problem can be concave. A larger curvature has the same fixed points.
_CURVATURE_MARGIN = 1.05


class Shape(NamedTuple):
    knee: float
    concavity: float
    gamma: float


class Kind(NamedTuple):
    default_gamma: float
    gamma_above: float
    shape: Callable[[float], Shape]


SHAPES = {
    "MCP": Kind(3.0, 1.0, lambda gamma: Shape(0.0, 1 / gamma, gamma)),
    "SCAD": Kind(3.7, 2.0, lambda gamma: Shape(1.0, 1 / (gamma - 1), gamma)),
    "lasso": Kind(3.0, -math.inf, lambda gamma: Shape(0.0, 0.0, _NEVER)),
}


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


@compiled_methods
class Penalty(NamedTuple):
    """At lambda, column j has l1 = lambda * l1_factor[j], and a ridge term with l2 = lambda * l2_factor[j]."""

    shape: Shape
    l1_factor: Floats
    l2_factor: Floats
    adaptive: bool

    def update(self, j: int, lambda_: float, coefficient: float, score: float, curvature: float) -> float:
        """The coordinate update, from the score x_j's / n and the curvature x_j'Wx_j / n."""
        l1, l2 = lambda_ * self.l1_factor[j], lambda_ * self.l2_factor[j]
        if self.adaptive:
            outer, inner = curvature, 1 + l2
        else:
            least = _CURVATURE_MARGIN * self.shape.concavity - l2
            curvature = curvature if curvature > least else least
            outer, inner = 1.0, curvature + l2
        return threshold(self.shape, score + curvature * coefficient, l1, inner) / outer

    def linear_update(self, j: int, lambda_: float, coefficient: float, score: float) -> float:
        """The update for a curvature of 1."""
        l1, l2 = lambda_ * self.l1_factor[j], lambda_ * self.l2_factor[j]
        return threshold(self.shape, score + coefficient, l1, 1 + l2)

    def value(self, j: int, lambda_: float, coefficient: float) -> float:
        ridge = lambda_ * self.l2_factor[j] * coefficient * coefficient / 2
        return value_of(self.shape, coefficient, lambda_ * self.l1_factor[j]) + ridge

    def strong_cutoff(self, lambda_: float, previous: float) -> float:
        """The sequential strong rule: scores are expected to move with lambda no faster than this allows."""
        knee, concavity, _ = self.shape
        return lambda_ + (lambda_ - previous) * (1 + knee * concavity) / (1 - concavity)


def updates(
    penalty: Penalty, lambda_: float, columns: Ints, coefficients: Floats, scores: Floats, curvatures: Floats
) -> Floats:
    """`Penalty.update` for several columns, each as if it were the first to move."""
    result = np.empty(len(columns))
    coefficients, scores, curvatures = map(np.ascontiguousarray, (coefficients, scores, curvatures))
    _updates(penalty, float(lambda_), columns, coefficients, scores, curvatures, result)
    return result


@kernel
def _updates(
    penalty: Penalty,
    lambda_: float,
    columns: Ints,
    coefficients: Floats,
    scores: Floats,
    curvatures: Floats,
    result: Floats,
) -> None:
    for k in range(len(columns)):
        result[k] = penalty.update(columns[k], lambda_, coefficients[k], scores[k], curvatures[k])
