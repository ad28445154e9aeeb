"""The solver "ssn": safeguarded semi-smooth Newton (Shi et al., 2018), on working sets."""

from __future__ import annotations

from typing import NamedTuple

from ..._arrays import Floats, Ints, State
from ..._compile.jit import compiled_methods
from ..._problem.options import Options
from ..._problem.problem import Problem
from ..shared.iterates.linear import LinearIterate, new_linear_iterate
from ..shared.penalties import piecewise
from ..shared.protocol import Solver
from ..shared.quadratic import Quadratic, block_capacity, minimize, new_quadratic, set_penalty
from ..shared.working_sets import solution_of, solve_on_working_sets, sweep_until_still, widen_strong_set
from . import newton_tolerance
from .printed import PrintedNewton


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
