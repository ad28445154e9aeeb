"""The solver "pmm": two-stage proximal majorization-minimization (Li, Liu and Yu, 2021), on working sets.

The penalty is l1 |b| less a smooth convex function q. Stage one drops q and solves a lasso. Stage two starts there,
and repeatedly replaces q by its tangent and adds a proximal term, which leaves a strongly convex lasso that lies
above the objective. The primal-dual active set method solves each.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Ints, State, new_state
from ..._compile.jit import compiled, compiled_methods
from ..._model.penalties import Lasso
from ..._model.penalties.piecewise import derivative_on, piece_of
from ..._problem.options import Options
from ..._problem.problem import Problem
from ..shared.iterates.linear import LinearIterate, new_linear_iterate
from ..shared.protocol import CONVERGED, SATURATED, UNFINISHED, Solver, piecewise
from ..shared.quadratic import (
    Quadratic,
    block_capacity,
    distance_from_stationary,
    minimize,
    new_quadratic,
    newton_step,
    set_penalty,
)
from ..shared.working_sets import solution_of, solve_on_working_sets, sweep_until_still

_TOLERANCE = 1e-7
# The weight of the proximal term, beside a Gram matrix whose diagonal is 1.
_FIRST_WEIGHT, _SHRINKAGE, _LEAST_WEIGHT = 1e-4, 0.1, 1e-6
_MOST_INNER_STEPS = 2000
_STATE = np.dtype([("stage", "i8"), ("weight", "f8")])


def build(problem: Problem, options: Options) -> Solver:
    iterate = new_linear_iterate(problem, block_capacity(problem))
    return ProximalMajorization(
        iterate=iterate,
        majorizer=new_quadratic(iterate.block, iterate.sets, Lasso.like(problem.penalty).shape),
        objective=new_quadratic(iterate.block, iterate.sets, piecewise(problem).shape),
        lasso=np.zeros(problem.design.p),
        tolerance=min(options.eps, _TOLERANCE) * problem.family.response_scale(),
        state=new_state(_STATE),
    )


@compiled_methods
class ProximalMajorization(NamedTuple):
    """An iteration is one convex subproblem."""

    iterate: LinearIterate
    majorizer: Quadratic
    objective: Quadratic
    lasso: Floats
    """Stage one's last solution, from which it starts at the next lambda."""
    tolerance: float
    state: State

    def solve(self, lambda_: float, previous: float, effort: State, monitor: State) -> int:
        sets, block = self.iterate.sets, self.iterate.block
        self.iterate.retire_zeros(self.lasso)
        outcome = CONVERGED
        for stage in (1, 2):
            self.state["stage"], self.state["weight"] = stage, _FIRST_WEIGHT
            for j in sets.active[: sets.counts["active"]]:
                if stage == 2:
                    self.lasso[j] = sets.coefficients[j]
                elif self.iterate.block_holds_active():
                    block.move(block.slots[j], self.lasso[j] - sets.coefficients[j])
                    sets.coefficients[j] = self.lasso[j]
            outcome = solve_on_working_sets(self, lambda_, effort, monitor)
            if outcome >= SATURATED:
                break
        return outcome

    def converge(self, lambda_: float, effort: State, monitor: State) -> int:
        if not self.iterate.block_holds_active():
            return sweep_until_still(self.iterate, lambda_, self.tolerance, effort["budget"], effort, monitor)
        first_stage = self.state["stage"] == 1
        set_penalty(self.objective, self.iterate, lambda_)
        while first_stage or distance_from_stationary(self.objective) >= self.tolerance:
            if effort["budget"] <= 0:
                return UNFINISHED
            effort["budget"] -= 1
            _majorize(self, first_stage)
            concavity = self.objective.shape.concavity
            outcome = minimize(self.majorizer, self.tolerance * (1 - concavity) / 4, _MOST_INNER_STEPS, effort, monitor)
            if outcome >= SATURATED or (first_stage and outcome == CONVERGED):
                return outcome
            # Majorization converges only linearly. Once it has warmed up, a Newton step on the objective
            # itself, taken if that falls, goes to where it is heading.
            if not first_stage and self.state["weight"] <= _LEAST_WEIGHT:
                effort["newton_steps"] += 1
                newton_step(self.objective, False, monitor)
            elif not first_stage:
                shrunk = self.state["weight"] * _SHRINKAGE
                self.state["weight"] = shrunk if shrunk > 1.5 * _LEAST_WEIGHT else _LEAST_WEIGHT
        return CONVERGED

    def entry_value(self, j: int, lambda_: float, score: float) -> float:
        if abs(self.iterate.rule.linear_update(j, lambda_, 0.0, score)) < self.tolerance:
            return 0.0
        l1, l2 = self.iterate.rule.terms(j, lambda_)
        return math.copysign(abs(score) - l1, score) / (1 + l2 + self.state["weight"])

    def solution(self) -> tuple[Floats, Ints, float, float]:
        return solution_of(self.iterate)


@compiled
def _majorize(solver: ProximalMajorization, first_stage: bool) -> None:
    """Set up the convex problem that touches the objective at the current point or, in stage one, at zero."""
    majorizer, objective, weight = solver.majorizer, solver.objective, solver.state["weight"]
    sets = objective.sets
    for j in sets.active[: sets.counts["active"]]:
        center, l1 = 0.0 if first_stage else sets.coefficients[j], objective.l1[j]
        level, concavity = derivative_on(objective.shape, piece_of(objective.shape, center, l1), l1)
        tangent = math.copysign(l1 - level + concavity * abs(center), center)
        majorizer.l1[j], majorizer.ridge[j] = l1, objective.ridge[j] + weight
        majorizer.tilt[j] = tangent + weight * center
