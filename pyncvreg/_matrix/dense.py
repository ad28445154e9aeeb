"""Dense matrices, used in place: any numeric type, C or Fortran order, in memory or mapped from a file."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arrays import MEGABYTE, Floats, Ints, aligned_empty, aligned_zeros, blocks, new_state, padded
from .._compile.intrinsics import untyped
from .._compile.jit import compiled_methods, compiled_with
from .._compile.lanes import Lanes, lanewise
from .._running.tasks import checkpoint, map_blocks
from .base import (
    TILE_BYTES,
    Blocks,
    ColumnSummary,
    CopiedColumns,
    Design,
    Matrix,
    Subset,
    add_products,
    as_slice,
    blank_gram,
)
from .dense_kernels import CACHE_STATE, DenseColumns, summarize_columns
from .rounding import discount_rounding, epsilon_of
from .sketch import Sketch, blank_sketch, new_probe, own_sketch
from .vectors import add_scaled, fill

# Several dense columns at once, in compiled code. Four share each pass over the vectors.


@compiled_methods
class DenseBlocks(NamedTuple):
    """Implements `Blocks`."""

    columns: DenseColumns
    move: Floats
    """Scratch space for the move of a block's linear predictor."""

    def begin_updates(self, output: int, weights: Floats, score: Floats) -> None:
        pass

    def products(self, block: Ints, output: int, weights: Floats, score: Floats, change: Floats, out: Floats) -> None:
        columns, n, k = self.columns, len(change), 0
        cache, slots = columns.cache, columns.slots
        while self.has_four(block, k):
            a, b = cache[slots[block[k]]], cache[slots[block[k + 1]]]
            c, d = cache[slots[block[k + 2]]], cache[slots[block[k + 3]]]
            out[k], out[k + 1], out[k + 2], out[k + 3] = _four_products(a, b, c, d, weights, score, change, n)
            k += 4
        while k < len(block):
            out[k] = _product(cache[columns.slot(block[k], 0)], weights, score, change, n)
            k += 1

    def add(self, block: Ints, steps: Floats, output: int, weights: Floats, change: Floats) -> float:
        columns, move, n, last, k = self.columns, self.move, len(change), len(block) - 1, 0
        cache, slots = columns.cache, columns.slots
        if last == 0:
            return _add_column(change, steps[0], cache[columns.slot(block[0], 0)], weights, n)
        while self.has_four(block[:last], k):
            a, b = cache[slots[block[k]]], cache[slots[block[k + 1]]]
            c, d = cache[slots[block[k + 2]]], cache[slots[block[k + 3]]]
            _add_four(move, 1.0 if k else 0.0, steps[k], a, steps[k + 1], b, steps[k + 2], c, steps[k + 3], d, n)
            k += 4
        if k == 0:
            fill(move, 0.0)
        while k < last:
            add_scaled(move, steps[k], cache[columns.slot(block[k], 0)], n)
            k += 1
        return _add_move(change, move, steps[last], cache[columns.slot(block[last], 0)], weights, n)

    def end_updates(self, output: int, change: Floats) -> None:
        pass

    @compiled_with(forceinline=True)
    def has_four(self, block: Ints, k: int) -> bool:
        """Whether the next four columns are all in the cache."""
        slots = self.columns.slots
        if k + 4 > len(block):
            return False
        return (slots[block[k]] | slots[block[k + 1]] | slots[block[k + 2]] | slots[block[k + 3]]) >= 0


@lanewise("sum")
def _product(column: Lanes, weights: Lanes, score: Lanes, change: Lanes) -> Lanes:
    return column * (score - weights * change)


@lanewise("sum", "sum", "sum", "sum")
def _four_products(
    a: Lanes, b: Lanes, c: Lanes, d: Lanes, weights: Lanes, score: Lanes, change: Lanes
) -> tuple[Lanes, ...]:
    residual = score - weights * change
    return a * residual, b * residual, c * residual, d * residual


@lanewise()
def _add_four(
    move: Lanes, kept: Lanes, p: Lanes, a: Lanes, q: Lanes, b: Lanes, r: Lanes, c: Lanes, s: Lanes, d: Lanes
) -> None:
    move.assign(kept * move + p * a + q * b + r * c + s * d)


@lanewise("sum")
def _add_column(change: Lanes, step: Lanes, column: Lanes, weights: Lanes) -> Lanes:
    move = step * column
    change.assign(change + move)
    return weights * move * move


@lanewise("sum")
def _add_move(change: Lanes, move: Lanes, step: Lanes, column: Lanes, weights: Lanes) -> Lanes:
    whole = move + step * column
    change.assign(change + whole)
    return weights * whole * whole


# The matrix and its standardized view.


_FEWEST_COLUMNS_TO_SKETCH = 256
_ENTRIES_PER_CHUNK = 2**21
_NO_SKETCH, _NO_CODES = blank_sketch(0, 0)


class DenseMatrix(Matrix):
    def __init__(self, array: NDArray[Any], *, epsilon: Floats | float = 0.0, sketched: bool = False) -> None:
        """Where the array was put together from narrower types, `epsilon` gives each column's `epsilon_of` its own."""
        self.epsilon = np.maximum(epsilon, own) if (own := epsilon_of(array.dtype)) else epsilon
        if array.dtype == np.bool_:
            array = array.view(np.int8)
        elif not array.dtype.isnative or array.dtype.char in "eg":
            array = array.astype(np.float64)
        if not (array.flags.forc and array.flags.aligned):
            array = np.array(array, order="K")
        self.array = array.view(np.ndarray)
        self.array.flags.writeable = False
        self.shape = (array.shape[0], array.shape[1])
        self.entries, self.nbytes = array.size, array.nbytes
        self.by_column = bool(array.flags.f_contiguous)
        self.values = self.array.T if self.by_column else self.array
        self.sketch = _NO_SKETCH
        self.is_for_fitting = sketched
        self.first_gram: tuple[tuple[Any, ...], Floats] | None = None
        """With what it was made from. Folds and permutations ask for the same one again."""
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (self.array, self.is_for_fitting, self.epsilon)

    def take(self, rows: Ints) -> Matrix:
        return DenseMatrix(self.block(rows, slice(None)), epsilon=self.epsilon)

    def copy(self) -> Matrix:
        return DenseMatrix(self.array.copy(order="K"), epsilon=self.epsilon)

    def for_fitting(self) -> Matrix:
        return self if self.is_for_fitting else DenseMatrix(self.array, epsilon=self.epsilon, sketched=True)

    def working_bytes(self) -> int:
        return 0 if self.array.dtype == np.int8 or self.shape[1] < _FEWEST_COLUMNS_TO_SKETCH else self.entries

    def bare(self) -> Matrix:
        return DenseMatrix(self.array, epsilon=self.epsilon)

    def summarize(self, shares: Floats, target: Floats, threads: int = 1) -> ColumnSummary:
        n, p = self.shape
        # The first summary draws the sketch too, while each column is at hand.
        with self._lock:
            if self.is_for_fitting and self.sketch is _NO_SKETCH and p >= _FEWEST_COLUMNS_TO_SKETCH:
                if self.array.dtype == np.int8:
                    sketch, codes = own_sketch(self.values, self.by_column, p), _NO_CODES
                else:
                    sketch, codes = blank_sketch(n, p)
                summary = self._summarize(shares, target, threads, sketch, codes)
                self.sketch = sketch
                return summary
        return self._summarize(shares, target, threads, _NO_SKETCH, _NO_CODES)

    def _summarize(
        self, shares: Floats, target: Floats, threads: int, sketch: Sketch, codes: NDArray[np.int8]
    ) -> ColumnSummary:
        n, p = self.shape
        summary = ColumnSummary(np.empty(p), np.empty(p), np.empty(p))
        width = 1 if self.by_column else _tile_width(n, p, self.array.itemsize)
        chunk = max(1, _ENTRIES_PER_CHUNK // (n * width)) * width

        def summarize_chunk(first: int) -> None:
            # An odd number of cache lines between rows keeps them from evicting each other.
            tile = aligned_empty(width, padded(n) | 8)
            last = min(first + chunk, p)
            summarize_columns(self.values, self.by_column, first, last, shares, target, tile, summary, sketch, codes)

        map_blocks(summarize_chunk, range(0, p, chunk), threads)
        discount_rounding(self, self.epsilon, shares, summary)
        return summary

    def block(self, rows: Ints | slice, columns: Ints | slice) -> NDArray[Any]:
        if self.by_column and isinstance(columns, slice) and not isinstance(rows, slice):
            return self.values[columns].take(rows, axis=1).T
        if isinstance(rows, slice) or isinstance(columns, slice):
            return self.array[rows, columns]
        return self.values[np.ix_(columns, rows)].T if self.by_column else self.values[np.ix_(rows, columns)]

    def columns(self, columns: Ints) -> Floats:
        return self.array[:, columns].astype(np.float64, copy=False)

    def times(self, columns: Ints, coefficients: Floats, rows: Ints | None = None) -> Floats:
        n = self.shape[0] if rows is None else len(rows)
        result = np.empty((n, *coefficients.shape[1:]))
        for part in blocks(n, len(columns)):
            np.matmul(
                self.block(part if rows is None else rows[part], as_slice(columns)), coefficients, out=result[part]
            )
        return result

    def first_nonfinite(self) -> tuple[int, int, float] | None:
        if self.array.dtype.kind != "f":
            return None
        for part in blocks(*self.values.shape):
            finite = np.isfinite(self.values[part])
            if not finite.all():
                outer, inner = np.argwhere(~finite)[0].tolist()
                row, column = (inner, part.start + outer) if self.by_column else (part.start + outer, inner)
                return row, column, float(self.array[row, column])
        return None

    def standardized(self, rows: Ints | None, center: Floats, scale: Floats) -> Design:
        return DenseDesign(rows, self.shape[0] if rows is None else len(rows), center, scale, self)


def _restore(array: NDArray[Any], sketched: bool, epsilon: Floats | float = 0.0) -> DenseMatrix:
    return DenseMatrix(array, epsilon=epsilon, sketched=sketched)


def _tile_width(n: int, p: int, itemsize: int) -> int:
    """Columns to transpose at once: a cache line of each row at least, and more while they stay in cache."""
    in_cache = min(128, TILE_BYTES // (8 * n))
    affordable = max(1, p * itemsize // 64)
    return min(p, max(in_cache, min(128 // itemsize, affordable)))


def _same(one: NDArray[Any] | None, other: NDArray[Any] | None) -> bool:
    return one is other if one is None or other is None else np.array_equal(one, other)


@dataclass(frozen=True)
class DenseDesign(Design):
    matrix: DenseMatrix

    def columns(self, columns: Ints) -> Floats:
        return self._block(slice(None), columns)

    def times(self, columns: Ints, coefficients: Floats) -> Floats:
        result = np.empty((self.n, *coefficients.shape[1:]))
        for part in blocks(self.n, len(columns)):
            result[part] = self._block(part, columns) @ coefficients
        return result

    def transpose_times(self, vectors: Floats, columns: Ints | None = None) -> Floats:
        if vectors.ndim == 1 and columns is None:
            return self._products(vectors)
        result = np.zeros((self.p if columns is None else len(columns), *vectors.shape[1:]))
        for rows, part, tile in self._tiles(columns):
            result[part] += tile.T @ vectors[rows]
        return result

    def weighted_squares(self, weights: Floats, columns: Ints | None = None) -> Floats:
        result = np.zeros((self.p if columns is None else len(columns), *weights.shape[1:]))
        for rows, part, tile in self._tiles(columns):
            result[part] += np.square(tile, out=tile).T @ weights[rows]
        return result

    def gram(self, columns: Ints, weights: Floats | None = None) -> Floats:
        return self._fill_gram(np.zeros((len(columns), len(columns))), columns, weights, 1)

    def padded_gram(self, weights: Floats | None, threads: int) -> Floats:
        matrix, key = self.matrix, (self.rows, weights, self.center, self.scale)
        if matrix.first_gram and all(map(_same, key, matrix.first_gram[0])):
            return matrix.first_gram[1]
        result = blank_gram(self.p)
        self._fill_gram(result[:, : self.p], np.arange(self.p), weights, threads)
        if matrix.is_for_fitting and not matrix.first_gram:
            matrix.first_gram = key, result
        return result

    def subset(self, columns: Ints) -> Subset:
        return CopiedColumns.of(self, columns)

    def blocks(self, outputs: int) -> Blocks:

        return DenseBlocks(self.compiled(), aligned_zeros(self.n))

    def block_grams(self, table: Ints, weights: Floats | None = None) -> Floats:
        count, size = table.shape
        grams, height = np.zeros((count, size, size)), min(self.n, 4096)
        # A tile stays in the cache between its centering and its product.
        for part in blocks(count, 16 * size * height):
            checkpoint()
            columns = table[part].ravel()
            chosen = slice(columns[0], columns[-1] + 1) if (np.diff(columns) == 1).all() else columns
            for start in range(0, self.n, height):
                tile = self._centered(slice(start, start + height), chosen)
                if weights is not None:
                    tile *= np.sqrt(weights[start : start + height, None])
                stack = np.ascontiguousarray(tile.T).reshape(-1, size, len(tile))
                grams[part] += stack @ stack.transpose(0, 2, 1)
        return grams / (self.n * self.scale[table][:, :, None]) / self.scale[table][:, None, :]

    def compiled(self) -> DenseColumns:
        matrix = self.matrix
        # The cache is touched only as it fills. It may grow to the size of X, but a narrow type was chosen
        # to save memory, and gets less.
        budget = matrix.nbytes if matrix.array.itemsize == 8 else min(matrix.nbytes, 384 * MEGABYTE)
        capacity = min(self.p, max(budget, 64 * MEGABYTE) // (8 * self.n))
        state = new_state(CACHE_STATE)
        state["in_scratch"] = -1
        return DenseColumns(
            values=untyped(matrix.array),
            rows=np.arange(self.n) if self.rows is None else self.rows,
            center=self.center,
            scale=self.scale,
            cache=aligned_empty(capacity + 1, padded(self.n)),
            slots=np.full(self.p, -1, np.int32),
            casual_slots=capacity if capacity == self.p else capacity // 4,
            probe=new_probe(matrix.sketch),
            state=state,
        )

    def gram_capacity(self) -> int:
        affordable = int((max(self.matrix.nbytes // 10, 32 * MEGABYTE) / 8) ** 0.5)
        return min(self.p, max(2 * self.n, 256), affordable)

    def prefers_full_gram(self, most_enter: Callable[[], bool]) -> bool:
        size = 8 * self.p**2
        if self.p <= min(self.n, 2000) and size <= max(self.matrix.nbytes // 4, 8 * MEGABYTE):
            return True
        # The cache of those columns would be as large, and their Gram matrix would be formed one slow row at a time.
        return self.p <= self.n and size <= self.matrix.nbytes and most_enter()

    def _fill_gram(self, zeros: Floats, columns: Ints, weights: Floats | None, threads: int) -> Floats:
        chosen = as_slice(columns)

        def tile_of(rows: slice) -> Floats:
            tile = self._centered(rows, chosen)
            if weights is not None:
                tile *= np.sqrt(weights[rows])[:, None]
            return tile

        result = add_products(zeros, tile_of, self.n, threads)
        result /= self.n * self.scale[chosen]
        result /= self.scale[chosen][:, None]
        return result

    def _block(self, rows: slice, columns: Ints | slice) -> Floats:
        tile = self._centered(rows, columns)
        tile /= self.scale[columns]
        return tile

    def _centered(self, rows: slice, columns: Ints | slice) -> Floats:
        block = self.matrix.block(rows if self.rows is None else self.rows[rows], columns)
        is_own_copy = block.flags.writeable and block.dtype == np.float64
        return np.subtract(block, self.center[columns], out=block if is_own_copy else None)

    def _tiles(self, columns: Ints | None) -> Iterator[tuple[slice, slice, Floats]]:
        """Standardized pieces of X, with their rows and their positions among `columns`."""
        height = min(self.n, 4096)
        for part in blocks(self.p if columns is None else len(columns), height):
            checkpoint()
            for start in range(0, self.n, height):
                rows = slice(start, start + height)
                yield rows, part, self._block(rows, part if columns is None else columns[part])

    def _products(self, vector: Floats) -> Floats:
        """X'vector in one pass, with no copy of X."""
        n = self.matrix.shape[0]
        target = np.zeros(n)
        target[slice(None) if self.rows is None else self.rows] = vector
        summary = self.matrix.summarize(np.full(n, 1 / n), target)
        return (summary.product + (summary.mean - self.center) * vector.sum()) / self.scale
