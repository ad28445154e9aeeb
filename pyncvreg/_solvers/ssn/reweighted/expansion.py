"""What a `LocalModel` takes from the data: the scores and curvatures at each point, and now and then the Jacobian."""

from __future__ import annotations

from typing import NamedTuple

from ...._arrays import Floats, State, aligned_copy, aligned_empty
from ...._compile.jit import compiled, compiled_methods
from ...._matrix.vectors import fill, multiply, total
from ...._model.families import Derivatives
from ...._problem.problem import Problem
from ...shared.iterates.reweighted import ReweightedIterate
from ...shared.penalties import piecewise
from .model import INTERCEPT, LocalModel, new_model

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
