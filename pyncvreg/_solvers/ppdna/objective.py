"""The objective at one lambda, on the columns of a block."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from ..._compile.jit import kernel
from ..._model.families.square_root import relative_kkt
from ..._model.losses.residual_norm import ZERO_RESIDUAL
from ..._model.penalties import Piecewise
from ..._model.penalties.piecewise import Shape, derivative_on, piece_of, threshold, value_of
from .blocks import Block


class RootPoint(NamedTuple):
    coefficients: Floats
    residual: Floats
    noise: float
    """The norm of the residual."""
    value: float
    subgradient: Floats
    """Of that norm: the residual's direction or, where it has none, the multiplier."""
    scores: Floats
    kkt: float
    """With only the block's scores in its denominator, it errs on the high side."""
    tangent: Floats
    concavity: Floats
    """With `tangent`, the second and first derivatives of q."""


class RootObjective:
    def __init__(self, block: Block, penalty: Piecewise, lambda_: float) -> None:
        self.block, self.shape = block, penalty.shape
        self.l1, self.l2 = penalty.terms(lambda_, block.columns)

    def value(self, coefficients: Floats, residual: Floats) -> float:
        return math.sqrt(residual @ residual) + _penalty(*self.shape, self.l1, self.l2, coefficients)

    def at(self, coefficients: Floats, residual: Floats, multiplier: Floats) -> RootPoint:
        noise = math.sqrt(residual @ residual)
        subgradient = residual / noise if noise > ZERO_RESIDUAL else multiplier
        scores = self.block.transpose_times(subgradient)
        moves, tangent, concavity = np.empty((3, len(coefficients)))
        _examine(*self.shape, self.l1, self.l2, coefficients, scores, moves, tangent, concavity)
        value, kkt = self.value(coefficients, residual), relative_kkt(coefficients, scores, moves)
        return RootPoint(coefficients, residual, noise, value, subgradient, scores, kkt, tangent, concavity)


# These take the shape's fields one by one, because passing a named tuple costs more than their work.
@kernel
def _penalty(knee: float, concavity: float, gamma: float, l1: Floats, l2: Floats, coefficients: Floats) -> float:
    shape, total = Shape(knee, concavity, gamma), 0.0
    for j in range(len(coefficients)):
        total += value_of(shape, coefficients[j], l1[j]) + l2[j] * coefficients[j] ** 2 / 2
    return total


@kernel
def _examine(
    knee: float,
    concavity: float,
    gamma: float,
    l1: Floats,
    l2: Floats,
    coefficients: Floats,
    scores: Floats,
    moves: Floats,
    tangent: Floats,
    concavities: Floats,
) -> None:
    shape = Shape(knee, concavity, gamma)
    for j, coefficient in enumerate(coefficients):
        moves[j] = threshold(shape, coefficient + scores[j], l1[j], 1 + l2[j]) - coefficient
        level, concavities[j] = derivative_on(shape, piece_of(shape, coefficient, l1[j]), l1[j])
        tangent[j] = math.copysign(l1[j] - level + concavities[j] * abs(coefficient), coefficient)
