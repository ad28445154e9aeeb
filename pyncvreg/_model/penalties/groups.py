"""A penalty on the norms of groups of coefficients (Breheny and Huang, 2015).

A group's columns are replaced by an orthonormal basis of their span, and its *coordinates* are the coefficients of that
basis: a set of them for each output of the model. With t their norm, the group costs

    P(v t; l1, gamma) / v + v l2 t**2 / 2

where v stands for the curvature of the family's loss, so that gamma means the same in every family.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..._arrays import Bools, Floats, Ints
from ..._compile.jit import compiled_methods, compiled_with, kernel
from ..._matrix.base import per_column
from .base import Curvature, Penalty
from .piecewise import FLAT, Piecewise, Shape, derivative_on, piece_of, threshold, value_of

_CURVATURE_MARGIN = 1.05


@compiled_methods
class Bases(NamedTuple):
    """The groups that can enter the model, each with an orthonormal basis of its standardized columns."""

    members: Ints
    """The columns, group after group."""
    first_member: Ints
    """Where each group starts, and the last ends; like the two below."""
    first_direction: Ints
    first_entry: Ints
    entries: Floats
    """For each direction of a basis, the coefficients of its group's columns. A group's are orthogonal vectors."""
    group_of: Ints
    """For each column of X; -1 if it is in none."""

    @compiled_with(forceinline=True)
    def span(self, group: int) -> slice:
        """Its part of `members`."""
        return slice(self.first_member[group], self.first_member[group + 1])

    @compiled_with(forceinline=True)
    def size(self, group: int) -> int:
        return self.first_member[group + 1] - self.first_member[group]

    @compiled_with(forceinline=True)
    def rank(self, group: int) -> int:
        return self.first_direction[group + 1] - self.first_direction[group]

    @compiled_with(forceinline=True)
    def rotate(self, group: int, products: Floats, factor: float, out: Floats) -> None:
        """From a vector's products with the columns to those with the directions, times a factor."""
        size, entries = self.size(group), self.entries[self.first_entry[group] :]
        for a in range(self.rank(group)):
            product = 0.0
            for k in range(size):
                product += entries[a * size + k] * products[k]
            out[a] = factor * product

    @compiled_with(forceinline=True)
    def expand(self, group: int, coordinates: Floats, out: Floats) -> None:
        """From coordinates to the columns' coefficients."""
        size, entries = self.size(group), self.entries[self.first_entry[group] :]
        for k in range(size):
            coefficient = 0.0
            for a in range(self.rank(group)):
                coefficient += entries[a * size + k] * coordinates[a]
            out[k] = coefficient


@compiled_methods
class GroupRule(NamedTuple):
    """The penalty on a group's norm, in compiled code. `bound` is v."""

    shape: Shape
    entry_thresholds: Floats
    """A group enters when the norm of its scores is larger than lambda times this."""
    l2_factor: Floats

    def cost(self, group: int, lambda_: float, bound: float, norm: float) -> float:
        ridge = bound * lambda_ * self.l2_factor[group]
        return (
            value_of(self.shape, bound * norm, lambda_ * self.entry_thresholds[group]) / bound + ridge * norm * norm / 2
        )

    def is_flat(self, group: int, lambda_: float, bound: float, norm: float) -> bool:
        return (
            self.l2_factor[group] == 0
            and piece_of(self.shape, bound * norm, lambda_ * self.entry_thresholds[group]) == FLAT
        )

    def new_norm(self, group: int, lambda_: float, bound: float, norm: float, pull: float, curvature: float) -> float:
        """The t that minimizes curvature * t**2 / 2 - pull * t + cost(t).

        Where that is not convex, the penalty's tangent at the present norm stands in for it. The tangent lies above
        the penalty, so the step still descends, and the fixed points are the same.
        """
        shape, l1 = self.shape, lambda_ * self.entry_thresholds[group]
        curvature += bound * lambda_ * self.l2_factor[group]
        if curvature > _CURVATURE_MARGIN * bound * shape.concavity:
            return threshold(shape, pull, l1, curvature / bound) / bound
        level, concavity = derivative_on(shape, piece_of(shape, bound * norm, l1), l1)
        excess = pull - (level - concavity * bound * norm)
        return excess / curvature if excess > 0 else 0.0


@dataclass(frozen=True, kw_only=True)
class Grouped(Penalty):
    """The columns of a group share their factors, which include the root of its rank.

    Coefficients and scores have a row for each column, and in a model of several outputs a column for each of those.
    """

    name = "grouped"

    shape: Shape
    bases: Bases

    @classmethod
    def of(cls, single: Piecewise, bases: Bases) -> Grouped:
        """From the penalty on single columns."""
        multipliers = np.sqrt(np.diff(bases.first_direction))[bases.group_of]
        l1, l2 = single.l1_factor * multipliers, single.l2_factor * multipliers
        return cls(single.gamma, l1, l2, single.adaptive, shape=single.shape, bases=bases)

    @cached_property
    def rule(self) -> GroupRule:
        leaders = self.bases.members[self.bases.first_member[:-1]]
        return GroupRule(self.shape, self.l1_factor[leaders], self.l2_factor[leaders])

    @cached_property
    def ranks(self) -> Ints:
        return np.diff(self.bases.first_direction)

    @cached_property
    def directions(self) -> Any:
        """A sparse matrix, with a row for each direction and a column for each column of X."""
        import scipy.sparse

        bases = self.bases
        sizes = np.repeat(np.diff(bases.first_member), self.ranks)
        ends = np.append(0, np.cumsum(sizes))
        members = np.arange(ends[-1]) + np.repeat(np.repeat(bases.first_member[:-1], self.ranks) - ends[:-1], sizes)
        return scipy.sparse.csr_array((bases.entries, bases.members[members], ends), (len(sizes), len(bases.group_of)))

    @cached_property
    def squared_lengths(self) -> Floats:
        """Of each direction's coefficients."""
        return np.add.reduceat(np.square(self.bases.entries), self.directions.indptr[:-1])

    @property
    def concavity(self) -> float:
        return self.shape.concavity

    def norms(self, by_direction: Floats) -> Floats:
        squares = np.square(by_direction).reshape(len(by_direction), -1).sum(axis=1)
        return np.sqrt(np.add.reduceat(squares, self.bases.first_direction[:-1]))

    def entry_lambda(self, columns: Ints, scores: Floats) -> float:
        thresholds, norms = (
            self.rule.entry_thresholds,
            self.norms(self.directions @ self._of_all_columns(columns, scores)),
        )
        return float((norms[thresholds > 0] / thresholds[thresholds > 0]).max(initial=0.0))

    def entering(self, lambda_: float, scores: Floats) -> Bools:
        enters = self.norms(self.directions @ scores) > lambda_ * self.rule.entry_thresholds
        return np.append(enters, False)[self.bases.group_of]

    def threshold(
        self, lambda_: float, columns: Ints, coefficients: Floats, scores: Floats, curvatures: Floats
    ) -> Floats:
        """Every update takes the largest of the curvatures, which is to be the family's bound."""
        old, bound = self.coordinates(columns, coefficients), self.bound(float(curvatures.max()))
        target = self.directions @ self._of_all_columns(columns, scores) + bound * old
        ratios = self.norms(target)
        _shrink_each(self.rule, float(lambda_), bound, self.norms(old), ratios)
        return (self.directions.T @ (per_column(np.repeat(ratios, self.ranks), target) * target))[columns]

    def bound(self, largest_curvature: float) -> float:
        return largest_curvature if self.adaptive else 1.0

    def coordinates(self, columns: Ints, coefficients: Floats) -> Floats:
        products = self.directions @ self._of_all_columns(columns, coefficients)
        return products / per_column(self.squared_lengths, products)

    def is_indifferent(self, j: int, k: int) -> bool:
        alone = all(self.bases.size(self.bases.group_of[column]) == 1 for column in (j, k))
        return alone and not self.l2_factor[[j, k]].any() and math.isclose(self.l1_factor[j], self.l1_factor[k])

    def kkt_moves(
        self, lambda_: float, eligible: Bools, slopes: Floats, scores: Floats, curvature: Curvature
    ) -> Floats:
        """A group's move is the root mean square of the change in its part of the linear predictor."""
        every = np.arange(len(slopes))
        new = self.threshold(lambda_, every, slopes, scores, np.array([curvature.bound()]))
        return self.norms(self.coordinates(every, new - slopes))

    def count_free(self, columns: Ints, path: Floats) -> Ints:
        """The sum of the ranks of the groups in the model."""
        selected = path.any(axis=tuple(range(1, path.ndim - 1)))
        groups, rows = np.unique(self.bases.group_of[columns], return_inverse=True)
        is_in = np.zeros((len(groups), selected.shape[1]), bool)
        np.logical_or.at(is_in, rows, selected)
        return self.ranks[groups] @ is_in

    def _of_all_columns(self, columns: Ints, values: Floats) -> Floats:
        result = np.zeros((len(self.l1_factor), *values.shape[1:]))
        result[columns] = values
        return result


@kernel
def _shrink_each(rule: GroupRule, lambda_: float, bound: float, norms: Floats, pulls: Floats) -> None:
    """Replace each pull by the new norm's ratio to it."""
    for group in range(len(pulls)):
        if pulls[group] > 0:
            pulls[group] = rule.new_norm(group, lambda_, bound, norms[group], pulls[group], bound) / pulls[group]
