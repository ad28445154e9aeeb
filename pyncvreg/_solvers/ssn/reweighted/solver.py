"""The work at one lambda: converge on the columns that the model holds, and look for others that should be there."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...._arrays import Floats, Ints, State, new_state
from ...._compile.jit import compiled, compiled_methods
from ...._problem.options import Options
from ...._problem.problem import Problem
from ...shared.iterates.reweighted import ReweightedIterate, new_reweighted_iterate
from ...shared.protocol import CANCELED, NEEDS_CAPACITY, SATURATED, UNFINISHED
from ...shared.quadratic import block_capacity
from ...shared.working_sets import solution_of, sweep_until_still
from .. import newton_tolerance
from .candidates import Candidates
from .expansion import new_expansion
from .model import with_capacity
from .steps import REGION, TrustRegion

_FIRST_SLOTS = 192
_ROUGH = 1e-3  # beside lambda, a residual at which it is clear enough which columns are missing
_RETIREMENT = 0.95  # beside the cutoff for admission, so that a column does not come and go


def build(problem: Problem, options: Options) -> ReweightedNewton:
    iterate, p, tolerance = new_reweighted_iterate(problem), problem.design.p, newton_tolerance(problem, options)
    most_slots = block_capacity(problem) + problem.family.intercept
    expansion = new_expansion(problem, iterate, min(most_slots, _FIRST_SLOTS))
    candidates = Candidates(expansion, np.empty(p, np.int64), np.empty(p), most_slots)
    return ReweightedNewton(iterate, candidates, TrustRegion(expansion, tolerance / 4, new_state(REGION)), tolerance)


@compiled_methods
class ReweightedNewton(NamedTuple):
    iterate: ReweightedIterate
    candidates: Candidates
    region: TrustRegion
    tolerance: float

    def solve(self, lambda_: float, previous: float, effort: State, monitor: State) -> int:
        if self.iterate.sets.counts["active"] == 0:
            self.region.renew(monitor)
        # A column admitted late costs several more steps, so those that the strong rule marks come in at the start.
        cutoff = min(lambda_, max(2 * lambda_ - previous, lambda_ / 2))
        self.candidates.prepare(lambda_, _RETIREMENT * cutoff)
        if self.candidates.need_room():
            return NEEDS_CAPACITY
        self.candidates.admit(lambda_, cutoff, monitor)
        tolerance = max(_ROUGH * lambda_, self.tolerance)
        while True:
            outcome = _converge(self, lambda_, tolerance, effort, monitor)
            if outcome >= SATURATED:
                return outcome
            if self.candidates.need_room():
                return NEEDS_CAPACITY
            entered = self.candidates.admit(lambda_, lambda_, monitor)
            if monitor["canceled"]:
                return CANCELED
            if not entered and tolerance == self.tolerance:
                return outcome
            if entered and effort["budget"] <= 0:
                return UNFINISHED
            tolerance = tolerance if entered else self.tolerance

    def solution(self) -> tuple[Floats, Ints, float, float]:
        return solution_of(self.iterate)

    def enlarged(self) -> ReweightedNewton:
        """Runs in Python."""
        old = self.region.expansion
        new = old._replace(model=with_capacity(old.model, min(2 * len(old.model.terms), self.candidates.most_slots)))
        candidates, region = self.candidates._replace(expansion=new), self.region._replace(expansion=new)
        return self._replace(candidates=candidates, region=region)


@compiled
def _converge(solver: ReweightedNewton, lambda_: float, tolerance: float, effort: State, monitor: State) -> int:
    if solver.candidates.fit_in_model():
        return solver.region.converge(lambda_, tolerance, effort, monitor)
    # A sweep weighs each move by its curvature, which may be small.
    return sweep_until_still(solver.iterate, lambda_, tolerance / 100, effort["budget"], effort, monitor)
