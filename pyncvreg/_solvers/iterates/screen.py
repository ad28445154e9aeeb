"""Scores of inactive columns, computed only where no cheaper bound settles the question.

A standardized column's score moves by no more than the residual does (Cauchy-Schwarz). So its last known
size, plus the distance that the residual has traveled since, bounds it at no cost. Failing that, the matrix
may have a cheap bound of its own. Both are safe: the path is the one that exact scores would give.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._matrix.base import Columns
from ..._model.families import Linearization
from ..._problem.problem import Problem
from ..._runtime.arrays import Floats, Ints, State, aligned_copy, new_state
from ..._runtime.jit import compiled_methods

_STATE = np.dtype([("traveled", "f8"), ("version", "i8"), ("watched", "i8")])


@compiled_methods
class Screen(NamedTuple):
    columns: Columns
    vector: Floats
    """The weighted residual, whose products with the columns, over n, are the scores."""
    inverse_weights: Floats
    reach: Floats
    """Each score's bound, less the distance traveled when it was found."""
    bounded_at: Ints
    state: State

    def move_to(self, at: Linearization, change: Floats) -> None:
        squares = 0.0
        for i in range(len(change)):
            new = at.score[i] - at.weights[i] * change[i]
            squares += (new - self.vector[i]) ** 2 * self.inverse_weights[i]
            self.vector[i] = new
        self.state["traveled"] += math.sqrt(squares / len(change))
        self.state["version"] += 1

    def weighted_squares(self) -> float:
        """A linear model's residual sum of squares."""
        squares = 0.0
        for i in range(len(self.vector)):
            squares += self.vector[i] ** 2 * self.inverse_weights[i]
        return squares

    def score_beyond(self, j: int, cutoff: float) -> float:
        state, n = self.state, len(self.vector)
        if self.reach[j] + state["traveled"] <= cutoff:
            return 0.0
        if state["watched"] != state["version"]:
            state["watched"] = state["version"]
            self.columns.watch(self.vector)
        if self.bounded_at[j] != state["version"]:
            self.bounded_at[j] = state["version"]
            bound = self.columns.product_bound(j) / n
            if bound <= cutoff:
                self.reach[j] = bound - state["traveled"]
                return 0.0
        score = self.columns.product(j, self.vector) / n
        self.reach[j] = abs(score) - state["traveled"]
        return score


def new_screen(problem: Problem) -> Screen:
    state = new_state(_STATE)
    state["watched"] = -1
    return Screen(
        columns=problem.design.compiled(),
        vector=aligned_copy(problem.null.at.score),
        inverse_weights=1 / problem.family.weights,
        reach=np.abs(problem.null.scores),
        bounded_at=np.zeros(problem.design.p, np.int64),
        state=state,
    )
