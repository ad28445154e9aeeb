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
from ...._compile.jit import compiled, compiled_methods
from ...._matrix.vectors import add_scaled, copy
from ...._model.penalties.piecewise import Shape, derivative_on, piece_of
from ...shared.factorizations import Factors, new_factors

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


# Solves a `LocalModel` by Newton steps, each of which ends where a coefficient passes to another piece of the penalty.
#
# Once the nonzero coefficients are solved for, the column that most wants to leave zero is let go, and so on. Where the
# current pieces have no stable solution, the steps lead away from the unstable one, as coordinate updates would.


_LEAST_PIVOT = 1e-11  # beside the column's curvature; it settles duplicate columns
_UNSTABLE = -1e-9
_OVERSHOOT = 0.01  # in units of l1; going past a knot leaves no doubt about the new piece
_SPARE_STEPS = 30


@compiled
def solve_model(model: LocalModel, radius: float, slack: float, monitor: State) -> float:
    """Move no coefficient further than `radius`. Returns the integral of the residuals along the way.

    A column stays at zero if an update would move it by less than `slack`.
    """
    gain, solved = 0.0, False
    for _ in range(_SPARE_STEPS + 4 * model.state["size"]):
        if not _update_shifts(model) and solved and not _release(model, slack):
            break
        stable = _factor(model, monitor)
        if monitor["canceled"]:
            break
        slope, curvature = _find_step(model)
        wanted = 1.0 if stable else _escape_length(slope, curvature)
        length, at_radius = _limit_step(model, wanted, radius)
        _move(model, length)
        gain += abs(length * (slope - length * curvature / 2))
        solved = stable and length == wanted
        if at_radius:
            break
    return gain


@compiled
def _update_shifts(model: LocalModel) -> bool:
    """Says whether any has changed."""
    changed = False
    for slot in range(model.state["size"]):
        term = model.terms[slot]
        shift = model.penalty_slope(term, term["argument"])[1] if term["sign"] else math.nan
        changed |= term["sign"] != 0 and shift != term["shift"]
        term["shift"] = shift
    return changed


@compiled
def _release(model: LocalModel, slack: float) -> bool:
    """Let the column with the most excess of score leave zero, and say whether there was one."""
    chosen, largest = -1, 0.0
    for slot in range(model.state["size"]):
        term = model.terms[slot]
        excess = abs(term["model_score"]) - term["l1"] - slack * term["curvature"]
        # The tangent to an argument at a nonzero start says nothing of it near zero.
        if term["sign"] == 0 and term["start"] == 0 and excess > largest:
            chosen, largest = slot, excess
    if chosen >= 0:
        term = model.terms[chosen]
        term["sign"] = math.copysign(1.0, term["model_score"])
        term["shift"] = model.penalty_slope(term, 0.0)[1]
    return chosen >= 0


@compiled
def _factor(model: LocalModel, monitor: State) -> bool:
    """Bring the factors up to the current pieces, and say whether their solution is stable."""
    factors, terms, stable, missing = model.factors, model.terms, True, model.step
    _remove_outdated(model)
    copy(missing, 1.0, model.state["size"])
    for k in range(factors.state["size"]):
        missing[factors.labels[k]] = 0.0
    # Concave terms go last: they change most often, and any failure is theirs.
    for concave in (False, True):
        for slot in range(model.state["size"]):
            term = terms[slot]
            if missing[slot] and term["sign"] and (term["shift"] < 0) == concave and not monitor["canceled"]:
                for k in range(factors.state["size"]):
                    other = factors.labels[k]
                    factors.row[k], factors.column[k] = model.jacobian(slot, other), model.jacobian(other, slot)
                least = _LEAST_PIVOT * term["curvature"]
                pivot = factors.append(slot, model.jacobian(slot, slot), least)
                term["factored_shift"] = term["shift"] if pivot > least else math.nan
                stable &= pivot > _UNSTABLE * term["curvature"]
    return stable


@compiled
def _remove_outdated(model: LocalModel) -> None:
    """One by one, unless it is quicker to start again from the first."""
    factors = model.factors
    first, removal_cost = factors.state["size"], 0.0
    size = first
    for k in range(size - 1, -1, -1):
        term = model.terms[factors.labels[k]]
        if term["factored_shift"] != term["shift"]:
            first, removal_cost = k, removal_cost + (size - k) * (2.0 * size - k)
    if removal_cost > (float(size) ** 3 - float(first) ** 3) / 3:
        factors.state["size"] = first
    for k in range(factors.state["size"] - 1, first - 1, -1):
        term = model.terms[factors.labels[k]]
        if term["factored_shift"] != term["shift"]:
            factors.remove(k)


@compiled
def _find_step(model: LocalModel) -> tuple[float, float]:
    """Returns its product with the residuals, and the rate at which that falls along it."""
    factors, size, count = model.factors, model.state["size"], model.factors.state["size"]
    residuals, solution = factors.row, factors.column
    for k in range(count):
        term = model.terms[factors.labels[k]]
        residuals[k] = solution[k] = model.residual(term)
    factors.solve(solution)
    for vector in (model.step, model.score_drop, model.argument_rise):
        copy(vector, 0.0, size)
    for k in range(count):
        slot = factors.labels[k]
        model.step[slot] = solution[k]
        add_scaled(model.score_drop, solution[k], model.hessian[slot], size)
        add_scaled(model.argument_rise, solution[k], model.argument_slopes[slot], size)
    slope = curvature = 0.0
    for k in range(count):
        slot = factors.labels[k]
        slope += solution[k] * residuals[k]
        curvature += solution[k] * (model.score_drop[slot] + model.terms[slot]["shift"] * model.argument_rise[slot])
    return slope, curvature


@compiled
def _escape_length(slope: float, curvature: float) -> float:
    """Away from an unstable solution, a step goes on for as long as the residuals point its way."""
    if slope <= 0:
        return 1.0
    return slope / curvature if curvature > 0 else math.inf


@compiled
def _limit_step(model: LocalModel, length: float, radius: float) -> tuple[float, bool]:
    """The length at which the step first meets a zero, a knot or the radius, and whether it is the last of these."""
    shape, to_radius = model.shape, math.inf
    for slot in range(model.state["size"]):
        term, step = model.terms[slot], model.step[slot]
        if step == 0:
            continue
        to_radius = min(to_radius, (math.copysign(radius, step) + term["start"] - term["value"]) / step)
        if term["l1"] > 0 and step * term["sign"] < 0:
            length = min(length, -term["value"] / step)
        size, rise = term["argument"] * term["sign"], model.argument_rise[slot] * term["sign"]
        for knot in (shape.knee * term["l1"], shape.gamma * term["l1"]):
            if knot > 0 and shape.concavity > 0 and (knot - size) * rise > 0:
                length = min(length, (abs(knot - size) + _OVERSHOOT * term["l1"]) / abs(rise))
    return min(length, to_radius), to_radius < length


@compiled
def _move(model: LocalModel, length: float) -> None:
    for slot in range(model.state["size"]):
        term, step = model.terms[slot], model.step[slot]
        term["model_score"] -= length * model.score_drop[slot]
        if term["l1"] > 0 and step * term["sign"] < 0 and -term["value"] / step <= length * (1 + 1e-14):
            term["value"] = term["argument"] = term["sign"] = 0.0
        elif term["sign"]:
            term["value"] += length * step
            term["argument"] += length * model.argument_rise[slot]
