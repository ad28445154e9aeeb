"""Scores kept current through the Gram matrix, so that an update costs one row of it instead of two columns of X."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._matrix.vectors import add_scaled
from ..._model.penalty import Penalty
from ..._runtime.arrays import Floats, Ints, State, aligned_copy, aligned_empty, new_state, padded
from ..._runtime.jit import compiled_methods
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
        add_scaled(self.scores, -step, self.gram[slot], self.state["size"])

    def sweep(self, sets: WorkingSets, penalty: Penalty, lambda_: float) -> float:
        largest = 0.0
        for j in sets.active[: sets.counts["active"]]:
            slot, old = self.slots[j], sets.coefficients[j]
            new = penalty.linear_update(j, lambda_, old, self.scores[slot])
            if new != old:
                sets.coefficients[j] = new
                self.move(slot, new - old)
                largest = largest if abs(new - old) <= largest else abs(new - old)
        return largest


def empty_block(capacity: int, p: int) -> GramBlock:
    # An odd number of cache lines between rows keeps them from evicting each other.
    gram = aligned_empty(capacity, padded(capacity) | 8)
    members, slots = np.empty(capacity, np.int64), np.empty(p, np.int64)
    return GramBlock(gram, aligned_empty(capacity), members, slots, new_state(_SIZE))


def full_block(gram: Floats, scores: Floats) -> GramBlock:
    state, everything = new_state(_SIZE), np.arange(len(scores))
    state["size"] = len(scores)
    return GramBlock(gram, aligned_copy(scores), everything, everything, state)
