"""Iterates of the linear model: on the Gram matrix of all columns when they are few, else on the active ones'."""

from __future__ import annotations

import math
from typing import NamedTuple, Protocol

import numpy as np

from ...._arrays import Floats, aligned_copy, aligned_empty
from ...._compile.jit import compiled, compiled_methods
from ...._matrix.vectors import add_scaled, fill
from ...._model.families import Linearization
from ...._model.penalties import Rule
from ...._problem.problem import Problem
from ..penalties import rule_of
from .base import OUTSIDE, Iterate, Scan, WorkingSets, new_sets
from .gram import GramBlock, empty_block, full_block
from .screen import Screen, new_screen
from .sweep import sweep_columns

# A residual sum of squares found by subtraction is trusted while it is at least this share of the terms.
_CANCELLATION_LIMIT = 1e-5


class LinearIterate(Iterate, Protocol):
    @property
    def block(self) -> GramBlock: ...

    def block_holds_active(self) -> bool: ...

    def retire_zeros(self, spared: Floats) -> None:
        """Make room in the block: columns that are zero, in `spared` too, stop being active."""


def new_linear_iterate(problem: Problem, gram_capacity: int) -> LinearIterate:
    sets, null, n = new_sets(problem.eligible), problem.null, problem.design.n
    if problem.uses_full_gram:
        block = full_block(problem.padded_gram, null.scores)
        return FullGramIterate(sets, rule_of(problem), block, null.scores, null.intercept, null.loss, n)
    return ResidualIterate(
        sets=sets,
        rule=rule_of(problem),
        block=empty_block(gram_capacity, problem.design.p),
        screen=new_screen(problem),
        null=Linearization(*map(aligned_copy, null.at)),
        fitted=aligned_copy(np.zeros(n)),
        settled=aligned_empty(gram_capacity),
        scratch=aligned_empty(n),
        intercept=null.intercept,
    )


@compiled_methods
class FullGramIterate(NamedTuple):
    sets: WorkingSets
    rule: Rule
    block: GramBlock
    null_scores: Floats
    intercept: float
    null_loss: float
    n: int

    def sweep(self, lambda_: float) -> float:
        return self.block.sweep(self.sets, self.rule, lambda_)

    def settle(self) -> None:
        pass

    def score(self, j: int) -> float:
        return self.block.scores[j]

    def next_suspect(self, scan: Scan, start: int) -> int:
        while start < len(scan.statuses) and scan.statuses[start] != scan.status:
            start += 1
        return start

    def enter(self, j: int, score: float, value: float) -> None:
        self.sets.activate(j)
        self.sets.coefficients[j] = value
        self.block.move(j, value)

    def intercept_and_loss(self) -> tuple[float, float]:
        explained = squares = 0.0
        for j in self.sets.active[: self.sets.counts["active"]]:
            explained += self.sets.coefficients[j] * (self.null_scores[j] + self.block.scores[j])
            squares += self.sets.coefficients[j] ** 2
        loss = self.null_loss - self.n * explained
        return self.intercept, loss if loss > _CANCELLATION_LIMIT * (self.null_loss + self.n * squares) else math.nan

    def block_holds_active(self) -> bool:
        return True

    def retire_zeros(self, spared: Floats) -> None:
        pass


@compiled_methods
class ResidualIterate(NamedTuple):
    """While the active columns fit in the block, sweeps run there and the fitted values catch up in `settle`."""

    sets: WorkingSets
    rule: Rule
    block: GramBlock
    screen: Screen
    null: Linearization
    fitted: Floats
    settled: Floats
    """By slot, the coefficients that the fitted values reflect."""
    scratch: Floats
    intercept: float

    def block_holds_active(self) -> bool:
        return self.block.state["size"] == self.sets.counts["active"]

    def sweep(self, lambda_: float) -> float:
        if self.block_holds_active():
            return self.block.sweep(self.sets, self.rule, lambda_)
        self.screen.move_to(self.null, self.fitted)
        largest = sweep_columns(self.screen, self.sets, self.rule, lambda_, self.null.weights, 0.0, self.scratch)
        add_scaled(self.fitted, 1.0, self.scratch, len(self.fitted))
        return largest

    def settle(self) -> None:
        if self.block_holds_active():
            _catch_up(self)
        self.screen.move_to(self.null, self.fitted)

    def score(self, j: int) -> float:
        return self.screen.score(j)

    def next_suspect(self, scan: Scan, start: int) -> int:
        return self.screen.next_suspect(scan, start)

    def enter(self, j: int, score: float, value: float) -> None:
        _enter(self, j, score, value)

    def intercept_and_loss(self) -> tuple[float, float]:
        return self.intercept, self.screen.weighted_squares()

    def retire_zeros(self, spared: Floats) -> None:
        _retire_zeros(self, spared)


@compiled
def _catch_up(iterate: ResidualIterate) -> None:
    columns, block = iterate.screen.columns, iterate.block
    columns.begin_updates(iterate.null.weights, iterate.null.score, iterate.fitted)
    for slot in range(block.state["size"]):
        j = block.members[slot]
        step = iterate.sets.coefficients[j] - iterate.settled[slot]
        if step != 0:
            iterate.settled[slot] = iterate.sets.coefficients[j]
            columns.add(j, step, iterate.null.weights, iterate.fitted)
    columns.end_updates(iterate.fitted)


@compiled
def _enter(iterate: ResidualIterate, j: int, score: float, value: float) -> None:
    columns, block, column = iterate.screen.columns, iterate.block, iterate.scratch
    n, slot = len(column), block.state["size"]
    fits = iterate.block_holds_active() and slot < len(block.members)
    iterate.sets.activate(j)
    iterate.sets.coefficients[j] = value
    columns.keep(j)
    fill(column, 0.0)
    columns.begin_updates(iterate.null.weights, iterate.null.score, column)
    columns.add(j, 1.0, iterate.null.weights, column)
    columns.end_updates(column)
    for i in range(n):
        iterate.fitted[i] += value * column[i]
        column[i] *= iterate.null.weights[i] / n
    if fits:
        block.state["size"] += 1
        block.members[slot], block.slots[j] = j, slot
        block.scores[slot], iterate.settled[slot] = score, value
        columns.watch(column)
        for other in range(slot + 1):
            block.gram[slot, other] = block.gram[other, slot] = columns.product(block.members[other], column)
        block.move(slot, value)
    iterate.screen.move_to(iterate.null, iterate.fitted)


@compiled
def _retire_zeros(iterate: ResidualIterate, spared: Floats) -> None:
    sets, block = iterate.sets, iterate.block
    if not iterate.block_holds_active():
        return
    kept = 0
    for j in sets.active[: sets.counts["active"]]:
        slot, last = block.slots[j], block.state["size"] - 1
        if sets.coefficients[j] != 0 or spared[j] != 0 or iterate.settled[slot] != 0:
            sets.active[kept] = j
            kept += 1
            continue
        sets.status[j] = OUTSIDE
        block.state["size"] = last
        moved = block.members[slot] = block.members[last]
        block.slots[moved], block.scores[slot], iterate.settled[slot] = slot, block.scores[last], iterate.settled[last]
        for other in range(last):
            block.gram[slot, other] = block.gram[other, slot] = block.gram[last, last if other == slot else other]
    sets.counts["active"] = kept
