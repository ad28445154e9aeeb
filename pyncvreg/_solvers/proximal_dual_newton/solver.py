"""The two stages, each on a working set of columns that grows until no other column should enter."""

from __future__ import annotations

import math

import numpy as np

from ..._model.families import Linearization
from ..._model.penalty import SHAPES, Penalty
from ..._problem.options import Options
from ..._problem.problem import Problem
from ..._runtime.arrays import Bools, Floats, Ints, State
from ..._runtime.jit import kernel
from ..base import SATURATED, UNFINISHED, Solver
from ..iterates.screen import Screen, new_screen
from .blocks import compressed_block, empty_block, revised_block
from .descent import descend
from .objective import Objective

_TOLERANCE, _FIRST_STAGE_TOLERANCE = 1e-6, 1e-4
_FEWEST_ADDED = 50
_NEAR = 0.9


def build(problem: Problem, options: Options) -> Solver:
    return ProximalDualNewton(problem, min(options.eps, _TOLERANCE))


class ProximalDualNewton:
    """An iteration is one majorized step."""

    def __init__(self, problem: Problem, tolerance: float) -> None:
        self.problem, self.tolerance, self.unit = problem, tolerance, problem.family.change_unit()
        self.block = compressed_block(problem) if problem.uses_full_gram else empty_block(problem)
        self.screen = None if problem.uses_full_gram else new_screen(problem)
        self.coefficients: Floats = np.zeros(len(self.block.columns))
        self.subgradient, self.noise = self.block.target, 1.0
        self.started = False

    def solve(self, lambda_: float, previous: float, effort: State, monitor: State) -> int:
        penalty = self.problem.penalty
        # Stage one only finds a start for stage two. Further along a path, the last solution is a better one.
        if penalty.shape.concavity and not self.started:
            lasso = penalty._replace(shape=SHAPES["lasso"].shape(math.inf))
            self._minimize(lasso, lambda_, _FIRST_STAGE_TOLERANCE, effort)
        self.started = True
        return self._minimize(penalty, lambda_, self.tolerance, effort)

    def solution(self) -> tuple[Floats, Ints, float, float]:
        coefficients, null = np.zeros(self.problem.design.p), self.problem.null
        used = self.coefficients.nonzero()[0]
        coefficients[self.block.columns[used]] = self.unit * self.coefficients[used]
        # The columns are centered, so the intercept never moves.
        return coefficients, self.block.columns[used], null.intercept, null.loss * self.noise**2

    def _minimize(self, penalty: Penalty, lambda_: float, tolerance: float, effort: State) -> int:
        self._admit(lambda_, prune=True)
        while True:
            objective = Objective(self.block, penalty, lambda_)
            descent = descend(objective, objective.at(self.coefficients), self.subgradient, tolerance, effort)
            self.coefficients, self.noise = descent.point.coefficients, descent.point.noise
            self.subgradient = descent.subgradient
            self._watch()
            if descent.outcome == SATURATED and penalty.shape.concavity:
                return SATURATED
            if not self._admit(lambda_, prune=False):
                return descent.outcome
            if effort["budget"] <= 0:
                return UNFINISHED

    def _watch(self) -> None:
        if self.screen is not None:
            weights = self.problem.family.weights
            score = self.subgradient * np.sqrt(weights * self.problem.null.loss)
            _move(self.screen, Linearization(weights, score), np.zeros(len(score)))

    def _admit(self, lambda_: float, *, prune: bool) -> bool:
        """Add the columns that most violate their KKT conditions, and say whether there were any."""
        if self.screen is None:
            return False
        problem, block = self.problem, self.block
        outside = problem.eligible.copy()
        outside[block.columns] = False
        excess = np.empty(problem.design.p)
        cutoff = lambda_ * self.unit
        _scan(self.screen, outside, problem.penalty.l1_factor, cutoff, excess)
        added = excess.nonzero()[0]
        if not len(added):
            return False
        kept = np.ones(len(block.columns), bool)
        if prune:
            scores = block.transpose_times(self.subgradient)
            kept = (self.coefficients != 0) | (
                np.abs(scores) >= _NEAR * lambda_ * problem.penalty.l1_factor[block.columns]
            )
        room = max(_FEWEST_ADDED, np.count_nonzero(kept))
        if len(added) > room:
            added = np.sort(added[np.argpartition(excess[added], -room)[-room:]])
        self.block = revised_block(problem, block, kept, added)
        self.coefficients = np.concatenate([self.coefficients[kept], np.zeros(len(added))])
        return True


@kernel
def _move(screen: Screen, at: Linearization, change: Floats) -> None:
    screen.move_to(at, change)


@kernel
def _scan(screen: Screen, outside: Bools, l1_factor: Floats, cutoff: float, excess: Floats) -> None:
    for j in range(len(outside)):
        limit = cutoff * l1_factor[j]
        size = abs(screen.score_beyond(j, limit)) if outside[j] else 0.0
        excess[j] = size - limit if size > limit else 0.0
