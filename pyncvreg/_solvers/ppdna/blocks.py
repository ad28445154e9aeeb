"""Some columns of A, as a matrix. Indices into a block are positions among its columns."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from ..._arrays import MEGABYTE, Bools, Floats, Ints, blocks
from ..._compile.jit import kernel
from ..._matrix.base import Columns
from ..._problem.problem import Problem
from ..._running.lapack import solve_triangular
from ..._running.tasks import checkpoint
from ..shared.gram_factor import factor_gram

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
