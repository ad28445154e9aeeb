"""The iterate of the binomial, Poisson and Cox models, whose every sweep starts from a new linearization."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...._arrays import Floats, State, aligned_copy, new_state
from ...._compile.jit import compiled_methods
from ...._matrix.vectors import add_scaled, fill, total
from ...._model.families import Likelihood, Linearization
from ...._model.penalties import Rule
from ...._problem.problem import Problem
from ..penalties import rule_of
from .base import SATURATED_SWEEP, Scan, WorkingSets, new_sets
from .screen import Screen, new_screen
from .sweep import sweep_columns

_STATE = np.dtype([("intercept", "f8"), ("loss", "f8")])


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
        at, change, n = self.at, self.change, len(self.eta)
        loss = self.state["loss"] = self.likelihood.linearize(self.eta, at)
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
        scores_lag=family.scores_lag,
        null_loss=null.loss,
        state=state,
    )
