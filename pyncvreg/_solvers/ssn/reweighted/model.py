"""The equations near the current point, with the loss linearized and the penalty's pieces kept.

A nonzero coefficient b must have score = P'(t) + l2 * t. Its `argument` t is b, times the column's curvature under
adaptive rescaling. The model takes scores and arguments to be linear in the coefficients, and so needs no data.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...._arrays import Floats, State, aligned_empty, new_state, padded
from ...._compile.jit import compiled_methods
from ...._model.penalties.piecewise import Shape, derivative_on, piece_of
from .lu import Factors, new_factors

INTERCEPT = -1
_TERM = np.dtype(
    [
        ("column", "i8"),
        ("l1", "f8"),
        ("l2", "f8"),
        # Found from the data, at the last point evaluated.
        ("score", "f8"),
        ("curvature", "f8"),
        # Where the model has got to.
        ("value", "f8"),
        ("sign", "f8"),  # 0 while the coefficient is held at zero
        ("argument", "f8"),
        ("model_score", "f8"),
        ("shift", "f8"),  # the derivative of P'(t) + l2 * t in t; NaN while the coefficient is held at zero
        ("factored_shift", "f8"),  # NaN if the factors must not keep it
        # At the start of the step.
        ("start", "f8"),
        ("start_curvature", "f8"),
        ("milestone", "f8"),  # the value some steps ago
    ]
)
_MOST_DRIFT = 2.0  # the factor by which a step may change a curvature
_STATE = np.dtype([("size", "i8")])


@compiled_methods
class LocalModel(NamedTuple):
    """The intercept and each active column have a slot, and everything here is by slot."""

    terms: NDArray[Any]
    hessian: Floats
    argument_slopes: Floats
    """Row k has the arguments' derivatives in coefficient k."""
    factors: Factors
    shape: Shape
    adaptive: bool
    step: Floats
    score_drop: Floats
    """What the step does to the scores and, below, to the arguments."""
    argument_rise: Floats
    state: State

    def argument_of(self, term: State) -> float:
        """With the curvature at the last point evaluated."""
        return term["value"] * (term["curvature"] if self.adaptive else 1.0)

    def penalty_slope(self, term: State, argument: float) -> tuple[float, float]:
        """P'(t) + l2 * t on the side of the term's sign, and its derivative."""
        size = argument * term["sign"]
        piece = piece_of(self.shape, size if size > 1e-300 else 1e-300, term["l1"])
        level, concavity = derivative_on(self.shape, piece, term["l1"])
        shift = term["l2"] - concavity
        return term["sign"] * level + shift * argument, shift

    def residual(self, term: State) -> float:
        return term["model_score"] - self.penalty_slope(term, term["argument"])[0]

    def jacobian(self, row: int, column: int) -> float:
        return self.hessian[column, row] + self.terms[row]["shift"] * self.argument_slopes[column, row]

    def begin_step(self) -> None:
        for slot in range(self.state["size"]):
            term = self.terms[slot]
            term["start"], term["start_curvature"] = term["value"], term["curvature"]
            term["model_score"], term["argument"] = term["score"], self.argument_of(term)
            term["sign"] = math.copysign(1.0, term["value"]) if term["value"] or term["l1"] == 0 else 0.0

    def compare(self) -> tuple[float, float, bool]:
        """Set the data at the end of a step against the model.

        Returns the step's product with the error in the residuals, its length, and whether the curvatures held steady.
        """
        error, length, steady = 0.0, 0.0, True
        for slot in range(self.state["size"]):
            term = self.terms[slot]
            move, residual = term["value"] - term["start"], self.residual(term)
            error += move * (term["score"] - self.penalty_slope(term, self.argument_of(term))[0] - residual)
            length = length if length > abs(move) else abs(move)
            steady &= 1 / _MOST_DRIFT < term["curvature"] / term["start_curvature"] < _MOST_DRIFT
        return error, length, steady

    def undo_step(self) -> None:
        for slot in range(self.state["size"]):
            self.terms[slot]["value"] = self.terms[slot]["start"]

    def pass_milestone(self) -> float:
        """Returns the distance from the last one."""
        distance = 0.0
        for slot in range(self.state["size"]):
            term = self.terms[slot]
            distance, term["milestone"] = max(distance, abs(term["value"] - term["milestone"])), term["value"]
        return distance

    def drop(self, slot: int) -> None:
        """The last term takes the slot."""
        factors = self.factors
        for k in range(factors.state["size"] - 1, -1, -1):
            if factors.labels[k] == slot:
                factors.remove(k)
        last = self.state["size"] = self.state["size"] - 1
        self.terms[slot] = self.terms[last]
        for matrix in (self.hessian, self.argument_slopes):
            for other in range(last + 1):
                matrix[slot, other] = matrix[last, other]
            for other in range(last):
                matrix[other, slot] = matrix[other, last]
        for k in range(factors.state["size"]):
            if factors.labels[k] == last:
                factors.labels[k] = slot


def new_model(capacity: int, shape: Shape, adaptive: bool) -> LocalModel:
    hessian, argument_slopes = (aligned_empty(capacity, padded(capacity) | 8) for _ in range(2))
    step, drop, rise = (aligned_empty(capacity) for _ in range(3))
    terms, factors = np.zeros(capacity, _TERM), new_factors(capacity)
    return LocalModel(terms, hessian, argument_slopes, factors, shape, adaptive, step, drop, rise, new_state(_STATE))


def with_capacity(model: LocalModel, capacity: int) -> LocalModel:
    """A larger copy, whose factors are yet to be found."""
    larger, size = new_model(capacity, model.shape, model.adaptive), model.state["size"]
    larger.terms[:size], larger.state["size"] = model.terms[:size], size
    larger.hessian[:size, :size] = model.hessian[:size, :size]
    larger.argument_slopes[:size, :size] = model.argument_slopes[:size, :size]
    return larger
