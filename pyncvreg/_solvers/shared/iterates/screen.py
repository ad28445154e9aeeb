"""Scores of inactive columns, computed only where no cheaper bound settles the question.

A standardized column's score moves by no more than the residual does (Cauchy-Schwarz). So its last known
size, plus the distance that the residual has traveled since, bounds it at no cost. Failing that, the matrix
may have a cheap bound of its own. Both are safe: the path is the one that exact scores would give.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...._arrays import Floats, Ints, State, aligned_copy, new_state, unsigned
from ...._compile.intrinsics import trailing_zeros
from ...._compile.jit import compiled_methods, compiled_with
from ...._compile.lanes import Lanes, lanewise
from ...._matrix.base import Columns
from ...._model.families import Linearization
from ...._problem.problem import Problem
from ..working_sets import Scan

_BATCH, _WORD = 32, 64
_STATE = np.dtype([("traveled", "f8"), ("version", "i8"), ("watched", "i8")])


@compiled_methods
class Screen(NamedTuple):
    columns: Columns
    vector: Floats
    """The weighted residual, whose products with the columns, over n, are the scores."""
    inverse_weights: Floats
    score_bounds: Floats
    """Each score's bound, less the distance traveled when it was found."""
    bounded_at: Ints
    """The version of the vector at which each bound was last made tight."""
    doubtful: Ints
    """Scratch space for a batch, like the two below."""
    stale: Ints
    bounds: Floats
    state: State

    def move_to(self, at: Linearization, change: Floats) -> None:
        squares = _move(self.vector, at.score, at.weights, change, self.inverse_weights, len(change))
        self.state["traveled"] += math.sqrt(squares / len(change))
        self.state["version"] += 1

    def weighted_squares(self) -> float:
        """A linear model's residual sum of squares."""
        return _weighted_squares(self.vector, self.inverse_weights, len(self.vector))

    def score(self, j: int) -> float:
        self.watch()
        score = self.columns.product(j, self.vector) / len(self.vector)
        self.score_bounds[j], self.bounded_at[j] = abs(score) - self.state["traveled"], self.state["version"]
        return score

    def next_suspect(self, scan: Scan, start: int) -> int:
        traveled, version, per_row = self.state["traveled"], self.state["version"], 1 / len(self.vector)
        score_bounds, doubtful, stale, p = self.score_bounds, self.doubtful, self.stale, len(self.score_bounds)
        while start < p:
            count = stale_count = 0
            # A column whose bound is already tight is sure to be returned, so the batch need go no further.
            while start < p and count < _BATCH and count == stale_count:
                doubts = _doubts(scan, score_bounds, traveled, start, min(_WORD, p - start))
                # Gathering without branching keeps the processor's pipeline full.
                while doubts:
                    j = unsigned(start) + trailing_zeros(doubts)
                    doubts &= doubts - unsigned(1)
                    doubtful[unsigned(count)] = stale[unsigned(stale_count)] = j
                    count += 1
                    stale_count += self.bounded_at[j] != version
                start += _WORD
            if stale_count:
                self.watch()
                self.columns.bound_products(stale[:stale_count], self.vector, self.bounds)
            for k in range(stale_count):
                j = unsigned(stale[k])
                score_bounds[j], self.bounded_at[j] = self.bounds[k] * per_row - traveled, version
            for k in range(count):
                j = unsigned(doubtful[k])
                if score_bounds[j] + traveled > scan.cutoff * scan.factors[j]:
                    return doubtful[k]
        return p

    def watch(self) -> None:
        if self.state["watched"] != self.state["version"]:
            self.state["watched"] = self.state["version"]
            self.columns.watch(self.vector)


@compiled_with(forceinline=True)
def _doubts(scan: Scan, score_bounds: Floats, traveled: float, start: int, count: int) -> int:
    """A bit for each of `count` columns, set if it has the status sought and its bound does not clear it."""
    doubts, first = unsigned(0), unsigned(start)
    for k in range(unsigned(count)):
        j = first + k
        doubt = (scan.statuses[j] == scan.status) & (score_bounds[j] + traveled > scan.cutoff * scan.factors[j])
        doubts |= unsigned(doubt) << k
    return doubts


@lanewise("sum")
def _move(vector: Lanes, score: Lanes, weights: Lanes, change: Lanes, inverse_weights: Lanes) -> Lanes:
    step = vector.assign(score - weights * change) - vector
    return step * step * inverse_weights


@lanewise("sum")
def _weighted_squares(vector: Lanes, weights: Lanes) -> Lanes:
    return vector * vector * weights


def new_screen(problem: Problem) -> Screen:
    state = new_state(_STATE)
    state["watched"] = -1
    return Screen(
        columns=problem.design.compiled(),
        vector=aligned_copy(problem.null.at.score),
        inverse_weights=1 / problem.family.weights,
        score_bounds=np.abs(problem.null.scores),
        bounded_at=np.zeros(problem.design.p, np.int64),
        doubtful=np.empty(_BATCH + _WORD, np.int64),
        stale=np.empty(_BATCH + _WORD, np.int64),
        bounds=np.empty(_BATCH + _WORD),
        state=state,
    )
