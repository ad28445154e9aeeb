"""Sums over many ranges of a sequence, by additions alone.

A difference of running totals would lose a small sum to rounding wherever large terms come before it. Here a range is
the end of one block, some whole blocks and the start of another, and the whole blocks are two entries of a disjoint
sparse table. The additions are listed once, a few for each term and each range. Run backward, the same list gives each
term the sum of the ranges that hold it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...._arrays import Bools, Floats, Ints, unsigned
from ...._compile.jit import compiled, kernel
from ...._matrix.vectors import fill

NOTHING = 0
"""The cell of an empty sum. The terms have the cells after it."""
_BLOCK = 16  # the table over the blocks then has fewer entries than there are terms, up to a million of them


class Additions(NamedTuple):
    """The last cells of a table are each the sum of two earlier ones."""

    cells: int
    left: Ints
    right: Ints
    results: Ints
    """The cell of each range."""


@compiled
def add_forward(additions: Additions, table: Floats) -> None:
    """Complete a table whose first cells hold 0 and the terms."""
    start = additions.cells - len(additions.left)
    for k in range(len(additions.left)):
        table[unsigned(start + k)] = table[unsigned(additions.left[k])] + table[unsigned(additions.right[k])]


@compiled
def add_backward(additions: Additions, values: Floats, table: Floats) -> None:
    """From a value for each range, give each cell the sum over the ranges that use it."""
    fill(table, 0.0)
    for i in range(len(values)):
        table[unsigned(additions.results[i])] += values[i]
    start = additions.cells - len(additions.left)
    for k in range(len(additions.left) - 1, -1, -1):
        value = table[unsigned(start + k)]
        table[unsigned(additions.left[k])] += value
        table[unsigned(additions.right[k])] += value


_add_backward = kernel(add_backward)


class Planner:
    """Lists additions. Its methods take cells and return cells."""

    def __init__(self, terms: int) -> None:
        self._given = self._cells = terms + 1
        self._operands = [np.empty((2, 0), np.int64)]

    def add(self, left: Ints, right: Ints) -> Ints:
        needed = (left != NOTHING) & (right != NOTHING)
        sums = self._number(needed, np.maximum(left, right))
        self._operands.append(np.array([left[needed], right[needed]]))
        return sums

    def running(self, terms: Ints, restarts: Bools) -> Ints:
        """The total up to each term, from the last restart."""
        sums, later = self._number(~restarts, terms), np.flatnonzero(~restarts)
        self._operands.append(np.array([sums[later - 1], terms[later]]))
        return sums

    def ranges(self, terms: Ints, first: Ints, last: Ints) -> Ints:
        """The sums from `first` to `last`, both included."""
        sums = np.full(len(first), NOTHING)
        short, long = (first <= last) & (first // _BLOCK == last // _BLOCK), first // _BLOCK < last // _BLOCK
        sums[short] = self._halves(terms, first[short], last[short])
        first, last = first[long], last[long]
        heads, tails = self._within_blocks(terms, _BLOCK)
        between = self._halves(tails[::_BLOCK], first // _BLOCK + 1, last // _BLOCK - 1)
        sums[long] = self.add(self.add(tails[first], between), heads[last])
        return sums

    def finish(self, results: Ints) -> Additions:
        """The additions that these results need."""
        left, right = np.hstack(self._operands)
        uses = np.empty(self._cells)
        _add_backward(Additions(self._cells, left.copy(), right.copy(), results), np.ones(len(results)), uses)
        uses[: self._given] = 1
        kept, renumbered = uses[self._given :] > 0, np.cumsum(uses > 0, dtype=np.int64) - 1
        return Additions(int(renumbered[-1]) + 1, renumbered[left[kept]], renumbered[right[kept]], renumbered[results])

    def _halves(self, terms: Ints, first: Ints, last: Ints) -> Ints:
        """Each range is cut where its ends' binary digits first differ, into the end and the start of two blocks."""
        sums = np.full(len(first), NOTHING)
        sums[first == last] = terms[first[first == last]]
        levels = np.where(first < last, np.frexp(first ^ last)[1], 0)
        for level in np.unique(levels[levels > 0]).tolist():
            (heads, tails), chosen = self._within_blocks(terms, 2 ** (level - 1)), levels == level
            sums[chosen] = self.add(tails[first[chosen]], heads[last[chosen]])
        return sums

    def _within_blocks(self, terms: Ints, size: int) -> tuple[Ints, Ints]:
        """The sums from the start of each term's block to the term, and from the term to the block's end."""
        starts = np.arange(len(terms)) % size == 0
        ends = np.roll(starts, -1)
        return self.running(terms, starts), self.running(terms[::-1], ends[::-1])[::-1]

    def _number(self, new: Bools, others: Ints) -> Ints:
        cells = np.where(new, self._cells - 1 + np.cumsum(new), others)
        self._cells += int(new.sum())
        return cells
