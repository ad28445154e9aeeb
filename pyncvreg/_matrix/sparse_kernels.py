"""Compiled operations on a sparse matrix, stored by column with its rows in order."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats, Ints, State, unsigned
from .._compile.jit import compiled, compiled_methods, compiled_with, kernel
from .._compile.lanes import Lanes, lanewise
from .base import ColumnSummary
from .vectors import dot, total

UPDATE_STATE = np.dtype([(name, "f8") for name in ("vector_sum", "weight_sum", "score_sum", "change_sum", "shift")])
_NEARLY_ALL = 0.999


@kernel
def summarize_columns(
    starts: NDArray[Any],
    rows: NDArray[Any],
    values: Floats,
    first: int,
    last: int,
    shares: Floats,
    target: Floats,
    target_sum: float,
    summary: ColumnSummary,
) -> None:
    for j in range(first, last):
        mean = stored_share = stored_target = 0.0
        for entry in range(starts[j], starts[j + 1]):
            mean += shares[rows[entry]] * values[entry]
            stored_share += shares[rows[entry]]
            stored_target += target[rows[entry]]
        zero_share, zero_target = 1 - stored_share, target_sum - stored_target
        if stored_share > _NEARLY_ALL:
            # The rounding of those differences, times a large mean, would pass for variation.
            zero_share, zero_target = _sums_over_gaps(rows[starts[j] : starts[j + 1]], shares, target)
        drift, squares, product = -zero_share * mean, zero_share * mean * mean, -zero_target * mean
        for entry in range(starts[j], starts[j + 1]):
            deviation = values[entry] - mean
            drift += shares[rows[entry]] * deviation
            squares += shares[rows[entry]] * deviation * deviation
            product += target[rows[entry]] * deviation
        variance = squares - drift * drift
        summary.mean[j] = mean + drift
        summary.sd[j] = 0.0 if variance < 0 else math.sqrt(variance)
        summary.product[j] = product


@compiled
def _sums_over_gaps(rows: NDArray[Any], shares: Floats, target: Floats) -> tuple[float, float]:
    share = target_sum = 0.0
    passed = 0
    for i in range(len(shares) if len(rows) < len(shares) else 0):
        if passed < len(rows) and rows[passed] == i:
            passed += 1
        else:
            share, target_sum = share + shares[i], target_sum + target[i]
    return share, target_sum


@compiled_methods
class SparseColumns(NamedTuple):
    """Implements `Columns`. The part of an update that is the same in every row waits in `shift`."""

    starts: NDArray[Any]
    rows: NDArray[Any]
    values: Floats
    center: Floats
    scale: Floats
    state: State

    def watch(self, vector: Floats) -> None:
        self.state["vector_sum"] = total(vector)

    @compiled_with(forceinline=True)
    def product(self, j: int, vector: Floats) -> float:
        rows, values = self.entries(j)
        if len(rows) == len(vector):
            return _full_product(values, self.center[j], vector, len(rows)) / self.scale[j]
        product = 0.0
        for k in range(len(rows)):
            product += values[k] * vector[unsigned(rows[k])]
        return (product - self.center[j] * self.state["vector_sum"]) / self.scale[j]

    def bound_products(self, batch: Ints, vector: Floats, bounds: Floats) -> None:
        for k in range(len(batch)):
            bounds[k] = abs(self.product(batch[k], vector))

    def keep(self, j: int) -> None:
        pass

    def begin_updates(self, weights: Floats, score: Floats, change: Floats) -> None:
        self.state["weight_sum"] = total(weights)
        self.state["score_sum"] = total(score)
        self.state["change_sum"] = dot(weights, change, len(change))
        self.state["shift"] = 0.0

    @compiled_with(forceinline=True)
    def moments(self, j: int, weights: Floats, score: Floats, change: Floats) -> tuple[float, float, float]:
        rows, values = self.entries(j)
        state, center = self.state, self.center[j]
        if len(rows) == len(weights):
            product, overlap, squares = _full_moments(values, center, weights, score, change, state["shift"], len(rows))
        else:
            product = overlap = squares = stored_weight = 0.0
            for k in range(len(rows)):
                i = unsigned(rows[k])
                product += values[k] * score[i]
                overlap += values[k] * weights[i] * (change[i] + state["shift"])
                squares += weights[i] * (values[k] - center) ** 2
                stored_weight += weights[i]
            squares += center * center * (state["weight_sum"] - stored_weight)
            product, overlap = product - center * state["score_sum"], overlap - center * state["change_sum"]
        return product / self.scale[j], overlap / self.scale[j], squares / self.scale[j] ** 2

    @compiled_with(forceinline=True)
    def moments_before(
        self, j: int, following: int, weights: Floats, score: Floats, change: Floats
    ) -> tuple[float, float, float]:
        return self.moments(j, weights, score, change)

    @compiled_with(forceinline=True)
    def add(self, j: int, step: float, weights: Floats, change: Floats) -> None:
        rows, values = self.entries(j)
        state, step = self.state, step / self.scale[j]
        if len(rows) == len(change):
            state["change_sum"] += _add_full(change, step, values, self.center[j], weights, len(rows))
            return
        weighted_sum = 0.0
        for k in range(len(rows)):
            i = unsigned(rows[k])
            change[i] += step * values[k]
            weighted_sum += weights[i] * values[k]
        state["shift"] -= step * self.center[j]
        state["change_sum"] += step * (weighted_sum - self.center[j] * state["weight_sum"])

    def end_updates(self, change: Floats) -> None:
        shift = self.state["shift"]
        for i in range(len(change)):
            change[i] += shift

    def entries(self, j: int) -> tuple[NDArray[Any], Floats]:
        start, end = self.starts[j], self.starts[j + 1]
        return self.rows[start:end], self.values[start:end]


@lanewise("sum")
def _full_product(values: Lanes, center: Lanes, vector: Lanes) -> Lanes:
    return (values - center) * vector


@lanewise("sum", "sum", "sum")
def _full_moments(
    values: Lanes, center: Lanes, weights: Lanes, score: Lanes, change: Lanes, shift: Lanes
) -> tuple[Lanes, ...]:
    column = values - center
    weighted = weights * column
    return column * score, weighted * (change + shift), weighted * column


@lanewise("sum")
def _add_full(change: Lanes, step: Lanes, values: Lanes, center: Lanes, weights: Lanes) -> Lanes:
    move = step * (values - center)
    change.assign(change + move)
    return weights * move
