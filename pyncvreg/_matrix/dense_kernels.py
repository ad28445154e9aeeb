"""Compiled operations on a dense matrix of any numeric type, in either order."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats, Ints, State, unsigned
from .._compile.intrinsics import Untyped, gather
from .._compile.jit import compiled, compiled_methods, compiled_with, kernel
from .._compile.lanes import Lanes, lanewise
from .base import ColumnSummary
from .sketch import Probe, Sketch
from .vectors import copy, dot

CACHE_STATE = np.dtype(
    [
        *[("used", "i8"), ("in_scratch", "i8")],
        # The two updates that may be waiting.
        *[("slot", "i8"), ("step", "f8"), ("earlier_slot", "i8"), ("earlier_step", "f8")],
        # The column whose moments were found ahead of time, and its weighted product with the one before it.
        *[("ahead", "i8"), ("product", "f8"), ("overlap", "f8"), ("squares", "f8"), ("cross", "f8")],
    ]
)
_FEWEST_ROWS_TO_PAIR = 800  # below it, a sweep's vectors stay in the nearest cache
_SMALLEST_SD = 1e-140  # below it, squares underflow


@kernel
def summarize_columns(
    values: NDArray[Any],
    by_column: bool,
    first: int,
    last: int,
    shares: Floats,
    target: Floats,
    tile: Floats,
    summary: ColumnSummary,
    sketch: Sketch,
    codes: NDArray[np.int8],
) -> None:
    """Summarize columns first to last, and sketch them if there are `codes` to fill, reading X once."""
    n = len(shares)
    while first < last:
        width = len(tile) if first + len(tile) <= last else last - first
        if by_column:
            for k in range(width):
                copy(tile[k], values[first + k], n)
        else:
            _transpose(values, first, width, tile)
        for k in range(width):
            j, column = first + k, tile[k]
            mean, low, high = _mean_and_extremes(column, shares, n)
            drift, spread, squares, summary.product[j] = _deviations(column, mean, shares, target, n)
            # `drift` is the rounding error of the mean, which would otherwise pass for variation.
            variance = squares - drift * drift
            summary.mean[j] = mean + drift
            summary.sd[j] = math.nan if 0 < spread < _SMALLEST_SD else 0.0 if variance < 0 else math.sqrt(variance)
            if len(codes) and math.isfinite(variance):
                sketch.draw(j, column, n, low, high, codes[j])
            elif len(sketch.norm):
                sketch.norm[j] = math.sqrt(dot(column, column, n))
        first += width


@compiled
def _transpose(values: NDArray[Any], first: int, width: int, tile: Floats) -> None:
    # Eight rows at a time: their cache misses overlap, and each write fills a line of the tile.
    n = len(values)
    for band in range(n // 8):
        rows = values[8 * band : 8 * band + 8]
        for k in range(width):
            line, j = tile[k][8 * band :], unsigned(first + k)
            for i in range(8):
                line[i] = rows[i, j]
    for i in range(n - n % 8, n):
        for k in range(width):
            tile[k, i] = values[i, first + k]


@lanewise("sum", "min", "max")
def _mean_and_extremes(column: Lanes, shares: Lanes) -> tuple[Lanes, ...]:
    return column * shares, column, column


@lanewise("sum", "sum", "sum", "sum")
def _deviations(column: Lanes, mean: Lanes, shares: Lanes, target: Lanes) -> tuple[Lanes, ...]:
    deviation = column - mean
    weighted = shares * deviation
    return weighted, abs(weighted), weighted * deviation, deviation * target


@compiled_methods
class DenseColumns(NamedTuple):
    """Implements `Columns`. A column is standardized into a cache when it is first needed exactly.

    The cache's last row is scratch space, for the columns that do not fit. An update from any other row waits, to
    share a loop with the reading of the next columns.
    """

    values: Untyped
    """X, of which nothing else knows the type, so that one compiled solver serves them all."""
    rows: Ints
    center: Floats
    scale: Floats
    cache: Floats
    slots: NDArray[np.int32]
    casual_slots: int
    """How much of the cache may go to columns that are not active."""
    probe: Probe
    state: State

    def watch(self, vector: Floats) -> None:
        if len(self.probe.sketch.codes):
            self.probe.load(vector, self.rows)

    def product(self, j: int, vector: Floats) -> float:
        return dot(self.cache[self.slot(j, self.casual_slots)], vector, len(vector))

    def bound_products(self, batch: Ints, vector: Floats, bounds: Floats) -> None:
        if self.probe.pays_for(batch, self.slots):
            self.probe.bound(batch, self.center, self.scale, bounds)
        else:
            for k in range(len(batch)):
                bounds[k] = abs(self.product(batch[k], vector))

    def keep(self, j: int) -> None:
        self.slot(j, len(self.cache) - 1)

    def begin_updates(self, weights: Floats, score: Floats, change: Floats) -> None:
        self.state["ahead"] = -1

    def moments(self, j: int, weights: Floats, score: Floats, change: Floats) -> tuple[float, float, float]:
        self.end_updates(change)
        return _moments(self.cache[self.slot(j, 0)], weights, score, change, len(change))

    @compiled_with(forceinline=True)
    def moments_before(
        self, j: int, following: int, weights: Floats, score: Floats, change: Floats
    ) -> tuple[float, float, float]:
        """Two long columns share a pass over the three vectors, whose reading is most of the cost."""
        state, cache = self.state, self.cache
        if j == state["ahead"]:
            state["ahead"] = -1
            return state["product"], state["overlap"], state["squares"]
        slot, partner = self.slot(j, 0), np.int64(self.slots[following])
        column, step, earlier_step = cache[slot], state["step"], state["earlier_step"]
        state["step"] = state["earlier_step"] = 0.0
        # A column that is read anyway stands in for any that is missing.
        added = cache[state["slot"] if step else slot]
        if len(change) < _FEWEST_ROWS_TO_PAIR:
            if step == 0:
                return _moments(column, weights, score, change, len(change))
            return _add_then_moments(change, step, added, column, weights, score, len(change))
        state["ahead"] = following if partner >= 0 else -1
        earlier, other = (
            cache[state["earlier_slot"] if earlier_step else slot],
            cache[partner if partner >= 0 else slot],
        )
        product, overlap, squares, state["product"], state["overlap"], state["squares"], state["cross"] = (
            _add_then_paired_moments(
                change, earlier_step, earlier, step, added, column, other, weights, score, len(change)
            )
        )
        return product, overlap, squares

    @compiled_with(forceinline=True)
    def add(self, j: int, step: float, weights: Floats, change: Floats) -> None:
        state = self.state
        if state["earlier_step"] != 0:
            self.end_updates(change)
        state["earlier_slot"], state["earlier_step"] = state["slot"], state["step"]
        state["slot"], state["step"] = self.slot(j, 0), step
        state["overlap"] += step * state["cross"]
        if state["slot"] == len(self.cache) - 1:
            self.end_updates(change)

    def end_updates(self, change: Floats) -> None:
        state, cache = self.state, self.cache
        if state["step"] != 0 or state["earlier_step"] != 0:
            earlier = cache[state["earlier_slot"] if state["earlier_step"] else state["slot"]]
            _add_two(change, state["earlier_step"], earlier, state["step"], cache[state["slot"]], len(change))
            state["step"] = state["earlier_step"] = 0.0

    @compiled_with(forceinline=True)
    def slot(self, j: int, room: int) -> int:
        """The row of the cache that holds column j, giving it one of the first `room` if it has none."""
        slot = np.int64(self.slots[j])
        return int(slot) if slot >= 0 else self.load(j, room)

    def load(self, j: int, room: int) -> int:
        state = self.state
        if state["used"] < room:
            slot = self.slots[j] = state["used"]
            state["used"] += 1
        elif state["in_scratch"] == j:
            return len(self.cache) - 1
        else:
            slot, state["in_scratch"] = np.int64(len(self.cache) - 1), j
        gather(self.values, self.rows, j, self.center[j], 1 / self.scale[j], self.cache[slot])
        return int(slot)


@lanewise("sum", "sum", "sum")
def _moments(column: Lanes, weights: Lanes, score: Lanes, change: Lanes) -> tuple[Lanes, ...]:
    weighted = weights * column
    return column * score, weighted * change, weighted * column


@lanewise("sum", "sum", "sum")
def _add_then_moments(
    change: Lanes, step: Lanes, added: Lanes, column: Lanes, weights: Lanes, score: Lanes
) -> tuple[Lanes, ...]:
    weighted = weights * column
    return column * score, weighted * change.assign(change + step * added), weighted * column


@lanewise()
def _add_two(change: Lanes, earlier_step: Lanes, earlier: Lanes, step: Lanes, added: Lanes) -> None:
    change.assign(change + earlier_step * earlier + step * added)


@lanewise(*["sum"] * 7)
def _add_then_paired_moments(
    change: Lanes,
    earlier_step: Lanes,
    earlier: Lanes,
    step: Lanes,
    added: Lanes,
    first: Lanes,
    second: Lanes,
    weights: Lanes,
    score: Lanes,
) -> tuple[Lanes, ...]:
    """The moments of two columns, and their weighted product."""
    change = change.assign(change + earlier_step * earlier + step * added)
    one, two = weights * first, weights * second
    return first * score, one * change, one * first, second * score, two * change, two * second, one * second
