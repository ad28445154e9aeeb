"""Improving a subset for least squares by exchanging one column at a time. Columns and the target have norm 1."""

from __future__ import annotations

import functools

import numpy as np

from ...._arrays import MEGABYTE, Floats, Ints, State
from ...._running.lapack import dpstrf
from ...._running.tasks import checkpoint
from ..blocks import Block

_LEAST_GAIN, _LEAST_PIVOT = 1e-13, 1e-9
_LARGEST_TABLE = 128 * MEGABYTE


class Exchanges:
    def __init__(self, block: Block, k: int) -> None:
        self.block, self.k, self.scores = block, k, block.transpose_times(block.target)
        self.products = functools.lru_cache(2 * k)(self._products)

    @staticmethod
    def are_affordable(block: Block, k: int) -> bool:
        return 8 * k * len(block.columns) <= _LARGEST_TABLE

    def improve(self, chosen: Ints, effort: State) -> tuple[float, Ints]:
        """The norm of the residual, and columns that no addition or exchange improves. Each takes one iteration."""
        if len(chosen):
            _, pivots, rank, _ = dpstrf(self._table(chosen)[:, chosen], tol=_LEAST_PIVOT)
            chosen = chosen[pivots[:rank] - 1]
        best = np.inf, chosen
        while True:
            checkpoint()
            table = self._table(chosen)
            inverse = np.linalg.inv(table[:, chosen])
            slopes = inverse @ self.scores[chosen]
            noise = float(np.linalg.norm(self.block.target - self.block.times(self.block.spread(chosen, slopes))))
            # Among nearly dependent columns a promised gain can be rounding.
            if not noise < best[0]:
                return best
            best = noise, chosen
            if effort["budget"] <= 0 or (better := self._best_change(chosen, table, inverse, slopes)) is None:
                return best
            chosen = better
            effort["budget"] -= 1

    def _best_change(self, chosen: Ints, table: Floats, inverse: Floats, slopes: Floats) -> Ints | None:
        """A column gains its score squared, over the part of it that the others leave unexplained."""
        weights = inverse @ table
        scores, unexplained = self.scores - slopes @ table, 1 - np.einsum("ij,ij->j", table, weights)
        gain, better = _LEAST_GAIN, None
        if len(chosen) < self.k:
            gains = _gains(scores, unexplained, chosen)
            if gains.max() > gain:
                return np.append(chosen, gains.argmax())
        for position, (row, slope, variance) in enumerate(zip(weights, slopes, inverse.diagonal(), strict=True)):
            gains = _gains(scores + slope / variance * row, unexplained + row**2 / variance, chosen)
            if (net := gains.max() - slope**2 / variance) > gain:
                gain, better = net, np.append(np.delete(chosen, position), gains.argmax())
        return better

    def _table(self, chosen: Ints) -> Floats:
        """The products of these columns with all."""
        return np.array([*map(self.products, chosen.tolist())]).reshape(len(chosen), len(self.scores))

    def _products(self, position: int) -> Floats:
        checkpoint()
        return self.block.transpose_times(self.block.transposed(np.array([position]))[0])


def _gains(scores: Floats, unexplained: Floats, chosen: Ints) -> Floats:
    gains = scores**2 / np.where(unexplained > _LEAST_PIVOT, unexplained, np.inf)
    gains[chosen] = 0.0
    return gains
