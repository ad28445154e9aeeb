"""Coordinate descent (Breheny and Huang, 2011), with the iterates of R's ncvreg."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Ints, State
from ..._compile.jit import compiled_methods, kernel
from ..._model.families import Form
from ..._problem.options import Options
from ..._problem.problem import Problem
from ..._running.tasks import checkpoint
from ..shared.iterates.linear import new_linear_iterate
from ..shared.iterates.reweighted import new_halving_iterate, new_reweighted_iterate
from ..shared.protocol import Solver
from ..shared.working_sets import Iterate, solution_of, solve_on_working_sets, sweep_until_still, widen_strong_set

_PLACED_AT_ONCE = 128


def build(problem: Problem, options: Options) -> Solver:
    tolerance = options.eps * problem.family.response_scale()
    return CoordinateDescent(_new_iterate(problem), tolerance, problem.family.conventions.uses_strong_rule)


def starting_from(problem: Problem, options: Options, start: Floats) -> Solver:
    """For a linear model at one lambda: from the given coefficients, and with no strong rule."""
    iterate = _new_iterate(problem)
    columns = np.flatnonzero(start)
    for first in range(0, len(columns), _PLACED_AT_ONCE):
        checkpoint()
        _place(iterate, columns[first : first + _PLACED_AT_ONCE], start)
    return CoordinateDescent(iterate, options.eps * problem.family.response_scale(), False)


def _new_iterate(problem: Problem) -> Iterate:
    """The null model, in the form that suits the problem."""
    if Form.LEAST_SQUARES in problem.family.forms:
        return new_linear_iterate(problem, problem.design.gram_capacity())
    return new_halving_iterate(problem) if problem.family.can_overshoot else new_reweighted_iterate(problem)


@kernel
def _place(iterate: Iterate, columns: Ints, coefficients: Floats) -> None:
    for j in columns:
        iterate.enter(j, iterate.score(j), coefficients[j])


@compiled_methods
class CoordinateDescent(NamedTuple):
    iterate: Iterate
    tolerance: float
    uses_strong_rule: bool

    def solve(self, lambda_: float, previous: float, effort: State, monitor: State) -> int:
        if self.uses_strong_rule:
            widen_strong_set(self.iterate, lambda_, previous)
        return solve_on_working_sets(self, lambda_, effort, monitor)

    def converge(self, lambda_: float, effort: State, monitor: State) -> int:
        return sweep_until_still(self.iterate, lambda_, self.tolerance, effort["budget"], effort, monitor)

    def entry_value(self, j: int, lambda_: float, score: float) -> float:
        return self.iterate.rule.linear_update(j, lambda_, 0.0, score)

    def solution(self) -> tuple[Floats, Ints, float, float]:
        return solution_of(self.iterate)
