"""Anderson (1965) mixing: from how past sweeps' moves and results differed, a guess at where the moves vanish.

Those differences describe the directions in which sweeps are slow, which change little along a path. So they are kept
from one lambda to the next.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...._arrays import Floats, State, new_state
from ...._compile.intrinsics import reinterpret
from ...._compile.jit import compiled_methods
from ...._compile.lanes import Lanes, lanewise
from ...._matrix.vectors import add_scaled, copy, dot, fill
from ...shared.factorizations import solve_transposed, solve_upper

_MEMORY = 20
_RIDGE = 2e-2  # a smaller one saves few sweeps, and lets rounding steer the guesses
# The shares keep two or three digits, so that inputs which differ only by rounding get the very same ones.
_DROPPED_BITS = 45
_STATE = np.dtype([("count", "i8"), ("has_last", "i8")])


@compiled_methods
class Mixer(NamedTuple):
    """The vectors grow as groups enter, and are zero beyond what has been written."""

    result: Floats
    move: Floats
    """With `result`, of the last sweep."""
    result_differences: Floats
    """A row for each pair of consecutive sweeps, and the oldest is overwritten."""
    move_differences: Floats
    overlaps: Floats
    """The products of the latter with each other."""
    upper: Floats
    """Scratch space, like the one below."""
    shares: Floats
    state: State

    def interrupt(self) -> None:
        """The next sweep is of another problem than the last, so their difference would mislead."""
        self.state["has_last"] = False

    def forget(self) -> None:
        self.state["count"] = 0

    def freeze(self, span: slice) -> None:
        """Until a sweep moves these coordinates, no guess does."""
        for row in range(_MEMORY):
            fill(self.result_differences[row][span], 0.0)

    def can_mix(self) -> bool:
        return self.state["has_last"] and self.state["count"] > 0

    def record(self, start: Floats, result: Floats, size: int) -> None:
        state, row = self.state, self.state["count"] % _MEMORY
        if state["has_last"]:
            moves, state["count"] = self.move_differences, state["count"] + 1
            _differences(self.result_differences[row], moves[row], self.result, self.move, start, result, size)
            for other in range(min(state["count"], _MEMORY)):
                self.overlaps[row, other] = self.overlaps[other, row] = dot(moves[row], moves[other], size)
        copy(self.result, result, size)
        copy(self.move, result, size)
        add_scaled(self.move, -1.0, start, size)
        state["has_last"] = True

    def mix(self, out: Floats, size: int) -> None:
        """Take from the last result the differences that best cancel the last move."""
        count, upper, shares = min(self.state["count"], _MEMORY), self.upper, self.shares
        for column in range(count):
            copy(shares, self.overlaps[column], column)
            solve_transposed(upper, shares, column)
            for row in range(column):
                upper[row, column] = shares[row]
            own = self.overlaps[column, column]
            upper[column, column] = math.sqrt(abs(own - dot(shares, shares, column)) + _RIDGE * own)
        for row in range(count):
            shares[row] = dot(self.move_differences[row], self.move, size)
        solve_transposed(upper, shares, count)
        solve_upper(upper, shares, count)
        for row in range(count):
            share = reinterpret(reinterpret(shares[row]) >> _DROPPED_BITS << _DROPPED_BITS)
            add_scaled(out, -share, self.result_differences[row], size)


@lanewise()
def _differences(
    of_results: Lanes, of_moves: Lanes, last_result: Lanes, last_move: Lanes, start: Lanes, result: Lanes
) -> None:
    of_results.assign(result - last_result)
    of_moves.assign(result - start - last_move)


def new_mixer(size: int) -> Mixer:
    """Its memory is touched only as it is used."""
    (result, move), (results, moves) = np.zeros((2, size)), np.zeros((2, _MEMORY, size))
    overlaps, upper = np.empty((2, _MEMORY, _MEMORY))
    return Mixer(result, move, results, moves, overlaps, upper, np.empty(_MEMORY), new_state(_STATE))
