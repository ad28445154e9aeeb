"""SciPy sparse matrices. Centering would fill them in, so it is applied to the results instead.

That subtraction would cancel for a column that lies far from zero beside its spread. But such a column has next to no
zeros, and one with an entry in every row is centered entry by entry, as it is read.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from .._arrays import Bools, Floats, Ints, blocks, new_state, unsigned
from .._compile.jit import compiled_methods
from .._running.tasks import map_blocks
from .base import Blocks, ColumnSummary, CopiedColumns, Design, Matrix, Subset, per_column
from .rounding import discount_rounding, epsilon_of
from .sparse_kernels import UPDATE_STATE, SparseColumns, summarize_columns
from .vectors import total

# Several sparse columns at once, in compiled code, at a cost that follows their stored entries.


@compiled_methods
class SparseBlocks(NamedTuple):
    """Implements `Blocks`. The part of a change that is the same in every row waits in `shifts`."""

    columns: SparseColumns
    move: Floats
    """Scratch space, which is zero between calls."""
    shifts: Floats
    """For each output, like the two below."""
    weight_sums: Floats
    residual_sums: Floats

    def begin_updates(self, output: int, weights: Floats, score: Floats) -> None:
        self.shifts[output], self.weight_sums[output], self.residual_sums[output] = 0.0, total(weights), total(score)

    def products(self, block: Ints, output: int, weights: Floats, score: Floats, change: Floats, out: Floats) -> None:
        columns, shift = self.columns, self.shifts[output]
        for k in range(len(block)):
            rows, values = columns.entries(block[k])
            inside, outside = self.centers(block[k])
            product = 0.0
            for entry in range(len(rows)):
                i = unsigned(rows[entry])
                product += (values[entry] - inside) * (score[i] - weights[i] * (change[i] + shift))
            out[k] = (product - outside * self.residual_sums[output]) / columns.scale[block[k]]

    def add(self, block: Ints, steps: Floats, output: int, weights: Floats, change: Floats) -> float:
        columns, move, shift = self.columns, self.move, 0.0
        for k in range(len(block)):
            rows, values = columns.entries(block[k])
            inside, outside = self.centers(block[k])
            step = steps[k] / columns.scale[block[k]]
            shift -= step * outside
            for entry in range(len(rows)):
                move[unsigned(rows[entry])] += step * (values[entry] - inside)
        weighted = squares = 0.0
        for k in range(len(block)):
            rows = columns.entries(block[k])[0]
            for entry in range(len(rows)):
                i = unsigned(rows[entry])
                change[i] += move[i]
                weighted += weights[i] * move[i]
                squares += weights[i] * move[i] * move[i]
                move[i] = 0.0
        self.shifts[output] += shift
        self.residual_sums[output] -= weighted + shift * self.weight_sums[output]
        return squares + shift * (2 * weighted + shift * self.weight_sums[output])

    def end_updates(self, output: int, change: Floats) -> None:
        shift = self.shifts[output]
        for i in range(len(change)):
            change[i] += shift

    def centers(self, j: int) -> tuple[float, float]:
        """What to subtract from each entry, and what from the result. A full column can lie far from zero."""
        columns = self.columns
        is_full = columns.starts[j + 1] - columns.starts[j] == len(self.move)
        return (columns.center[j], 0.0) if is_full else (0.0, columns.center[j])


# The matrix and its standardized view.


_COLUMNS_PER_CHUNK = 2**16
_MOST_ENTRIES_TO_COPY, _MOST_PRODUCTS_OF_A_COPY = 2**19, 2**26
_DISTANT = 8  # spreads from zero, within which centering the result costs less than two digits
_TOO_DISTANT_FOR_GAPS = 1000


class SparseMatrix(Matrix):
    epsilon: Floats | float = 0.0

    def __init__(self, matrix: Any, *, epsilon: Floats | float = 0.0) -> None:
        """`epsilon` is as for `DenseMatrix`."""
        self.epsilon = np.maximum(epsilon, epsilon_of(matrix.dtype))
        csc = scipy.sparse.csc_array(matrix, dtype=np.float64)
        if not csc.has_canonical_format:
            csc = csc.copy()
            csc.sum_duplicates()
        self.csc = csc
        self.shape = (csc.shape[0], csc.shape[1])
        self.entries = csc.nnz
        self.nbytes = csc.data.nbytes + csc.indices.nbytes + csc.indptr.nbytes

    def take(self, rows: Ints) -> Matrix:
        return SparseMatrix(self.csc[rows], epsilon=self.epsilon)

    def copy(self) -> Matrix:
        return SparseMatrix(self.csc.copy(), epsilon=self.epsilon)

    def summarize(self, shares: Floats, target: Floats, threads: int = 1) -> ColumnSummary:
        csc, p = self.csc, self.shape[1]
        summary = ColumnSummary(np.empty(p), np.empty(p), np.empty(p))
        target_sum = float(target.sum())

        def summarize_chunk(first: int) -> None:
            last = min(first + _COLUMNS_PER_CHUNK, p)
            summarize_columns(csc.indptr, csc.indices, csc.data, first, last, shares, target, target_sum, summary)

        map_blocks(summarize_chunk, range(0, p, _COLUMNS_PER_CHUNK), threads)
        discount_rounding(self, self.epsilon, shares, summary)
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
        # Kernels read a full column as a dense one, and choosing rows may have shuffled its entries.
        if (np.diff(csc.indptr) == csc.shape[0]).any():
            csc.sort_indices()
        far = np.flatnonzero(np.abs(center) > _TOO_DISTANT_FOR_GAPS * scale)
        return SparseDesign(rows, csc.shape[0], center, scale, _without_gaps(csc, far))


def _without_gaps(csc: Any, columns: Ints) -> Any:
    """With these columns' zeros stored. They have any only if those rows are very few, or weigh next to nothing."""
    n, p = csc.shape
    columns = columns[csc.indptr[columns + 1] - csc.indptr[columns] < n]
    if not len(columns):
        return csc
    stored = csc.tocoo()
    gap_rows, gap_columns = np.nonzero(csc[:, columns].toarray() == 0)
    places = np.append(stored.row, gap_rows), np.append(stored.col, columns[gap_columns])
    return scipy.sparse.csc_array((np.append(stored.data, np.zeros(len(gap_rows))), places), (n, p))


@dataclass(frozen=True)
class SparseDesign(Design):
    csc: Any

    def columns(self, columns: Ints) -> Floats:
        return (self.csc[:, columns].toarray() - self.center[columns]) / self.scale[columns]

    def times(self, columns: Ints, coefficients: Floats) -> Floats:
        csc, center, scale = self._chosen(columns, coefficients)
        raw = coefficients / scale
        return csc @ raw - center.ravel() @ raw

    def transpose_times(self, vectors: Floats, columns: Ints | None = None) -> Floats:
        csc, center, scale = self._chosen(columns, vectors)
        products = (csc.T @ vectors - center * vectors.sum(axis=0)) / scale
        return self._mended(products, self.transpose_times, vectors) if columns is None else products

    def weighted_squares(self, weights: Floats, columns: Ints | None = None) -> Floats:
        csc, center, scale = self._chosen(columns, weights)
        squares = csc.power(2).T @ weights - 2 * center * (csc.T @ weights) + center**2 * weights.sum(axis=0)
        squares /= scale**2
        return self._mended(squares, self.weighted_squares, weights) if columns is None else squares

    def gram(self, columns: Ints, weights: Floats | None = None) -> Floats:
        if self._is_small(columns):
            return CopiedColumns.of(self, columns).gram(np.arange(len(columns)), weights)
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
        if self._is_small(columns):
            return CopiedColumns.of(self, columns)
        return SparseDesign(self.rows, self.n, self.center[columns], self.scale[columns], self.csc[:, columns])

    def blocks(self, outputs: int) -> Blocks:

        return SparseBlocks(self.compiled(), np.zeros(self.n), *np.zeros((3, outputs)))

    def block_grams(self, table: Ints, weights: Floats | None = None) -> Floats:
        (count, size), weights = table.shape, np.ones(self.n) if weights is None else weights
        csc, center, scale = self._chosen(table.ravel(), weights)
        # With rows of its own for each block, one product gives every Gram matrix and nothing else.
        stored = csc.tocoo()
        rows = np.unique(stored.col // size * np.int64(self.n) + stored.row, return_inverse=True)[1]
        apart = scipy.sparse.csc_array(
            (stored.data * np.sqrt(weights)[stored.row], (rows, stored.col)), (len(rows), table.size)
        )
        products, grams = (apart.T @ apart).tocoo(), np.zeros((count, size, size))
        grams[products.row // size, products.row % size, products.col % size] = products.data
        sums, center, scale = (values.reshape(count, size, 1) for values in (csc.T @ weights, center, scale))
        grams -= center * (sums - center * weights.sum()).transpose(0, 2, 1) + sums * center.transpose(0, 2, 1)
        return grams / (self.n * scale) / scale.transpose(0, 2, 1)

    def compiled(self) -> SparseColumns:
        csc = self.csc
        return SparseColumns(csc.indptr, csc.indices, csc.data, self.center, self.scale, new_state(UPDATE_STATE))

    def gram_capacity(self) -> int:
        return 0

    @cached_property
    def _distant(self) -> Bools:
        """The columns to center entry by entry."""
        return (np.diff(self.csc.indptr) == self.n) & (np.abs(self.center) > _DISTANT * self.scale)

    def _is_small(self, columns: Ints) -> bool:
        """Whether arithmetic on a dense copy costs less than SciPy's overhead on sparse matrices."""
        entries = self.n * len(columns)
        return entries <= _MOST_ENTRIES_TO_COPY and entries * len(columns) <= _MOST_PRODUCTS_OF_A_COPY

    def _chosen(self, columns: Ints | None, like: Floats) -> tuple[Any, Floats, Floats]:
        """The columns, what remains to subtract from them, and their scales. All of X is too much to copy."""
        if columns is None:
            return self.csc, per_column(self.center, like), per_column(self.scale, like)
        csc, center = self.csc[:, columns], self.center[columns]
        for k in np.flatnonzero(self._distant[columns]):
            csc.data[csc.indptr[k] : csc.indptr[k + 1]] -= center[k]
            center[k] = 0.0
        return csc, per_column(center, like), per_column(self.scale[columns], like)

    def _mended(self, result: Floats, operation: Callable[[Floats, Ints], Floats], vectors: Floats) -> Floats:
        """The result for all the columns, with the distant ones' done again."""
        distant = np.flatnonzero(self._distant)
        for part in blocks(len(distant), self.n):
            result[distant[part]] = operation(vectors, distant[part])
        return result
