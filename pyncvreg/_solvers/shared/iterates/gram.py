"""Scores kept current through the Gram matrix, so that an update costs one row of it instead of two columns of X."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...._arrays import Floats, Ints, State, aligned_zeros, new_state, padded, unsigned
from ...._compile.jit import compiled_methods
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
        count, largest = sets.counts["active"], 0.0
        if count == 0:
            return largest
        following = unsigned(self.slots[sets.active[0]])
        score = self.scores[following]
        for k in range(count):
            j, slot = unsigned(sets.active[k]), following
            following = unsigned(self.slots[unsigned(sets.active[k + 1 if k + 1 < count else k])])
            old = sets.coefficients[j]
            new = rule.linear_update(j, lambda_, old, score)
            # The next update needs only its own score, and so does not wait for the whole row.
            score = self.scores[following]
            if new != old:
                sets.coefficients[j] = new
                score -= (new - old) * self.gram[slot, following]
                self.move(slot, new - old)
                largest = largest if abs(new - old) <= largest else abs(new - old)
        return largest


def empty_block(capacity: int, p: int) -> GramBlock:
    # An odd number of cache lines between rows keeps them from evicting each other.
    gram = aligned_zeros(capacity, padded(capacity) | 8)
    members, slots = np.empty(capacity, np.int64), np.empty(p, np.int64)
    return GramBlock(gram, aligned_zeros(padded(capacity)), members, slots, new_state(_SIZE))


def full_block(gram: Floats, scores: Floats) -> GramBlock:
    size = len(scores)
    block = empty_block(size, size)
    block.gram[:, :size], block.scores[:size], block.state["size"] = gram, scores, size
    block.members[:] = block.slots[:] = np.arange(size)
    return block
