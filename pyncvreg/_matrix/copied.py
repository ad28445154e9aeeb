"""A dense copy of some standardized columns."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._arrays import Floats, Ints, blocks
from .base import Design
from .gram import add_products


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
