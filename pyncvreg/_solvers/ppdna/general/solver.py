"""A path of a tied penalty."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import cast

from ...._arrays import Floats, Ints, State
from ...._model.penalties.tied import Tied
from ...._problem.options import Options
from ...._problem.problem import Problem
from ...shared.protocol import SATURATED, Solver
from .working import Subproblem, WorkingSet

TOLERANCE = 1e-8
ROUGH_TOLERANCE, UNPENALIZED_TOLERANCE = 1e-4, 1e-11
_STRIDE, _LEAST_RATIO = 0.7, 1e-4
_LONGEST_EXTRAPOLATION = 2


def strides(start: float, end: float, least_ratio: float = _LEAST_RATIO) -> Iterator[float]:
    """Strengths on the way down from one to another, since a long jump would bring in far too many columns."""
    strength = start * _STRIDE
    while strength > max(end, least_ratio * start):
        yield strength
        strength *= _STRIDE


def build(problem: Problem, options: Options) -> Solver:
    return TiedPath(problem, cast(Tied, problem.penalty), options.eps)


class TiedPath:
    def __init__(self, problem: Problem, penalty: Tied, eps: float) -> None:
        self.family, self.penalty, self.tolerance = problem.family, penalty, min(eps, TOLERANCE)
        self.working = WorkingSet(problem, penalty.stretch)
        self.loss = self.family.proximal_loss(self.working.target)
        self.per_lambda = penalty.level * self.family.coefficient_unit() / self.family.response_scale()
        self.solved: float | None = None
        """The last lambda that was solved, or the least that gives the null model."""
        self.recent: list[tuple[float, Floats]] = []

    def solve(self, lambda_: float, previous: float, effort: State, monitor: State) -> int:
        working, norm = self.working, self.penalty.norm
        if self.solved is None:
            # Fitted first and closely, the unpenalized columns leave the others at exactly zero at lambda_max.
            outcome = working.descend(Subproblem(self.loss, norm, 0.0), UNPENALIZED_TOLERANCE, effort)
            if outcome == SATURATED:
                return outcome
            self.solved = norm.dual(working.scores()) / self.per_lambda
        for between in strides(self.solved, lambda_):
            if self._minimize(between, ROUGH_TOLERANCE, effort) == SATURATED:
                return SATURATED
        self.solved = min(self.solved, lambda_)
        return self._minimize(lambda_, self.tolerance, effort)

    def solution(self) -> tuple[Floats, Ints, float, float]:
        working = self.working
        if not working.is_linear:
            return *working.standardized(), math.nan
        return *working.standardized(), working.problem.null.loss * working.noise() ** 2

    def _minimize(self, lambda_: float, tolerance: float, effort: State) -> int:
        strength, ridge = lambda_ * self.per_lambda, lambda_ * self.penalty.ridge
        model = Subproblem(self.loss, self.penalty.norm, strength, ridge)
        outcome = self.working.minimize(model, tolerance, effort, self._extrapolated(lambda_))
        self.recent = [*self.recent[-1:], (lambda_, self.working.all_coefficients())]
        return outcome

    def _extrapolated(self, lambda_: float) -> Floats | None:
        """Along the line through the last two solutions, on which a least squares path stays until its ties change."""
        if len(self.recent) < 2:
            return None
        (earlier, before), (later, last) = self.recent
        if not 0 < later - lambda_ < _LONGEST_EXTRAPOLATION * (earlier - later):
            return None
        guess = last + (later - lambda_) / (earlier - later) * (last - before)
        guess[guess * last <= 0] = 0.0
        return guess
