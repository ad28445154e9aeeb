"""The iterate of a likelihood, whose every sweep starts from a new linearization."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...._arrays import Floats, State, aligned_copy, new_state
from ...._compile.jit import compiled_methods
from ...._matrix.vectors import add_scaled, fill, total
from ...._model.families import Likelihood, Linearization
from ...._model.families.base import LOSS_ROUNDING, MOST_HALVINGS
from ...._model.penalties import Rule
from ...._problem.problem import Problem
from ..protocol import rule_of
from ..working_sets import SATURATED_SWEEP, Scan, WorkingSets, new_sets
from .screen import Screen, new_screen
from .sweep import sweep_columns

_STATE = np.dtype([("intercept", "f8"), ("loss", "f8")])
_LAST_SWEEP = np.dtype([(name, "f8") for name in ("intercept", "descent", "curvature", "allowance")])


@compiled_methods
class ReweightedIterate(NamedTuple):
    """As in R, the loss is the one at the start of the last sweep."""

    sets: WorkingSets
    rule: Rule
    screen: Screen
    likelihood: Likelihood
    eta: Floats
    at: Linearization
    change: Floats
    """How far the last sweep moved eta from the point of linearization."""
    has_intercept: bool
    scores_lag: bool
    """Whether inactive columns are scored at the start of the last sweep, as R does except for Cox models."""
    null_loss: float
    state: State

    def sweep(self, lambda_: float) -> float:
        self.state["loss"] = self.likelihood.linearize(self.eta, self.at)
        return self.sweep_linearized(lambda_)

    def sweep_linearized(self, lambda_: float) -> float:
        at, change, n, loss = self.at, self.change, len(self.eta), self.state["loss"]
        if not math.isfinite(loss):
            return math.nan
        if self.likelihood.saturated(loss, self.null_loss, at):
            return SATURATED_SWEEP
        weight = total(at.weights)
        step = total(at.score) / weight if self.has_intercept else 0.0
        self.state["intercept"] += step
        fill(change, 0.0)
        self.screen.move_to(at, change)
        largest = sweep_columns(self.screen, self.sets, self.rule, lambda_, at.weights, step, change)
        add_scaled(self.eta, 1.0, change, n)
        move = abs(step) * weight / n
        return move if move > largest else largest

    def settle(self) -> None:
        if self.scores_lag:
            fill(self.change, 0.0)
        self.screen.move_to(self.at, self.change)

    def score(self, j: int) -> float:
        return self.screen.score(j)

    def next_suspect(self, scan: Scan, start: int) -> int:
        return self.screen.next_suspect(scan, start)

    def enter(self, j: int, score: float, value: float) -> None:
        self.sets.activate(j)
        self.screen.columns.keep(j)

    def intercept_and_loss(self) -> tuple[float, float]:
        return self.state["intercept"], self.state["loss"]


@compiled_methods
class HalvingIterate(NamedTuple):
    """For a family that `can_overshoot`. A sweep first halves the one before it, until that has surely descended.

    A sweep that moves eta by d and the coefficients by b lowers the linear part of the loss, plus a convex penalty, by
    at least (d'Wd + sum(x_j'Wx_j b_j^2)) / 2. So the rest of the loss may grow by less than that, and the test needs no
    value of the penalty, which adaptive rescaling does not have. The sweep that converges is left whole, zeros and all.
    """

    whole: ReweightedIterate
    sets: WorkingSets
    rule: Rule
    concavity: float
    start: Floats
    """The coefficients before the last sweep."""
    last: State

    def sweep(self, lambda_: float) -> float:
        whole, last, coefficients = self.whole, self.last, self.sets.coefficients
        active, at, change = self.sets.active[: self.sets.counts["active"]], whole.at, whole.change
        self.shorten_last()
        last["intercept"] = whole.state["intercept"]
        for j in active:
            self.start[j] = coefficients[j]
        largest = whole.sweep_linearized(lambda_)
        squares, descent, curvature = (whole.state["intercept"] - last["intercept"]) ** 2, 0.0, 0.0
        for j in active:
            squares += (coefficients[j] - self.start[j]) ** 2
        for i in range(len(change)):
            descent += at.score[i] * change[i]
            curvature += at.weights[i] * change[i] * change[i]
        # A standardized column's x'Wx is about the sum of the weights. Half of its part is kept as a margin.
        last["allowance"] = curvature + total(at.weights) * squares / 2
        last["descent"], last["curvature"] = descent, curvature
        return largest

    def shorten_last(self) -> None:
        """It leaves the loss linearized where the sweep now ends."""
        whole, last, coefficients = self.whole, self.last, self.sets.coefficients
        before, length = whole.state["loss"], 1.0
        for halvings in range(MOST_HALVINGS + 1):
            loss = whole.state["loss"] = whole.likelihood.linearize(whole.eta, whole.at)
            if last["allowance"] == 0 or halvings == MOST_HALVINGS:
                return
            # Near the solution, only the scores are precise enough to show an overshoot.
            bend = last["descent"]
            for i in range(len(whole.eta)):
                bend -= whole.at.score[i] * whole.change[i]
            # A concave penalty lengthens the steps, so that they swing to and fro sooner.
            allowance = (1 - self.concavity) * last["allowance"] + self.concavity * length * last["curvature"]
            most = before + length * (allowance / 2 - last["descent"]) + LOSS_ROUNDING * whole.null_loss
            if loss <= most and bend <= allowance:
                return
            length /= 2
            whole.state["intercept"] = (whole.state["intercept"] + last["intercept"]) / 2
            for j in self.sets.active[: self.sets.counts["active"]]:
                coefficients[j] = (coefficients[j] + self.start[j]) / 2
            add_scaled(whole.eta, -length, whole.change, len(whole.eta))

    def settle(self) -> None:
        self.last["allowance"] = 0.0
        self.whole.settle()

    def score(self, j: int) -> float:
        return self.whole.score(j)

    def next_suspect(self, scan: Scan, start: int) -> int:
        return self.whole.next_suspect(scan, start)

    def enter(self, j: int, score: float, value: float) -> None:
        self.whole.enter(j, score, value)

    def intercept_and_loss(self) -> tuple[float, float]:
        return self.whole.intercept_and_loss()


def new_halving_iterate(problem: Problem) -> HalvingIterate:
    whole, concavity = new_reweighted_iterate(problem), float(problem.penalty.concavity)
    return HalvingIterate(whole, whole.sets, whole.rule, concavity, np.zeros(problem.design.p), new_state(_LAST_SWEEP))


def new_reweighted_iterate(problem: Problem) -> ReweightedIterate:
    family, null, state = problem.family, problem.null, new_state(_STATE)
    state["intercept"], state["loss"] = null.intercept, null.loss
    return ReweightedIterate(
        sets=new_sets(problem.eligible),
        rule=rule_of(problem),
        screen=new_screen(problem),
        likelihood=family.likelihood(),
        eta=aligned_copy(family.offset + null.intercept),
        at=Linearization(*map(aligned_copy, null.at)),
        change=aligned_copy(np.zeros(problem.design.n)),
        has_intercept=family.intercept,
        scores_lag=family.conventions.scores_lag,
        null_loss=null.loss,
        state=state,
    )
