"""The solver "ssn": safeguarded semi-smooth Newton (Shi et al., 2018), on working sets."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Ints, State
from ..._compile.jit import compiled_methods
from ..._model.penalties.piecewise import Shape, derivative_on, piece_of
from ..._problem.options import Options
from ..._problem.problem import Problem
from ..._running.tasks import checkpoint
from ..shared.iterates.linear import LinearIterate, new_linear_iterate
from ..shared.protocol import CONVERGED, DIVERGED, UNFINISHED, Solver, piecewise
from ..shared.quadratic import Quadratic, block_capacity, minimize, new_quadratic, set_penalty
from ..shared.working_sets import solution_of, solve_on_working_sets, sweep_until_still, widen_strong_set
from . import newton_tolerance


def build(problem: Problem, options: Options) -> Solver:
    tolerance = newton_tolerance(problem, options)
    if options.ssn_steps is not None:
        return PrintedNewton(problem, options.ssn_steps, tolerance)
    iterate = new_linear_iterate(problem, block_capacity(problem))
    return SemismoothNewton(iterate, new_quadratic(iterate.block, iterate.sets, piecewise(problem).shape), tolerance)


@compiled_methods
class SemismoothNewton(NamedTuple):
    iterate: LinearIterate
    quadratic: Quadratic
    tolerance: float

    def solve(self, lambda_: float, previous: float, effort: State, monitor: State) -> int:
        self.iterate.retire_zeros(self.iterate.sets.coefficients)
        widen_strong_set(self.iterate, lambda_, previous)
        return solve_on_working_sets(self, lambda_, effort, monitor)

    def converge(self, lambda_: float, effort: State, monitor: State) -> int:
        if not self.iterate.block_holds_active():
            return sweep_until_still(self.iterate, lambda_, self.tolerance, effort["budget"], effort, monitor)
        set_penalty(self.quadratic, self.iterate, lambda_)
        before = effort["newton_steps"] + effort["sweeps"]
        outcome = minimize(self.quadratic, self.tolerance, effort["budget"], effort, monitor)
        effort["budget"] -= effort["newton_steps"] + effort["sweeps"] - before
        return outcome

    def entry_value(self, j: int, lambda_: float, score: float) -> float:
        value = self.iterate.rule.linear_update(j, lambda_, 0.0, score)
        return value if abs(value) >= self.tolerance else 0.0

    def solution(self) -> tuple[Floats, Ints, float, float]:
        return solution_of(self.iterate)


# Algorithms 2 and 3 of Shi et al. (2018) as printed: a fixed number of steps at each lambda, and no safeguard.


class PrintedNewton:
    def __init__(self, problem: Problem, steps: int, tolerance: float) -> None:
        self._problem, self._steps, self._tolerance = problem, steps, tolerance
        self._coefficients = np.zeros(problem.design.p)
        self._scores, self._loss = problem.null.scores, problem.null.loss

    def solve(self, lambda_: float, previous: float, effort: State, monitor: State) -> int:
        while True:
            checkpoint()
            targets = self._targets(lambda_)
            if np.abs(targets - self._coefficients).max() < self._tolerance:
                return CONVERGED
            if effort["newton_steps"] == self._steps or effort["budget"] <= 0:
                return UNFINISHED
            effort["newton_steps"] += 1
            effort["budget"] -= 1
            if not self._step(lambda_, targets):
                return DIVERGED

    def solution(self) -> tuple[Floats, Ints, float, float]:
        return self._coefficients, np.flatnonzero(self._coefficients), self._problem.null.intercept, self._loss

    def _targets(self, lambda_: float) -> Floats:
        problem, p = self._problem, self._problem.design.p
        targets = problem.penalty.threshold(lambda_, np.arange(p), self._coefficients, self._scores, np.ones(p))
        return np.where(problem.eligible, targets, 0.0)

    def _step(self, lambda_: float, targets: Floats) -> bool:
        problem, penalty, active = self._problem, piecewise(self._problem), np.flatnonzero(targets)
        design, (l1, ridge) = problem.design, penalty.terms(lambda_, active)
        if np.count_nonzero(ridge == 0) >= design.n:
            return False
        level, concavity = _derivatives(penalty.shape, targets[active], l1)
        try:
            values = np.linalg.solve(
                problem.gram(active) + np.diag(ridge - concavity), problem.null.scores[active] - level
            )
        except np.linalg.LinAlgError:
            return False
        self._coefficients = np.zeros(design.p)
        self._coefficients[active] = values
        at, self._loss = problem.family.linearize(problem.predictor(active, values, problem.null.intercept))
        self._scores = design.transpose_times(at.score) / design.n
        return bool(np.isfinite(self._loss))


def _derivatives(shape: Shape, coefficients: Floats, l1: Floats) -> tuple[Floats, Floats]:
    """Near these nonzero coefficients, the penalty's derivative is level - concavity * b. Returns both."""
    pairs = zip(coefficients.tolist(), l1.tolist(), strict=True)
    level, concavity = np.reshape(
        [derivative_on(shape, piece_of(shape, b, each), each) for b, each in pairs], (-1, 2)
    ).T
    return np.copysign(level, coefficients), concavity
