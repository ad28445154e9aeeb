"""SciPy sparse matrices. Centering would fill them in, so it is applied to the results instead."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from .._arrays import Floats, Ints, State, new_state, unsigned
from .._compile.jit import compiled_methods, kernel
from .._running.tasks import map_blocks
from .base import Columns, ColumnSummary, Design, Matrix, Subset, per_column
from .vectors import dot, total

_COLUMNS_PER_CHUNK = 2**16
_STATE = np.dtype([(name, "f8") for name in ("vector_sum", "weight_sum", "score_sum", "change_sum", "shift")])


class SparseMatrix(Matrix):
    def __init__(self, matrix: Any) -> None:
        csc = scipy.sparse.csc_array(matrix, dtype=np.float64)
        if not csc.has_canonical_format:
            csc = csc.copy()
            csc.sum_duplicates()
        self.csc = csc
        self.shape = (csc.shape[0], csc.shape[1])
        self.entries = csc.nnz
        self.nbytes = csc.data.nbytes + csc.indices.nbytes + csc.indptr.nbytes

    def copy(self) -> Matrix:
        return SparseMatrix(self.csc.copy())

    def summarize(self, shares: Floats, target: Floats, threads: int = 1) -> ColumnSummary:
        csc, p = self.csc, self.shape[1]
        summary = ColumnSummary(np.empty(p), np.empty(p), np.empty(p))
        rows_in_use, target_sum = int(np.count_nonzero(shares)), float(target.sum())

        def summarize_chunk(first: int) -> None:
            last = min(first + _COLUMNS_PER_CHUNK, p)
            _summarize(csc.indptr, csc.indices, csc.data, first, last, shares, rows_in_use, target, target_sum, summary)

        map_blocks(summarize_chunk, range(0, p, _COLUMNS_PER_CHUNK), threads)
        return summary

    def columns(self, columns: Ints) -> Floats:
        return self.csc[:, columns].toarray()

    def times(self, columns: Ints, coefficients: Floats, rows: Ints | None = None) -> Floats:
        chosen = self.csc[:, columns]
        return (chosen if rows is None else chosen[rows]) @ coefficients

    def first_nonfinite(self) -> tuple[int, int, float] | None:
        finite = np.isfinite(self.csc.data)
        if finite.all():
            return None
        entry = int(finite.argmin())
        column = int(np.searchsorted(self.csc.indptr, entry, side="right")) - 1
        return int(self.csc.indices[entry]), column, float(self.csc.data[entry])

    def standardized(self, rows: Ints | None, center: Floats, scale: Floats) -> Design:
        csc = self.csc if rows is None else self.csc[rows]
        return SparseDesign(rows, csc.shape[0], center, scale, csc)


@kernel
def _summarize(
    starts: NDArray[Any],
    rows: NDArray[Any],
    values: Floats,
    first: int,
    last: int,
    shares: Floats,
    rows_in_use: int,
    target: Floats,
    target_sum: float,
    summary: ColumnSummary,
) -> None:
    for j in range(first, last):
        mean = stored_share = product = 0.0
        stored_rows = 0
        for entry in range(starts[j], starts[j + 1]):
            share = shares[rows[entry]]
            mean += share * values[entry]
            stored_share += share
            stored_rows += share > 0
            product += target[rows[entry]] * values[entry]
        # Counting rows keeps the rounding of 1 - stored_share from making a constant column vary.
        zero_share = 0.0 if stored_rows == rows_in_use else 1 - stored_share
        drift, squares = -zero_share * mean, zero_share * mean * mean
        for entry in range(starts[j], starts[j + 1]):
            deviation = values[entry] - mean
            drift += shares[rows[entry]] * deviation
            squares += shares[rows[entry]] * deviation * deviation
        variance = squares - drift * drift
        summary.mean[j] = mean + drift
        summary.sd[j] = 0.0 if variance < 0 else math.sqrt(variance)
        summary.product[j] = product - mean * target_sum


@dataclass(frozen=True)
class SparseDesign(Design):
    csc: Any

    def columns(self, columns: Ints) -> Floats:
        return (self.csc[:, columns].toarray() - self.center[columns]) / self.scale[columns]

    def times(self, columns: Ints, coefficients: Floats) -> Floats:
        raw = coefficients / per_column(self.scale[columns], coefficients)
        return self.csc[:, columns] @ raw - self.center[columns] @ raw

    def transpose_times(self, vectors: Floats, columns: Ints | None = None) -> Floats:
        csc, center, scale = self._chosen(columns, vectors)
        return (csc.T @ vectors - center * vectors.sum(axis=0)) / scale

    def weighted_squares(self, weights: Floats, columns: Ints | None = None) -> Floats:
        csc, center, scale = self._chosen(columns, weights)
        squares = csc.power(2).T @ weights - 2 * center * (csc.T @ weights) + center**2 * weights.sum(axis=0)
        return squares / scale**2

    def gram(self, columns: Ints, weights: Floats | None = None) -> Floats:
        weights = np.ones(self.n) if weights is None else weights
        csc, center, scale = self._chosen(columns, weights)
        result = (csc.T @ (scipy.sparse.diags_array(weights) @ csc)).toarray()
        sums = csc.T @ weights
        result -= np.outer(center, sums - center * weights.sum())
        result -= np.outer(sums, center)
        result /= self.n * scale
        result /= scale[:, None]
        return result

    def subset(self, columns: Ints) -> Subset:
        return SparseDesign(self.rows, self.n, self.center[columns], self.scale[columns], self.csc[:, columns])

    def compiled(self) -> Columns:
        csc = self.csc
        return SparseColumns(csc.indptr, csc.indices, csc.data, self.center, self.scale, new_state(_STATE))

    def gram_capacity(self) -> int:
        return 0

    def _chosen(self, columns: Ints | None, like: Floats) -> tuple[Any, Floats, Floats]:
        if columns is None:
            return self.csc, per_column(self.center, like), per_column(self.scale, like)
        return self.csc[:, columns], per_column(self.center[columns], like), per_column(self.scale[columns], like)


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

    def product(self, j: int, vector: Floats) -> float:
        rows, values = self.entries(j)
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

    def moments(self, j: int, weights: Floats, score: Floats, change: Floats) -> tuple[float, float, float]:
        rows, values = self.entries(j)
        state, center = self.state, self.center[j]
        product = overlap = squares = stored_weight = 0.0
        for k in range(len(rows)):
            i = unsigned(rows[k])
            product += values[k] * score[i]
            overlap += values[k] * weights[i] * (change[i] + state["shift"])
            squares += weights[i] * (values[k] - center) ** 2
            stored_weight += weights[i]
        if len(rows) < len(weights):
            squares += center * center * (state["weight_sum"] - stored_weight)
        product, overlap = product - center * state["score_sum"], overlap - center * state["change_sum"]
        return product / self.scale[j], overlap / self.scale[j], squares / self.scale[j] ** 2

    def add(self, j: int, step: float, weights: Floats, change: Floats) -> None:
        rows, values = self.entries(j)
        state, step = self.state, step / self.scale[j]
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
