"""Newton's method in a trust region, on the columns that the model holds.

Under adaptive rescaling the equations are the gradient of no objective. So a step is judged by the integral of the
residuals along it, which is the fall in the objective wherever there is one. A step costs two passes over the columns.
The derivatives cost far more, so they are kept, from one lambda to the next, for as long as they serve.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...._arrays import Floats, State, aligned_copy, aligned_empty
from ...._compile.jit import compiled, compiled_methods
from ...._matrix.vectors import fill, multiply, total
from ...._model.families import Derivatives
from ...._problem.problem import Problem
from ...shared.iterates.reweighted import ReweightedIterate
from ...shared.protocol import CANCELED, CONVERGED, DIVERGED, SATURATED, UNFINISHED, piecewise
from .model import INTERCEPT, LocalModel, new_model, solve_model

# What a `LocalModel` takes from the data: the scores and curvatures at each point, and now and then the Jacobian.


_FAR = 1.5  # this many times past the last knot, a coefficient is not expected back before the next renewal


@compiled_methods
class Expansion(NamedTuple):
    iterate: ReweightedIterate
    model: LocalModel
    derivatives: Derivatives
    offset: Floats
    vector: Floats
    """Scratch space."""

    def evaluate(self) -> None:
        """Move the iterate to the model's coefficients, and find the scores and curvatures there."""
        iterate, terms, size = self.iterate, self.model.terms, self.model.state["size"]
        columns, at, eta = iterate.screen.columns, iterate.at, iterate.eta
        intercept = iterate.state["intercept"] = terms[0]["value"] if iterate.has_intercept else 0.0
        for i in range(len(eta)):
            eta[i] = self.offset[i] + intercept
        columns.begin_updates(at.weights, at.score, eta)
        for slot in range(size):
            j, value = terms[slot]["column"], terms[slot]["value"]
            if j != INTERCEPT:
                iterate.sets.coefficients[j] = value
                if value:
                    columns.add(j, value, at.weights, eta)
        columns.end_updates(eta)
        iterate.state["loss"] = iterate.likelihood.linearize(eta, at)
        _measure(self, 0)

    def add_term(self, j: int, lambda_: float) -> None:
        slot = self.model.state["size"]
        self.model.state["size"] = slot + 1
        term = self.model.terms[slot]
        term["column"], term["value"] = j, 0.0
        term["l1"], term["l2"] = self.iterate.rule.terms(j, lambda_)
        _measure(self, slot)
        _differentiate_score(self, slot)

    def renew(self, monitor: State) -> None:
        """Take the derivatives at the iterate."""
        model, shape = self.model, self.model.shape
        self.derivatives.expand_at(self.iterate.eta, self.iterate.at)
        model.factors.state["size"] = 0
        for slot in range(model.state["size"]):
            if not monitor["canceled"]:
                _differentiate_score(self, slot)
        for slot in range(model.state["size"] if model.adaptive else 0):
            term = model.terms[slot]
            bends = shape.concavity > 0 and abs(model.argument_of(term)) < _FAR * shape.gamma * term["l1"]
            if term["value"] and (bends or term["l2"] > 0) and not monitor["canceled"]:
                _differentiate_curvature(self, slot)


def new_expansion(problem: Problem, iterate: ReweightedIterate, capacity: int) -> Expansion:
    """At the null model."""
    family, penalty, null = problem.family, piecewise(problem), problem.null
    model = new_model(capacity, penalty.shape, penalty.adaptive)
    if family.intercept:
        term, model.state["size"] = model.terms[0], 1
        term["column"], term["value"] = INTERCEPT, null.intercept
        term["score"], term["curvature"] = null.at.score.mean(), null.at.weights.mean()
    return Expansion(iterate, model, family.derivatives(), aligned_copy(family.offset), aligned_empty(problem.design.n))


@compiled
def _measure(expansion: Expansion, first: int) -> None:
    """The scores and curvatures from this slot on."""
    columns, at, model = expansion.iterate.screen.columns, expansion.iterate.at, expansion.model
    columns.begin_updates(at.weights, at.score, at.score)
    for slot in range(first, model.state["size"]):
        term = model.terms[slot]
        if term["column"] == INTERCEPT:
            product, squares = total(at.score), total(at.weights)
        else:
            product, _, squares = columns.moments(term["column"], at.weights, at.score, at.score)
        term["score"], term["curvature"] = product / len(at.score), squares / len(at.score)


@compiled
def _differentiate_score(expansion: Expansion, slot: int) -> None:
    """Fill in the derivatives between a slot and those before it, with its curvature held still."""
    model = expansion.model
    _load_column(expansion, slot)
    expansion.derivatives.times_hessian(expansion.vector)
    _multiply_by_columns(expansion, slot + 1, model.hessian[slot])
    for other in range(slot):
        model.hessian[other, slot] = model.hessian[slot, other]
        model.argument_slopes[slot, other] = model.argument_slopes[other, slot] = 0.0
    model.argument_slopes[slot, slot] = model.terms[slot]["curvature"] if model.adaptive else 1.0


@compiled
def _differentiate_curvature(expansion: Expansion, slot: int) -> None:
    model, vector = expansion.model, expansion.vector
    _load_column(expansion, slot)
    multiply(vector, vector, len(vector))
    expansion.derivatives.times_weight_slopes(vector)
    _multiply_by_columns(expansion, model.state["size"], model.step)
    for other in range(model.state["size"]):
        model.argument_slopes[other, slot] += model.terms[slot]["value"] * model.step[other]


@compiled
def _load_column(expansion: Expansion, slot: int) -> None:
    columns, at, j = expansion.iterate.screen.columns, expansion.iterate.at, expansion.model.terms[slot]["column"]
    fill(expansion.vector, 1.0 if j == INTERCEPT else 0.0)
    if j != INTERCEPT:
        columns.begin_updates(at.weights, at.score, expansion.vector)
        columns.add(j, 1.0, at.weights, expansion.vector)
        columns.end_updates(expansion.vector)


@compiled
def _multiply_by_columns(expansion: Expansion, count: int, products: Floats) -> None:
    columns, vector = expansion.iterate.screen.columns, expansion.vector
    columns.watch(vector)
    for slot in range(count):
        j = expansion.model.terms[slot]["column"]
        products[slot] = (total(vector) if j == INTERCEPT else columns.product(j, vector)) / len(vector)


# The trust region.


REGION = np.dtype(
    [
        ("radius", "f8"),
        ("waste", "f8"),  # the steps lost to old derivatives
        ("fresh", "i8"),  # whether the derivatives are those of the current point
        ("residual", "f8"),
        ("least_residual", "f8"),
        ("idle", "i8"),  # the steps since that last fell
        ("traveled", "f8"),  # the sum of the steps' lengths in this lap
        ("ceiling", "f8"),  # on the radius, to break a cycle
    ]
)

_GO_ON = -1
_FIRST_RADIUS, _GROWTH, _SHRINKAGE = 1.0, 2.5, 1 / 3
_LEAST_SHARE, _GOOD_SHARE = 0.1, 0.6  # of the gain that the model expects
_GOOD_DIGITS = 3.0  # what a step gains with new derivatives
_RENEWAL_COST = 0.2  # in steps, for each column
_EDGE = 0.01  # a step this short that leaves the range of float64 shows that the solution lies beyond it
_SATURATED_STEPS = 4  # fewer could be an overshoot
_LAP, _CIRCLING = 6, 0.35  # so many idle steps are a cycle if they get no further than this share of their length
_NEAR_ROUNDING = 5e-10
_MOST_IDLE_NEAR_ROUNDING, _MOST_IDLE = 12, 1000


@compiled_methods
class TrustRegion(NamedTuple):
    expansion: Expansion
    slack: float
    """A column stays at zero if an update would move it by less."""
    state: State

    def renew(self, monitor: State) -> None:
        self.expansion.renew(monitor)
        self.state["waste"], self.state["fresh"] = 0.0, 1

    def converge(self, lambda_: float, tolerance: float, effort: State, monitor: State) -> int:
        state, iterate, saturated_steps = self.state, self.expansion.iterate, 0
        state["radius"], state["idle"] = state["radius"] if state["radius"] > _FIRST_RADIUS else _FIRST_RADIUS, 0
        state["residual"] = state["least_residual"] = _largest_move(self.expansion, lambda_)
        state["ceiling"] = math.inf
        while not monitor["canceled"]:
            saturated = iterate.likelihood.saturated(iterate.state["loss"], iterate.null_loss, iterate.at)
            saturated_steps = saturated_steps + 1 if saturated else 0
            outcome = _outcome(state, tolerance)
            if outcome != _GO_ON or effort["budget"] <= 0 or saturated_steps > _SATURATED_STEPS:
                return SATURATED if saturated else UNFINISHED if outcome == _GO_ON else outcome
            effort["budget"] -= 1
            effort["newton_steps"] += 1
            if not _step(self, lambda_, monitor):
                return SATURATED
            _watch_for_cycles(state, self.expansion.model)
        return CANCELED


@compiled
def _outcome(state: State, tolerance: float) -> int:
    if state["residual"] < tolerance:
        return CONVERGED
    if state["residual"] < _NEAR_ROUNDING and state["idle"] > _MOST_IDLE_NEAR_ROUNDING:
        # Rounding may hold the residual a little above the tolerance.
        return CONVERGED if state["residual"] < 50 * tolerance else UNFINISHED
    return DIVERGED if state["idle"] > _MOST_IDLE else _GO_ON


@compiled
def _watch_for_cycles(state: State, model: LocalModel) -> None:
    """The residual may also rise on the way from a solution that has vanished to another, but then the steps add up."""
    if state["residual"] < 0.9 * state["least_residual"]:
        state["idle"], state["least_residual"] = 0, state["residual"]
        return
    state["idle"] += 1
    if state["idle"] % _LAP == 1:
        distance = model.pass_milestone()
        circling = state["idle"] > 1 and distance < _CIRCLING * state["traveled"]
        state["ceiling"] = _SHRINKAGE * state["traveled"] / _LAP if circling else 2 * state["ceiling"]
        state["traveled"] = 0.0


@compiled
def _step(region: TrustRegion, lambda_: float, monitor: State) -> bool:
    """Try one, and resize the region. Returns False if the solution lies beyond the likelihood's range."""
    expansion, state, model = region.expansion, region.state, region.expansion.model
    if state["waste"] > _RENEWAL_COST * model.state["size"]:
        region.renew(monitor)
    model.begin_step()
    gain = solve_model(model, min(state["radius"], state["ceiling"]), region.slack, monitor)
    expansion.evaluate()
    error, length, steady = model.compare()
    share, residual = 1 + error / (2 * gain), _largest_move(expansion, lambda_)
    in_range = not expansion.derivatives.out_of_range(expansion.iterate.eta)
    if in_range and ((share > _LEAST_SHARE and steady) or residual < state["residual"] / 2):
        _accept(state, residual, share, length)
        return True
    if state["fresh"] or not in_range:
        state["radius"] = _SHRINKAGE * length
    else:
        state["radius"], state["waste"] = length, math.inf
    model.undo_step()
    expansion.evaluate()
    return in_range or length > _EDGE


@compiled
def _accept(state: State, residual: float, share: float, length: float) -> None:
    state["traveled"] += length
    if share > _GOOD_SHARE and _GROWTH * length > state["radius"]:
        state["radius"] = _GROWTH * length
    fall = state["residual"] / residual
    shortfall = 1 - math.log10(fall) / _GOOD_DIGITS if fall > 2 else math.inf
    state["waste"] += shortfall if shortfall > 0 else 0.0
    state["residual"], state["fresh"] = residual, 0


@compiled
def _largest_move(expansion: Expansion, lambda_: float) -> float:
    """The KKT residual: the largest move that a coordinate update would make."""
    model, largest = expansion.model, 0.0
    for slot in range(model.state["size"]):
        term = model.terms[slot]
        j, value, score, curvature = term["column"], term["value"], term["score"], term["curvature"]
        if j == INTERCEPT:
            move = abs(score) / curvature
        else:
            move = abs(expansion.iterate.rule.update(j, lambda_, value, score, curvature) - value)
        if move > largest or move != move:
            largest = move
    return largest
