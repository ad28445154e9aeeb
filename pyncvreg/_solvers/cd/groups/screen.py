"""Finding the groups that should enter, with as little reading of X as is safe.

A basis is orthonormal, so the norm of a group's scores moves by no more than the residual does. Its last known value,
plus the distance that the residual has traveled since, bounds it at no cost. The matrix's own bounds on the columns'
products come next, and the exact products last.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...._arrays import Bools, Floats, Ints, State, new_state, unsigned
from ...._compile.jit import compiled_methods
from ...._compile.lanes import Lanes, lanewise
from ...._model.penalties.groups import Grouped
from ...._problem.problem import Problem
from .iterate import GroupIterate, inner

_ROUNDING = 1e-12  # which must not decide whether a group enters at the very lambda of its entry
_STATE = np.dtype([("traveled", "f8")])


@compiled_methods
class GroupScreen(NamedTuple):
    score_bounds: Floats
    """Each group's bound, less the distance traveled when it was found; -inf while the group is active."""
    stretch: Floats
    """The most by which the norm of a group's scores can exceed that of its columns'."""
    seen: Floats
    """The residual at the last search."""
    inverse_weights: Floats
    doubtful: Bools
    """Scratch space, like the three below."""
    squares: Floats
    batch: Ints
    bounds: Floats
    state: State

    def admit(self, iterate: GroupIterate, lambda_: float) -> bool:
        """Activate each group whose scores, at the iterate's linearization, would move it from zero."""
        n, squares = len(self.inverse_weights), 0.0
        for k in range(iterate.outputs):
            squares += _move(self.seen[iterate.output(k)], iterate.at.score[iterate.output(k)], self.inverse_weights, n)
        self.state["traveled"] += math.sqrt(squares / n)
        if self.find_doubtful(iterate, lambda_):
            self.bound(iterate)
        if not self.find_doubtful(iterate, lambda_):
            return False
        self.measure(iterate)
        entered = self.find_doubtful(iterate, lambda_)
        for group in range(len(self.score_bounds)):
            if self.doubtful[group]:
                self.score_bounds[group] = -math.inf
                iterate.enter(group)
        return entered

    def release(self, group: int) -> None:
        """Note that a group is no longer active."""
        self.score_bounds[group] = math.inf

    def find_doubtful(self, iterate: GroupIterate, lambda_: float) -> bool:
        thresholds, traveled, count = iterate.rule.entry_thresholds, self.state["traveled"], 0
        cutoff = lambda_ * (1 + _ROUNDING)
        for group in range(len(thresholds)):
            doubt = self.doubtful[group] = self.score_bounds[group] + traveled > cutoff * thresholds[group]
            self.squares[group] = 0.0
            count += doubt
        return count > 0

    def bound(self, iterate: GroupIterate) -> None:
        columns, group_of, batch, count = iterate.blocks.columns, iterate.bases.group_of, self.batch, 0
        for j in range(len(group_of)):
            batch[unsigned(count)] = j
            count += (group_of[j] >= 0) & self.doubtful[group_of[j]]
        for k in range(iterate.outputs):
            residual = self.seen[iterate.output(k)]
            columns.watch(residual)
            columns.bound_products(batch[:count], residual, self.bounds)
            for position in range(count):
                self.squares[unsigned(group_of[unsigned(batch[position])])] += self.bounds[position] ** 2
        per_row, traveled = 1 / len(self.inverse_weights), self.state["traveled"]
        for group in range(len(self.score_bounds)):
            bound = self.stretch[group] * math.sqrt(self.squares[group]) * per_row - traveled
            self.score_bounds[group] = bound if self.doubtful[group] else self.score_bounds[group]

    def measure(self, iterate: GroupIterate) -> None:
        columns, bases, per_row = iterate.blocks.columns, iterate.bases, 1 / len(self.inverse_weights)
        for k in range(iterate.outputs):
            residual = self.seen[iterate.output(k)]
            columns.watch(residual)
            for group in range(len(self.score_bounds)):
                if self.doubtful[group]:
                    block, scores = bases.members[bases.span(group)], iterate.target[: bases.rank(group)]
                    for position in range(len(block)):
                        iterate.products[position] = columns.product(block[position], residual)
                    bases.rotate(group, iterate.products, per_row, scores)
                    self.squares[group] += inner(scores, scores)
                    self.score_bounds[group] = math.sqrt(self.squares[group]) - self.state["traveled"]


@lanewise("sum")
def _move(seen: Lanes, residual: Lanes, inverse_weights: Lanes) -> Lanes:
    step = seen.assign(residual) - seen
    return step * step * inverse_weights


def new_screen(problem: Problem, penalty: Grouped) -> GroupScreen:
    count, p = len(penalty.ranks), problem.design.p
    return GroupScreen(
        score_bounds=penalty.norms(penalty.directions @ problem.null.scores),
        stretch=np.sqrt(np.maximum.reduceat(penalty.squared_lengths, penalty.bases.first_direction[:-1])),
        seen=problem.null.at.score.T.flatten(),
        inverse_weights=1 / problem.family.weights,
        doubtful=np.empty(count, bool),
        squares=np.empty(count),
        batch=np.empty(p, np.int64),
        bounds=np.empty(p),
        state=new_state(_STATE),
    )
