"""Polyhedral norms, as the solver "ppdna" takes a penalty: by a value, a proximal map and that map's Jacobian."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Ints
from ..._compile.jit import kernel

_MOST_DUAL_STEPS, _ROUNDING = 200, 1e-15


class Jacobian(NamedTuple):
    """E E', where E has a column of norm 1 for each group of coefficients that move as one. Zeros are in no group."""

    members: Ints
    groups: Ints
    """Each member's column of E, counting up from 0."""
    entries: Floats
    """Each member's entry there."""
    rank: int

    @classmethod
    def of_singles(cls, members: Ints) -> Jacobian:
        return cls(members, np.arange(len(members)), np.ones(len(members)), len(members))

    @classmethod
    def of_runs(cls, order: Ints, levels: Floats, values: Floats, slack: float) -> Jacobian:
        """A group is a run of equal `levels` other than 0. They stand for `values[order]`, which give the signs."""
        count = np.count_nonzero(levels)
        members, groups, entries = np.empty(count, np.int64), np.empty(count, np.int64), np.empty(count)
        return cls(members, groups, entries, _group_runs(order, levels, values, slack, members, groups, entries))

    def after_singles(self, count: int) -> Jacobian:
        """With this many coefficients in front, each of which moves freely."""
        if not count:
            return self
        free = np.arange(count)
        members, groups = np.concatenate([free, self.members + count]), np.concatenate([free, self.groups + count])
        return Jacobian(members, groups, np.concatenate([np.ones(count), self.entries]), self.rank + count)

    def gather(self, vector: Floats) -> Floats:
        """E'vector."""
        return np.bincount(self.groups, self.entries * vector[self.members], self.rank).astype(np.float64, copy=False)

    def spread(self, by_group: Floats, length: int) -> Floats:
        """E by_group."""
        result = np.zeros(length)
        result[self.members] = self.entries * by_group[self.groups]
        return result


class Norm(ABC):
    @abstractmethod
    def value(self, b: Floats) -> float: ...

    @abstractmethod
    def prox(self, x: Floats, strength: float) -> Floats:
        """The b that minimizes strength * value(b) + |b - x|**2 / 2. Its ties and its zeros are exact."""

    @abstractmethod
    def jacobian(self, b: Floats, slack: float = 0.0) -> Jacobian:
        """A generalized Jacobian of `prox`, where that gives b. Values within a share `slack` count as tied."""

    @abstractmethod
    def restricted(self, positions: Ints) -> Norm:
        """The norm of these coefficients, in this order, when the others are zero."""

    def dual(self, x: Floats) -> float:
        """The least strength at which `prox` gives zero.

        The size of `prox` is convex in the strength, and linear on its last piece, so Newton's method ends there.
        """
        strength, b = 0.0, x
        for _ in range(_MOST_DUAL_STEPS):
            if not b.any():
                break
            b = b / np.abs(b).max()
            strength, previous = max(float(x @ b) / self.value(b), strength), strength
            if strength <= previous * (1 + _ROUNDING):
                break
            b = self.prox(x, strength)
        return strength


@dataclass(frozen=True)
class WeightedL1(Norm):
    weights: Floats

    def value(self, b: Floats) -> float:
        return float(self.weights @ np.abs(b))

    def prox(self, x: Floats, strength: float) -> Floats:
        return soft_threshold(x, strength * self.weights)

    def jacobian(self, b: Floats, slack: float = 0.0) -> Jacobian:
        return Jacobian.of_singles(b.nonzero()[0])

    def restricted(self, positions: Ints) -> Norm:
        return WeightedL1(self.weights[positions])


def soft_threshold(x: Floats, by: Floats | float) -> Floats:
    return x - np.minimum(np.maximum(x, -by), by)


@kernel
def _group_runs(
    order: Ints, levels: Floats, values: Floats, slack: float, members: Ints, groups: Ints, entries: Floats
) -> int:
    start = count = rank = 0
    for end in range(1, len(order) + 1):
        if end < len(order) and abs(levels[end] - levels[end - 1]) <= slack * abs(levels[end]):
            continue
        if levels[start] != 0:
            entry = 1 / math.sqrt(end - start)
            for k in range(start, end):
                members[count], groups[count], entries[count] = order[k], rank, math.copysign(entry, values[order[k]])
                count += 1
            rank += 1
        start = end
    return rank


# The L1 norm less Ky Fan's k-norm, which is the sum of the k largest sizes (Gao and Sun, 2010).
#
# What is left is the L1 norm of the other coefficients, so it is zero just where at most k are not.


@dataclass(frozen=True)
class KyFanDifference:
    k: int

    def value(self, b: Floats) -> float:
        return float(np.sort(np.abs(b[b != 0]))[::-1][self.k :].sum())

    def largest(self, b: Floats) -> Ints:
        """The positions of the k largest, or of all the nonzero ones if there are fewer, in increasing order."""
        nonzero = b.nonzero()[0]
        return np.sort(nonzero[np.argsort(-np.abs(b[nonzero]), kind="stable")[: self.k]])

    def majorant(self, b: Floats) -> WeightedL1:
        """Convex, nowhere below this penalty, and equal to it at b."""
        weights = np.ones(len(b))
        weights[self.largest(b)] = 0.0
        return WeightedL1(weights)


# The projection onto decreasing sequences, to which the proximal map of a sorted penalty comes down.


def nearest_decreasing(values: Floats) -> Floats:
    result = np.empty(len(values))
    _pool_adjacent_violators(values, np.empty(len(values) + 1, np.int64), result)
    return result


@kernel
def _pool_adjacent_violators(values: Floats, starts: Ints, result: Floats) -> None:
    """The front of `result` is a stack of the pools' sums, until their means are spread over it from the back."""
    pools = 0
    for k in range(len(values)):
        total, start = values[k], k
        while pools and result[pools - 1] * (k + 1 - start) < total * (start - starts[pools - 1]):
            pools -= 1
            total, start = total + result[pools], starts[pools]
        result[pools], starts[pools] = total, start
        pools += 1
    starts[pools] = len(values)
    for pool in range(pools - 1, -1, -1):
        mean = result[pool] / (starts[pool + 1] - starts[pool])
        for k in range(starts[pool], starts[pool + 1]):
            result[k] = mean
