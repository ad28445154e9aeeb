"""Scores kept current through the Gram matrix, so that an update costs one row of it instead of two columns of X."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...._arrays import Floats, Ints, State, aligned_zeros, new_state, padded, unsigned
from ...._compile.jit import compiled_methods
from ...._compile.lanes import Lanes, lanewise
from ...._matrix.gram import blank_gram
from ...._matrix.vectors import add_scaled
from ...._model.penalties import Rule
from .base import WorkingSets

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
