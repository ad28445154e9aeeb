"""Algorithms 2 and 3 of Shi et al. (2018) as printed: a fixed number of steps at each lambda, and no safeguard."""

from __future__ import annotations

import numpy as np

from ..._arrays import Floats, Ints, State
from ..._model.penalties.piecewise import Shape, derivative_on, piece_of
from ..._problem.problem import Problem
from ..._running.tasks import checkpoint
from ..shared.penalties import piecewise
from ..shared.protocol import CONVERGED, DIVERGED, UNFINISHED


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
