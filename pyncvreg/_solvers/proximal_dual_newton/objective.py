"""The objective at one lambda, on the columns of a block."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._model.families.square_root import relative_kkt
from ..._model.penalty import Penalty, Shape, derivative_on, piece_of, threshold, value_of
from ..._runtime.arrays import Floats
from ..._runtime.jit import kernel
from .blocks import Block

# Below this share of the target, the residual's direction, which is the gradient of the loss, is mostly rounding.
ZERO_RESIDUAL = 1e-7


class Point(NamedTuple):
    coefficients: Floats
    residual: Floats
    noise: float
    """The norm of the residual."""
    value: float


class Objective:
    def __init__(self, block: Block, penalty: Penalty, lambda_: float) -> None:
        self.block, self.shape = block, penalty.shape
        self.l1, self.l2 = lambda_ * penalty.l1_factor[block.columns], lambda_ * penalty.l2_factor[block.columns]

    def at(self, coefficients: Floats, residual: Floats | None = None) -> Point:
        if residual is None:
            residual = self.block.target - self.block.times(coefficients)
        noise = math.sqrt(residual @ residual)
        return Point(coefficients, residual, noise, noise + _penalty(self.shape, self.l1, self.l2, coefficients))

    def concave_part(self, coefficients: Floats) -> tuple[Floats, Floats]:
        """The first and second derivatives of q."""
        first, second = np.empty(len(coefficients)), np.empty(len(coefficients))
        _concave_part(self.shape, self.l1, coefficients, first, second)
        return first, second

    def kkt(self, coefficients: Floats, scores: Floats) -> float:
        """With the scores of this block alone in its denominator, it is no less than that of the whole problem."""
        moves = np.empty(len(coefficients))
        _proximal_moves(self.shape, self.l1, self.l2, coefficients, scores, moves)
        return relative_kkt(coefficients, scores, moves)


@kernel
def _penalty(shape: Shape, l1: Floats, l2: Floats, coefficients: Floats) -> float:
    total = 0.0
    for j in range(len(coefficients)):
        total += value_of(shape, coefficients[j], l1[j]) + l2[j] * coefficients[j] ** 2 / 2
    return total


@kernel
def _concave_part(shape: Shape, l1: Floats, coefficients: Floats, first: Floats, second: Floats) -> None:
    for j in range(len(coefficients)):
        level, second[j] = derivative_on(shape, piece_of(shape, coefficients[j], l1[j]), l1[j])
        first[j] = math.copysign(l1[j] - level + second[j] * abs(coefficients[j]), coefficients[j])


@kernel
def _proximal_moves(shape: Shape, l1: Floats, l2: Floats, coefficients: Floats, scores: Floats, moves: Floats) -> None:
    for j in range(len(coefficients)):
        moves[j] = threshold(shape, coefficients[j] + scores[j], l1[j], 1 + l2[j]) - coefficients[j]
