"""The two stages, each on a working set of columns that grows until no other column should enter."""

from __future__ import annotations

import numpy as np

from ..._arrays import Floats, Ints, State
from ..._model.penalties import Lasso, Piecewise
from ..._problem.options import Options
from ..._problem.problem import Problem
from ..shared.penalties import piecewise
from ..shared.protocol import CONVERGED, SATURATED, UNFINISHED, Solver
from .blocks import compressed_block, empty_block, revised_block
from .descent import descend
from .entry import Violators
from .objective import RootObjective
from .shortcuts import newton_moves

_TOLERANCE, _FIRST_STAGE_TOLERANCE, _UNPENALIZED_TOLERANCE = 1e-6, 1e-4, 1e-9
_PROHIBITIVE_LAMBDA = 1e100
_FEWEST_ADDED = 50
# While columns are still entering, it is enough to bring the KKT residual down by this factor.
_ROUGH_REDUCTION = 0.2
# At a new lambda, a zero coefficient stays in the working set if its score is at least this share of its threshold.
_NEARLY_ACTIVE = 0.9


def build(problem: Problem, options: Options) -> Solver:
    return ProximalDualNewton(problem, min(options.eps, _TOLERANCE))


class ProximalDualNewton:
    """An iteration is one majorized step."""

    def __init__(self, problem: Problem, tolerance: float) -> None:
        self.problem, self.tolerance, self.unit = problem, tolerance, problem.family.response_scale()
        whole = compressed_block(problem) if problem.uses_full_gram and problem.eligible.any() else None
        self.block = whole or empty_block(problem)
        self.violators = None if whole else Violators(problem)
        self.coefficients: Floats = np.zeros(len(self.block.columns))
        self.subgradient, self.noise = self.block.target, 1.0
        self.started = False

    def solve(self, lambda_: float, previous: float, effort: State, monitor: State) -> int:
        if not self.started:
            self.started = True
            self._start(lambda_, effort)
        return self._minimize(piecewise(self.problem), lambda_, self.tolerance, effort)

    def solution(self) -> tuple[Floats, Ints, float, float]:
        coefficients, null = np.zeros(self.problem.design.p), self.problem.null
        used = self.coefficients.nonzero()[0]
        coefficients[self.block.columns[used]] = self.unit * self.coefficients[used]
        # The columns are centered, so the intercept never moves.
        return coefficients, self.block.columns[used], null.intercept, null.loss * self.noise**2

    def _start(self, lambda_: float, effort: State) -> None:
        """Stage one, which only finds a start for stage two. Further along a path, the last solution is the start."""
        penalty = self.problem.penalty
        lasso = Lasso.like(penalty)
        # Fitted first and closely, these leave the other columns at exactly zero at lambda_max.
        if len(self.problem.unpenalized):
            self._minimize(lasso, _PROHIBITIVE_LAMBDA, _UNPENALIZED_TOLERANCE, effort)
        if penalty.concavity:
            self._minimize(lasso, lambda_, _FIRST_STAGE_TOLERANCE, effort)

    def _minimize(self, penalty: Piecewise, lambda_: float, tolerance: float, effort: State) -> int:
        growing, resumed = self._admit(lambda_, prune=True), False
        while True:
            block, objective = self.block, RootObjective(self.block, penalty, lambda_)
            start = objective.at(self.coefficients, block.target - block.times(self.coefficients), self.subgradient)
            if resumed:
                # Nothing entered after a rough solution, so finish the Newton moves that it cut short.
                start = newton_moves(objective, start, tolerance)
            goal = max(tolerance, _ROUGH_REDUCTION * start.kkt) if growing else tolerance
            point, outcome = descend(objective, start, goal, effort)
            self.coefficients, self.subgradient, self.noise = point.coefficients, point.subgradient, point.noise
            if outcome == SATURATED and penalty.concavity:
                return SATURATED
            growing = self._admit(lambda_, prune=False)
            resumed = not growing
            if not growing and (outcome != CONVERGED or point.kkt < tolerance):
                return outcome
            if outcome == UNFINISHED and effort["budget"] <= 0:
                return UNFINISHED

    def _admit(self, lambda_: float, *, prune: bool) -> bool:
        """At most double the working set with columns that should enter, and say whether there were any."""
        if self.violators is None:
            return False
        block, kept = self.block, np.ones(len(self.block.columns), bool)
        if prune and len(kept):
            thresholds = lambda_ * piecewise(self.problem).entry_thresholds[block.columns]
            kept = np.abs(block.transpose_times(self.subgradient)) >= _NEARLY_ACTIVE * thresholds
            kept |= self.coefficients != 0
        most = max(_FEWEST_ADDED, int(np.count_nonzero(kept)))
        added = self.violators.find(self.subgradient if len(kept) else None, lambda_, block.columns, most)
        if len(added):
            self.block = revised_block(self.problem, block, kept, added)
            self.coefficients = np.concatenate([self.coefficients[kept], np.zeros(len(added))])
        return len(added) > 0
