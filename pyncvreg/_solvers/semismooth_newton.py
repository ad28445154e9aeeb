"""The solver "ssn": safeguarded semi-smooth Newton (Shi et al., 2018), on working sets."""

from __future__ import annotations

from typing import NamedTuple

from .._problem.options import Options
from .._problem.problem import Problem
from .._runtime.arrays import Floats, Ints, State
from .._runtime.jit import compiled, compiled_methods
from .base import Solver
from .coordinate_descent import solution_of, sweep_until_still
from .iterates.linear import LinearIterate, new_linear_iterate
from .newton.printed import PrintedNewton
from .newton.quadratic import Quadratic, minimize, new_quadratic
from .newton.reweighted import ReweightedNewton
from .working_sets import solve_on_working_sets, widen_strong_set

_TOLERANCE = 1e-11
_LARGEST_BLOCK = 4096


def build(problem: Problem, options: Options) -> Solver:
    tolerance = min(options.eps, _TOLERANCE) * problem.family.change_unit()
    if options.ssn_steps is not None:
        return PrintedNewton(problem, options.ssn_steps, tolerance)
    if problem.family.name != "gaussian":
        return ReweightedNewton(problem, tolerance)
    iterate = new_linear_iterate(problem, block_capacity(problem))
    return SemismoothNewton(iterate, new_quadratic(iterate.block, iterate.sets, problem.penalty.shape), tolerance)


def block_capacity(problem: Problem) -> int:
    """The most active columns that Newton steps take. With more, coordinate sweeps carry on."""
    return min(problem.design.p, max(4 * problem.design.n, 2048), _LARGEST_BLOCK)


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
        value = self.iterate.penalty.linear_update(j, lambda_, 0.0, score)
        return value if abs(value) >= self.tolerance else 0.0

    def solution(self) -> tuple[Floats, Ints, float, float]:
        return solution_of(self.iterate)


@compiled
def set_penalty(quadratic: Quadratic, iterate: LinearIterate, lambda_: float) -> None:
    sets, penalty = iterate.sets, iterate.penalty
    for j in sets.active[: sets.counts["active"]]:
        quadratic.l1[j], quadratic.ridge[j] = lambda_ * penalty.l1_factor[j], lambda_ * penalty.l2_factor[j]
