"""Some columns of A, as a matrix or merged over tied groups. Indices into a block are positions among its columns."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from ..._arrays import MEGABYTE, Bools, Floats, Ints, blocks
from ..._compile.jit import kernel
from ..._matrix.base import Columns
from ..._matrix.vectors import add_scaled, multiply
from ..._model.penalties.norms import Jacobian
from ..._problem.problem import Problem
from ..._running.lapack import solve_triangular
from ..._running.tasks import checkpoint
from ..shared.factorizations import factor_gram

_LARGEST_DENSE_COPY, _LARGEST_SPARSE_COPY = 256 * MEGABYTE, 2 * MEGABYTE
_LEAST_PIVOT = 1e-3


class Block(ABC):
    columns: Ints
    target: Floats
    largest_factorization: int
    """The order beyond which conjugate gradients solve a system faster."""

    @abstractmethod
    def times(self, coefficients: Floats) -> Floats: ...

    @abstractmethod
    def transpose_times(self, vector: Floats) -> Floats: ...

    @abstractmethod
    def gram(self, chosen: Ints) -> Floats:
        """A[:, chosen].T @ A[:, chosen], which the caller must not change."""

    @abstractmethod
    def transposed(self, chosen: Ints) -> Floats:
        """A dense copy of A[:, chosen].T."""

    def outer(self, chosen: Ints, weights: Floats) -> Floats:
        """A[:, chosen] @ diag(weights) @ A[:, chosen].T."""
        n = len(self.target)
        result = np.zeros((n, n))
        for part in blocks(len(chosen), n):
            checkpoint()
            tile = self.transposed(chosen[part]) * np.sqrt(weights[part])[:, None]
            result += tile.T @ tile
        return result

    def spread(self, chosen: Ints, values: Floats) -> Floats:
        """Coefficients that are zero outside the chosen columns."""
        coefficients = np.zeros(len(self.columns))
        coefficients[chosen] = values
        return coefficients


class CopiedBlock(Block):
    """Holds its columns, and the inner products last asked for, most of which are asked for again."""

    largest_factorization = 1500

    def __init__(self, columns: Ints, target: Floats, values: Floats) -> None:
        self.columns, self.target, self.values = columns, target, values
        self.slots = np.full(len(columns), -1)
        """Each column's place in `products`, if it has one."""
        self.products: Floats = np.empty((0, 0))

    def times(self, coefficients: Floats) -> Floats:
        if 4 * np.count_nonzero(coefficients) > len(coefficients):
            return coefficients @ self.values
        used = coefficients.nonzero()[0]
        return coefficients[used] @ self.values[used]

    def transpose_times(self, vector: Floats) -> Floats:
        return self.values @ vector

    def transposed(self, chosen: Ints) -> Floats:
        return self.values[chosen]

    def gram(self, chosen: Ints) -> Floats:
        slots = self.slots[chosen]
        new = (slots < 0).nonzero()[0]
        if 2 * len(new) >= len(chosen):
            values = self.values[chosen]
            products: Floats = values @ values.T
        else:
            products = self.products.take(slots, axis=0).take(slots, axis=1)
            if not len(new):
                return products
            values = self.values[chosen]
            products[new] = values[new] @ values.T
            products[:, new] = products[new].T
        self.products = products
        self.slots[:] = -1
        self.slots[chosen] = np.arange(len(chosen))
        return products


class ImplicitBlock(Block):
    """Leaves the columns in X, where they are sparse or too many to copy."""

    largest_factorization = 400

    def __init__(self, problem: Problem, columns: Ints, target: Floats) -> None:
        self.problem, self.columns, self.target = problem, columns, target
        self.row_scale, self.compiled = row_scale(problem), problem.design.compiled()

    def times(self, coefficients: Floats) -> Floats:
        result = np.zeros(len(self.target))
        _combine(self.compiled, self.columns, coefficients, self.row_scale, result)
        return self.row_scale * result

    def transpose_times(self, vector: Floats) -> Floats:
        result = np.empty(len(self.columns))
        _products(self.compiled, self.columns, self.row_scale * vector, result)
        return result

    def transposed(self, chosen: Ints) -> Floats:
        return self.problem.design.columns(self.columns[chosen]).T * self.row_scale

    def gram(self, chosen: Ints) -> Floats:
        return self.problem.gram(self.columns[chosen])


@kernel
def _combine(compiled: Columns, columns: Ints, coefficients: Floats, unused: Floats, result: Floats) -> None:
    compiled.begin_updates(unused, unused, result)
    for k in range(len(columns)):
        if coefficients[k] != 0:
            compiled.add(columns[k], coefficients[k], unused, result)
    compiled.end_updates(result)


@kernel
def _products(compiled: Columns, columns: Ints, vector: Floats, result: Floats) -> None:
    compiled.watch(vector)
    for k in range(len(columns)):
        result[k] = compiled.product(columns[k], vector)


def row_scale(problem: Problem) -> Floats:
    """What turns a standardized column into a column of A."""
    return np.sqrt(problem.family.weights / problem.design.n)


def empty_block(problem: Problem) -> Block:
    target = problem.null.at.score / np.sqrt(problem.family.weights * problem.null.loss)
    return CopiedBlock(np.empty(0, np.int64), target, np.empty((0, len(target))))


def revised_block(problem: Problem, block: Block, kept: Bools, added: Ints) -> Block:
    """The columns that are kept, and then those added."""
    design, columns = problem.design, np.concatenate([block.columns[kept], added])
    limit = _LARGEST_DENSE_COPY if design.gram_capacity() else _LARGEST_SPARSE_COPY
    if not isinstance(block, CopiedBlock) or 8 * design.n * len(columns) > limit:
        return ImplicitBlock(problem, columns, block.target)
    values, count = np.empty((len(columns), design.n)), len(columns) - len(added)
    block.values.take(kept.nonzero()[0], axis=0, out=values[:count], mode="clip")
    np.multiply(design.columns(added).T, row_scale(problem), out=values[count:])
    revised = CopiedBlock(columns, block.target, values)
    revised.slots[:count], revised.products = block.slots[kept], block.products
    return revised


def compressed_block(problem: Problem) -> Block | None:
    """Every eligible column of a tall X, rotated so that at most p + 1 rows are not zero. No norm changes.

    The last row holds the least squares residual. Its norm comes from the data, since the Gram matrix would lose
    half of its digits. None if the columns are too nearly dependent for the Gram matrix to stand for them.
    """
    columns = np.flatnonzero(problem.eligible)
    gram = problem.gram(columns)
    factor, pivots, rotated = factor_gram(gram, problem.null.scores[columns] / problem.family.response_scale())
    rank = len(factor)
    if factor[-1, rank - 1] < _LEAST_PIVOT:
        return None
    fitted = problem.design.times(columns[pivots[:rank]], solve_triangular(factor[:, :rank], rotated))
    least_noise = np.linalg.norm(empty_block(problem).target - row_scale(problem) * fitted)
    values = np.zeros((len(columns), rank + 1))
    values[pivots, :rank] = factor.T
    block = CopiedBlock(columns, np.append(rotated, least_noise), values)
    block.slots, block.products = np.arange(len(columns)), gram
    return block


# The columns of the working set, and their sums over the groups that a Jacobian ties.


_LARGEST_SUMS = 256 * MEGABYTE
_FEWEST_TO_SUBTRACT, _MOST_OF_THEM = 1000, 0.8
_MOST_SPARSE_WORK = 5e8  # multiplications in a Gram matrix, beyond which conjugate gradients on sparse columns win


class ScaledBlock:
    """The intercept's column, if there is one, and then a block's, each times a factor."""

    def __init__(self, block: Block, factors: Floats, intercept: Floats | None) -> None:
        self.block, self.intercept, self.lead = block, intercept, int(intercept is not None)
        self.factors, self.rows, self.count = factors, len(block.target), len(factors) + self.lead

    def times(self, coefficients: Floats) -> Floats:
        product = self.block.times(self.factors * coefficients[self.lead :])
        return product if self.intercept is None else product + coefficients[0] * self.intercept

    def transpose_times(self, vector: Floats) -> Floats:
        products = self.factors * self.block.transpose_times(vector)
        return products if self.intercept is None else np.concatenate([[self.intercept @ vector], products])

    def sums(self, jacobian: Jacobian) -> Floats | None:
        """(A E)', unless it is too large to be worth forming."""
        block, rank, lead = self.block, jacobian.rank, self.lead
        order = min(rank, self.rows)
        if order > CopiedBlock.largest_factorization or 8 * rank * self.rows > _LARGEST_SUMS:
            return None
        is_sparse = isinstance(block, ImplicitBlock) and not block.problem.design.gram_capacity()
        if is_sparse and order * rank * self.rows > _MOST_SPARSE_WORK:
            return None
        sums, members, groups = np.zeros((rank, self.rows)), jacobian.members[lead:] - lead, jacobian.groups[lead:]
        entries = jacobian.entries[lead:] * self.factors[members]
        if len(members) > _FEWEST_TO_SUBTRACT:
            summed = self._sum_by_subtraction(members, groups, jacobian.entries[lead:], sums)
            members, groups, entries = members[~summed], groups[~summed], entries[~summed]
        if isinstance(block, CopiedBlock):
            _add_rows(block.values, members, groups, entries, sums)
        elif isinstance(block, ImplicitBlock):
            _add_columns(block.compiled, block.columns[members], groups, entries, block.row_scale, sums)
        if self.intercept is not None:
            sums[0] = self.intercept
        return sums

    def _sum_by_subtraction(self, members: Ints, groups: Ints, entries: Floats, sums: Floats) -> Bools:
        """A group of most of the columns, with one sign, is the sum of all less the others. Says which those are."""
        largest = int(np.bincount(groups).argmax())
        inside = groups == largest
        if np.count_nonzero(inside) < _MOST_OF_THEM * len(self.factors) or np.ptp(entries[inside]):
            return np.zeros(len(members), bool)
        others = self.factors.copy()
        others[members[inside]] = 0.0
        sums[largest] = entries[inside][0] * (self._total - self.block.times(others))
        return inside

    @cached_property
    def _total(self) -> Floats:
        return self.block.times(self.factors)


class Merged:
    """B = A E, which has a column for each group."""

    def __init__(self, columns: ScaledBlock, jacobian: Jacobian) -> None:
        self.columns, self.jacobian, self.transposed = columns, jacobian, columns.sums(jacobian)

    def times(self, by_group: Floats) -> Floats:
        if self.transposed is None:
            return self.columns.times(self.jacobian.spread(by_group, self.columns.count))
        return by_group @ self.transposed

    def transpose_times(self, vector: Floats) -> Floats:
        if self.transposed is None:
            return self.jacobian.gather(self.columns.transpose_times(vector))
        return self.transposed @ vector


@kernel
def _add_rows(values: Floats, members: Ints, groups: Ints, entries: Floats, sums: Floats) -> None:
    for k in range(len(members)):
        add_scaled(sums[groups[k]], entries[k], values[members[k]], sums.shape[1])


@kernel
def _add_columns(
    compiled: Columns, columns: Ints, groups: Ints, entries: Floats, row_scale: Floats, sums: Floats
) -> None:
    for k in range(len(columns)):
        total = sums[groups[k]]
        if k == 0 or groups[k] != groups[k - 1]:
            compiled.begin_updates(row_scale, row_scale, total)
        compiled.add(columns[k], entries[k], row_scale, total)
        if k + 1 == len(columns) or groups[k] != groups[k + 1]:
            compiled.end_updates(total)
            multiply(total, row_scale, len(total))
