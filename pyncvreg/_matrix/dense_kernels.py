"""Compiled operations on a dense matrix of any numeric type, in either order."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._runtime.arrays import Floats, Ints, State
from .._runtime.jit import compiled, compiled_methods, compiled_with, kernel
from .base import ColumnSummary
from .sketch import Probe, Sketch
from .vectors import add_scaled, dot

CACHE_STATE = np.dtype([("used", "i8"), ("in_scratch", "i8")])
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
                source, copy = values[first + k], tile[k]
                for i in range(n):
                    copy[i] = source[i]
        else:
            _transpose(values, first, width, tile)
        for k in range(width):
            j, column = first + k, tile[k][:n]
            summary.mean[j], summary.sd[j], summary.product[j] = _statistics(column, shares, target)
            if len(codes) and math.isfinite(summary.sd[j]):
                sketch.draw(j, column, codes[j])
        first += width


@compiled
def _transpose(values: NDArray[Any], first: int, width: int, tile: Floats) -> None:
    # Eight rows at a time: their cache misses overlap, and each write fills a line of the tile.
    n = len(values)
    for band in range(n // 8):
        rows = values[8 * band : 8 * band + 8]
        for k in range(width):
            copy, j = tile[k][8 * band :], np.uint64(first + k)
            for i in range(8):
                copy[i] = rows[i, j]
    for i in range(n - n % 8, n):
        for k in range(width):
            tile[k, i] = values[i, first + k]


@compiled
def _statistics(column: Floats, shares: Floats, target: Floats) -> tuple[float, float, float]:
    mean = dot(column, shares, len(column))
    drift = squares = spread = product = 0.0
    for i in range(len(column)):
        deviation = _difference(column[i], mean)
        weighted = shares[i] * deviation
        drift += weighted
        spread += abs(weighted)
        squares += weighted * deviation
        product += deviation * target[i]
    # `drift` is the rounding error of the mean, which would otherwise pass for variation.
    variance = squares - drift * drift
    sd = 0.0 if variance < 0 else math.sqrt(variance)
    return mean + drift, math.nan if 0 < spread < _SMALLEST_SD else sd, product


@compiled_methods
class DenseColumns(NamedTuple):
    """Implements `Columns`. A column is standardized into a cache when it is first needed exactly.

    The cache's last row is scratch space, for the columns that do not fit.
    """

    values: NDArray[Any]
    by_column: bool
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
        if len(self.probe.sketch.codes):
            self.probe.bound(batch, self.center, self.scale, bounds)
        else:
            for k in range(len(batch)):
                bounds[k] = abs(self.product(batch[k], vector))

    def keep(self, j: int) -> None:
        self.slot(j, len(self.cache) - 1)

    def begin_updates(self, weights: Floats, score: Floats, change: Floats) -> None:
        pass

    def moments(self, j: int, weights: Floats, score: Floats, change: Floats) -> tuple[float, float]:
        return _moments(self.cache[self.slot(j, 0)], weights, score, change)

    def add(self, j: int, step: float, weights: Floats, change: Floats) -> None:
        add_scaled(change, step, self.cache[self.slot(j, 0)], len(change))

    def end_updates(self, change: Floats) -> None:
        pass

    def slot(self, j: int, room: int) -> int:
        """The row of the cache that holds column j, giving it one of the first `room` if it has none."""
        slot = np.int64(self.slots[j])
        if slot >= 0:
            return int(slot)
        state = self.state
        if state["used"] < room:
            slot = self.slots[j] = state["used"]
            state["used"] += 1
        elif state["in_scratch"] == j:
            return len(self.cache) - 1
        else:
            slot, state["in_scratch"] = np.int64(len(self.cache) - 1), j
        _gather(self.values, self.by_column, self.rows, j, self.center[j], self.scale[j], self.cache[slot])
        return int(slot)


@compiled_with(fastmath=False)
def _gather(
    values: NDArray[Any], by_column: bool, rows: Ints, j: int, center: float, scale: float, column: Floats
) -> None:
    inverse = 1 / scale
    for i in range(len(rows)):
        column[i] = ((values[j, rows[i]] if by_column else values[rows[i], j]) - center) * inverse


@compiled_with(fastmath=False, forceinline=True)
def _difference(a: float, b: float) -> float:
    """A subtraction that the compiler may not distribute over a sum, where it would cancel."""
    return a - b


@compiled
def _moments(column: Floats, weights: Floats, score: Floats, change: Floats) -> tuple[float, float]:
    product = squares = 0.0
    for i in range(len(change)):
        product += column[i] * (score[i] - weights[i] * change[i])
        squares += weights[i] * column[i] * column[i]
    return product, squares
