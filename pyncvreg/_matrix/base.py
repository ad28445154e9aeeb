"""What a storage type provides, and the parts that they all share."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from .._arrays import MEGABYTE, Bools, Floats, Ints, aligned_zeros, blocks, padded
from .._running.tasks import iterate_blocks, map_blocks

# Gram matrices, summed over bands of rows in an order that does not depend on the number of threads.


TILE_BYTES = MEGABYTE // 2
_PANEL = 256
_MOST_COLUMNS_AT_ONCE = 4 * _PANEL


def blank_gram(size: int) -> Floats:
    """Zeros, with rows padded for kernels. An odd number of cache lines keeps them from evicting each other."""
    return aligned_zeros(size, padded(size) | 8)


def add_products(result: Floats, tile_of: Callable[[slice], Floats], n: int, threads: int = 1) -> Floats:
    """Add T'T to a symmetric matrix, where `tile_of` gives any band of T's n rows."""
    size = len(result)
    # Few enough rows to stay in cache, and enough for BLAS to reach its speed.
    height = max(512, TILE_BYTES // (8 * max(size, 1)))
    bands = [slice(start, start + height) for start in range(0, n, height)]
    if size <= _MOST_COLUMNS_AT_ONCE:
        for product in iterate_blocks(lambda rows: _own_product(tile_of(rows)), bands, threads):
            result += product
        return result
    # A temporary of the whole size would cost more than its arithmetic, so one triangle is filled panel by panel.
    panels = [slice(start, start + _PANEL) for start in range(0, size, _PANEL)]
    for rows in bands:
        map_blocks(partial(_add_panel, result, tile_of(rows)), panels[::-1], threads)
    for panel in panels:
        result[: panel.start, panel] = result[panel, : panel.start].T
    return result


def _own_product(tile: Floats) -> Floats:
    return tile.T @ tile


def _add_panel(result: Floats, tile: Floats, panel: slice) -> None:
    result[panel, : panel.start] += tile[:, panel].T @ tile[:, : panel.start]
    result[panel, panel] += _own_product(tile[:, panel])


# What a storage type provides: the user's matrix, its standardized view, and that view for kernels.


# A column whose spread is this small beside its mean differs from a constant by rounding alone.
_CONSTANT_TOLERANCE = 1e-13


class ColumnSummary(NamedTuple):
    """Weighted statistics of each column. They are NaN for a column that float64 cannot summarize."""

    mean: Floats
    sd: Floats
    product: Floats
    """sum((x - mean) * target)"""

    def varies(self) -> Bools:
        """A column that is constant up to the rounding of a narrower type has been given an `sd` of 0."""
        return self.sd > _CONSTANT_TOLERANCE * np.abs(self.mean)


class Matrix(ABC):
    """X as the user stored it. It is never changed."""

    shape: tuple[int, int]
    entries: int
    """How many numbers are stored."""
    nbytes: int
    epsilon: Floats | float
    """The relative spacing of each column's numbers, if they were stored in a narrower type than float64."""

    @abstractmethod
    def summarize(self, shares: Floats, target: Floats, threads: int = 1) -> ColumnSummary:
        """One pass over X. `shares` are row weights that sum to 1."""

    @abstractmethod
    def columns(self, columns: Ints) -> Floats:
        """A dense float64 copy of a few columns."""

    @abstractmethod
    def times(self, columns: Ints, coefficients: Floats, rows: Ints | None = None) -> Floats:
        """X[rows, columns] @ coefficients."""

    @abstractmethod
    def first_nonfinite(self) -> tuple[int, int, float] | None:
        """The row, column and value of a NaN or an infinity."""

    @abstractmethod
    def standardized(self, rows: Ints | None, center: Floats, scale: Floats) -> Design:
        """The view (X[rows] - center) / scale."""

    @abstractmethod
    def take(self, rows: Ints) -> Matrix:
        """A copy of some rows."""

    @abstractmethod
    def copy(self) -> Matrix: ...

    def for_fitting(self) -> Matrix:
        """The same matrix, with whatever the fits of one call can share to run faster."""
        return self

    def working_bytes(self) -> int:
        """The memory that `for_fitting` adds."""
        return 0

    def bare(self) -> Matrix:
        """The same matrix, without what `for_fitting` adds."""
        return self


@dataclass(frozen=True)
class Design(ABC):
    """Standardized columns of some rows of X, computed as they are needed. Row vectors follow `rows`."""

    rows: Ints | None
    n: int
    center: Floats
    scale: Floats

    @property
    def p(self) -> int:
        return len(self.center)

    @abstractmethod
    def columns(self, columns: Ints) -> Floats:
        """A dense copy of a few columns."""

    @abstractmethod
    def times(self, columns: Ints, coefficients: Floats) -> Floats:
        """X[:, columns] @ coefficients, for a vector or a matrix."""

    @abstractmethod
    def transpose_times(self, vectors: Floats, columns: Ints | None = None) -> Floats:
        """X[:, columns].T @ vectors, for a vector or a matrix."""

    @abstractmethod
    def weighted_squares(self, weights: Floats, columns: Ints | None = None) -> Floats:
        """(X[:, columns] ** 2).T @ weights, for a vector or a matrix."""

    @abstractmethod
    def gram(self, columns: Ints, weights: Floats | None = None) -> Floats:
        """X[:, columns].T @ diag(weights) @ X[:, columns] / n."""

    @abstractmethod
    def subset(self, columns: Ints) -> Subset:
        """Some columns, made ready for repeated use. That may be a dense copy."""

    @abstractmethod
    def compiled(self) -> Columns:
        """The view for kernels. It has scratch space, so each thread needs its own."""

    @abstractmethod
    def blocks(self, outputs: int) -> Blocks:
        """As `compiled`, for a model that has this many linear predictors and updates several columns at once."""

    @abstractmethod
    def block_grams(self, table: Ints, weights: Floats | None = None) -> Floats:
        """`gram`, for each row of a table of columns."""

    @abstractmethod
    def gram_capacity(self) -> int:
        """The most active columns for which sweeps on their Gram matrix beat sweeps on the columns."""

    def prefers_full_gram(self, most_enter: Callable[[], bool]) -> bool:
        """Whether a linear path is best computed from the Gram matrix of all the columns."""
        return False

    def padded_gram(self, weights: Floats | None, threads: int) -> Floats:
        """That matrix, laid out as by `blank_gram`. Fits may share it, so it must not be changed."""
        raise NotImplementedError


class Subset(Protocol):
    """The operations of `Design` on a fixed set of columns. Positions count within the set."""

    def columns(self, columns: Ints) -> Floats: ...

    def times(self, columns: Ints, coefficients: Floats) -> Floats: ...

    def transpose_times(self, vectors: Floats, columns: Ints | None = None) -> Floats: ...

    def weighted_squares(self, weights: Floats, columns: Ints | None = None) -> Floats: ...

    def gram(self, columns: Ints, weights: Floats | None = None) -> Floats: ...


class Columns(Protocol):
    """Standardized columns, one at a time, in compiled code.

    Between `begin_updates` and `end_updates`, a storage type may put off part of each `add`; only
    the moments see the change in the linear predictor as it should be.
    """

    def watch(self, vector: Floats) -> None:
        """Note the vector that `product` and `bound_products` are about to be asked about."""

    def product(self, j: int, vector: Floats) -> float:
        """x_j'vector."""

    def bound_products(self, batch: Ints, vector: Floats, bounds: Floats) -> None:
        """For each column of the batch, an upper bound on |x_j'vector|, or failing a cheaper one, its value."""

    def keep(self, j: int) -> None:
        """Note that the column will be used again and again."""

    def begin_updates(self, weights: Floats, score: Floats, change: Floats) -> None: ...

    def moments(self, j: int, weights: Floats, score: Floats, change: Floats) -> tuple[float, float, float]:
        """The sums of x_j * score, of x_j * weights * change and of x_j**2 * weights."""

    def moments_before(
        self, j: int, following: int, weights: Floats, score: Floats, change: Floats
    ) -> tuple[float, float, float]:
        """`moments`, in a sweep that adds no column but j before it asks again, most likely about `following`."""

    def add(self, j: int, step: float, weights: Floats, change: Floats) -> None:
        """change += step * x_j."""

    def end_updates(self, change: Floats) -> None: ...


class Blocks(Protocol):
    """Standardized columns, a block at a time, in compiled code.

    Each output of a model has its own score and change. Between `begin_updates` and `end_updates`, a storage type may
    put off part of each `add`. `products` takes the change to have been zero at the beginning.
    """

    @property
    def columns(self) -> Columns: ...

    def begin_updates(self, output: int, weights: Floats, score: Floats) -> None: ...

    def products(self, block: Ints, output: int, weights: Floats, score: Floats, change: Floats, out: Floats) -> None:
        """x_j'(score - weights * change), for each column of the block."""

    def add(self, block: Ints, steps: Floats, output: int, weights: Floats, change: Floats) -> float:
        """change += X[:, block] @ steps. Returns the weighted sum of the squares of that move."""

    def end_updates(self, output: int, change: Floats) -> None: ...


def per_column(values: Floats, like: Floats) -> Floats:
    """`values` shaped to broadcast along the first axis of an array."""
    return values if like.ndim == 1 else values[:, None] if like.ndim == 2 else values[:, None, None]


# A dense copy of some standardized columns.


def as_slice(columns: Ints) -> Ints | slice:
    """The first few in order can be had without a copy."""
    return slice(len(columns)) if (columns == np.arange(len(columns))).all() else columns


@dataclass(frozen=True)
class CopiedColumns:
    """Implements `Subset`."""

    values: Floats
    """A row for each standardized column."""

    @classmethod
    def of(cls, design: Design, columns: Ints) -> CopiedColumns:
        return cls(np.ascontiguousarray(design.columns(columns).T))

    def columns(self, columns: Ints) -> Floats:
        return self.values[columns].T

    def times(self, columns: Ints, coefficients: Floats) -> Floats:
        values = self._through(columns)
        spread = np.zeros((len(values), *coefficients.shape[1:]))
        np.add.at(spread, columns, coefficients)
        return (spread.T @ values).T

    def transpose_times(self, vectors: Floats, columns: Ints | None = None) -> Floats:
        return self.values @ vectors if columns is None else (self._through(columns) @ vectors)[columns]

    def weighted_squares(self, weights: Floats, columns: Ints | None = None) -> Floats:
        values = self.values if columns is None else self._through(columns)
        squares = [np.square(values[part]) @ weights for part in blocks(len(values), 16 * len(weights))]
        return np.concatenate([weights[:0], *squares])[slice(None) if columns is None else columns]

    def gram(self, columns: Ints, weights: Floats | None = None) -> Floats:
        n, chosen = self.values.shape[1], as_slice(columns)

        def tile_of(rows: slice) -> Floats:
            tile = self.values[chosen, rows]
            return (tile if weights is None else tile * np.sqrt(weights[rows])).T

        return add_products(np.zeros((len(columns), len(columns))), tile_of, n) / n

    def _through(self, columns: Ints) -> Floats:
        """All up to the last of these, which is quicker to multiply by than to pick from."""
        return self.values[: columns.max(initial=-1) + 1]
