"""Iterates of the linear model: on the Gram matrix of all columns when they are few, else on the active ones'."""

from __future__ import annotations

import math
from typing import NamedTuple, Protocol

import numpy as np

from ...._arrays import Floats, Ints, State, aligned_copy, aligned_empty, aligned_zeros, new_state, padded, unsigned
from ...._compile.jit import compiled, compiled_methods
from ...._compile.lanes import Lanes, lanewise
from ...._matrix.base import blank_gram
from ...._matrix.vectors import add_scaled, fill
from ...._model.families import Linearization
from ...._model.penalties import Rule
from ...._problem.problem import Problem
from ..protocol import rule_of
from ..working_sets import OUTSIDE, Iterate, Scan, WorkingSets, new_sets
from .screen import Screen, new_screen
from .sweep import sweep_columns

# Scores kept current through the Gram matrix, so that an update costs one row of it instead of two columns of X.


_SIZE = np.dtype([("size", "i8")])


@compiled_methods
class GramBlock(NamedTuple):
    """The Gram matrix and the scores of some columns, each of which has a slot."""

    gram: Floats
    scores: Floats
    members: Ints
    slots: Ints
    state: State

    def move(self, slot: int, step: float) -> None:
        # Whole cache lines are quicker than the exact size, and a slot's score is set when it is filled.
        add_scaled(self.scores, -step, self.gram[slot], (self.state["size"] + 7) & -8)

    def sweep(self, sets: WorkingSets, rule: Rule, lambda_: float) -> float:
        """Updates wait until there are four, since memory yields four rows at once much sooner than one by one."""
        gram, scores, length = self.gram, self.scores, (self.state["size"] + 7) & -8
        largest = a = b = c = 0.0  # the steps that wait, newest first
        slot_a = slot_b = slot_c = unsigned(0)
        for column in sets.active[: sets.counts["active"]]:
            j = unsigned(column)
            slot, old = unsigned(self.slots[j]), sets.coefficients[j]
            score = scores[slot] - c * gram[slot_c, slot] - b * gram[slot_b, slot] - a * gram[slot_a, slot]
            new = rule.linear_update(j, lambda_, old, score)
            if new == old:
                continue
            sets.coefficients[j], step = new, new - old
            largest = largest if abs(step) <= largest else abs(step)
            if c == 0:
                a, b, c, slot_a, slot_b, slot_c = step, a, b, slot, slot_a, slot_b
            else:
                _subtract_rows(scores, c, gram[slot_c], b, gram[slot_b], a, gram[slot_a], step, gram[slot], length)
                a = b = c = 0.0
        if a != 0:
            _subtract_rows(scores, c, gram[slot_c], b, gram[slot_b], a, gram[slot_a], 0.0, gram[slot_a], length)
        return largest


@lanewise()
def _subtract_rows(
    scores: Lanes, a: Lanes, row_a: Lanes, b: Lanes, row_b: Lanes, c: Lanes, row_c: Lanes, d: Lanes, row_d: Lanes
) -> None:
    scores.assign(scores - a * row_a - b * row_b - c * row_c - d * row_d)


def empty_block(capacity: int, p: int) -> GramBlock:
    return _block_on(blank_gram(capacity), p)


def full_block(gram: Floats, scores: Floats) -> GramBlock:
    """The matrix is laid out as by `blank_gram`, and is used in place."""
    size = len(scores)
    block = _block_on(gram, size)
    block.scores[:size], block.state["size"] = scores, size
    block.members[:] = block.slots[:] = np.arange(size)
    return block


def _block_on(gram: Floats, p: int) -> GramBlock:
    members, slots = np.empty(len(gram), np.int64), np.empty(p, np.int64)
    return GramBlock(gram, aligned_zeros(padded(len(gram))), members, slots, new_state(_SIZE))


# The iterates.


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
