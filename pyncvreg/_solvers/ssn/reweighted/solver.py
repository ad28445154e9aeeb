"""The work at one lambda: converge on the columns that the model holds, and look for others that should be there."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...._arrays import Floats, Ints, State, new_state
from ...._compile.jit import compiled, compiled_methods
from ...._matrix.vectors import fill
from ...._problem.options import Options
from ...._problem.problem import Problem
from ...shared.iterates.reweighted import ReweightedIterate, new_reweighted_iterate
from ...shared.protocol import CANCELED, NEEDS_CAPACITY, SATURATED, UNFINISHED
from ...shared.quadratic import block_capacity
from ...shared.working_sets import ACTIVE, OUTSIDE, Scan, solution_of, sweep_until_still
from .. import newton_tolerance
from .model import INTERCEPT, with_capacity
from .steps import REGION, Expansion, TrustRegion, new_expansion

# Which columns are active: the nonzero ones, and those that are about to be.


_FEWEST_AT_ONCE = 32


@compiled_methods
class Candidates(NamedTuple):
    expansion: Expansion
    found: Ints
    """Scratch space for the columns that ask to enter and, below, the sizes of their scores."""
    sizes: Floats
    most_slots: int
    """The capacity to which the model may grow."""

    def fit_in_model(self) -> bool:
        """Once they do not, coordinate sweeps carry on for the rest of the path."""
        iterate = self.expansion.iterate
        return self.expansion.model.state["size"] == iterate.sets.counts["active"] + iterate.has_intercept

    def need_room(self) -> bool:
        """Whether the model should grow before `admit`."""
        model = self.expansion.model
        return len(model.terms) < self.most_slots and len(model.terms) < model.state["size"] + _batch(self)

    def prepare(self, lambda_: float, cutoff: float) -> None:
        """Set the model's penalties, and retire the zeros whose score is under cutoff times their threshold."""
        model, sets, rule = self.expansion.model, self.expansion.iterate.sets, self.expansion.iterate.rule
        for slot in range(model.state["size"] - 1 if self.fit_in_model() else -1, -1, -1):
            term = model.terms[slot]
            j = term["column"]
            if j != INTERCEPT:
                term["l1"], term["l2"] = rule.terms(j, lambda_)
                if term["value"] == 0 and abs(term["score"]) < cutoff * rule.entry_thresholds[j]:
                    sets.status[j] = OUTSIDE
                    model.drop(slot)
        kept = 0
        for k in range(sets.counts["active"]):
            j = sets.active[kept] = sets.active[k]
            kept += sets.status[j] == ACTIVE
        sets.counts["active"] = kept

    def admit(self, lambda_: float, cutoff: float, monitor: State) -> bool:
        """Activate columns whose score is over cutoff times their threshold, and say whether there were any.

        After a long stride in lambda they are many, and most would leave again. So the strongest go first.
        """
        expansion, iterate = self.expansion, self.expansion.iterate
        count = _find(self, cutoff, monitor)
        for k in range(min(count, _batch(self))):
            if monitor["canceled"]:
                break
            j = _take_strongest(self, count - k)
            has_room = self.fit_in_model() and expansion.model.state["size"] < len(expansion.model.terms)
            iterate.enter(j, 0.0, 0.0)
            if has_room:
                expansion.add_term(j, lambda_)
        return count > 0


@compiled
def _batch(candidates: Candidates) -> int:
    return _FEWEST_AT_ONCE + candidates.expansion.iterate.sets.counts["active"] // 2


@compiled
def _find(candidates: Candidates, cutoff: float, monitor: State) -> int:
    iterate, count = candidates.expansion.iterate, 0
    thresholds = iterate.rule.entry_thresholds
    fill(iterate.change, 0.0)
    iterate.settle()
    scan, j = Scan(iterate.sets.status, OUTSIDE, cutoff, thresholds), -1
    while not monitor["canceled"]:
        j = iterate.next_suspect(scan, j + 1)
        if j == len(thresholds):
            break
        candidates.found[count], candidates.sizes[count] = j, abs(iterate.score(j))
        count += candidates.sizes[count] > cutoff * thresholds[j]
    return count


@compiled
def _take_strongest(candidates: Candidates, count: int) -> int:
    """Of equals, it is the first column, as in coordinate descent."""
    found, sizes, thresholds, best = (
        candidates.found,
        candidates.sizes,
        candidates.expansion.iterate.rule.entry_thresholds,
        0,
    )
    for k in range(1, count):
        if sizes[k] * thresholds[found[best]] > sizes[best] * thresholds[found[k]]:
            best = k
    j = found[best]
    for k in range(best, count - 1):
        found[k], sizes[k] = found[k + 1], sizes[k + 1]
    return j


# The solver.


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
