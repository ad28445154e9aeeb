"""What is left of each column once the other selected columns are projected out.

One factorization of the selected columns' Gram matrix serves every feature, so nothing is n x n or p x p.
"""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np

from .._arrays import Bools, Floats, Ints, blocks
from .._running.memory import require_memory
from .._running.tasks import checkpoint
from .robust import Units
from .solution import Solution

_COLLINEAR = 1e-10  # the share of a column's variance below which what is left of it is rounding error


class Inverse(NamedTuple):
    """A generalized inverse of a Gram matrix, as root @ root.T."""

    root: Floats
    identified: Bools
    """The columns that are no combination of the others."""

    @property
    def rank(self) -> int:
        return self.root.shape[1]

    def diagonal(self) -> Floats:
        return np.where(self.identified, np.einsum("ij,ij->i", self.root, self.root), np.inf)


def invert(gram: Floats) -> Inverse:
    diagonal = np.diag(gram)
    size = np.sqrt(np.where(diagonal > 0, diagonal, 1.0))
    values, vectors = np.linalg.eigh(gram / size / size[:, None])
    kept = values > _COLLINEAR
    identified = np.square(vectors[:, ~kept]).sum(axis=1) < _COLLINEAR**0.5
    return Inverse(vectors[:, kept] / np.sqrt(values[kept]) / size[:, None], identified)


class Projection:
    """Q_j is the weighted regression's residual operator for the intercept and the selected columns other than j.

    The weights are the loss's Hessian in the linear predictor, which for a Cox model is not diagonal.
    `ridge` is added to the diagonal of the selected columns' Gram matrix, so that Q_j removes them only in part.
    """

    def __init__(self, solution: Solution, ridge: Floats) -> None:
        design, active, weights = solution.problem.design, solution.active, solution.linearization.weights
        family = solution.problem.family
        require_memory(
            48.0 * len(active) ** 2, f"The projection on {len(active):,} selected features", "Use a larger lambda_."
        )
        self._solution, self._design, self._weights = solution, design, weights
        self._hessian_times = functools.partial(family.hessian_times, solution.eta)
        # Centering each column at its weighted mean projects out the intercept.
        self._means = design.transpose_times(weights) / weights.sum() * family.intercept
        means = self._means[active]
        gram = family.column_hessian(design, solution.eta, active) - np.outer(means, means) * weights.mean()
        self._inverse = inverse = invert(gram + np.diag(ridge))
        # With H the inverse, a selected column's x'Qx is 1 / H_jj - ridge_j. As (HG)_jj / H_jj it does not cancel.
        self._leverage = np.einsum("ij,ij->i", inverse.root, gram @ inverse.root)
        self.information = self._information()
        """x_j'Q_j x_j / n; NaN where nothing is left of the column."""

    def refitted_slopes(self) -> Floats:
        """Each column's slope when the working response is regressed on it and the selected columns."""
        solution, active, root = self._solution, self._solution.active, self._inverse.root
        response = self._hessian_times(solution.eta - solution.problem.family.offset) + solution.linearization.score
        products = self._products(response)
        selected = root @ (root.T @ products[active])
        slopes = (products - self._products(self._hessian_times(self._fitted(selected)))) / self.information
        slopes[active] = selected / np.where(np.isnan(self.information[active]), np.nan, self._leverage)
        return slopes

    def robust_errors(self, units: Units, columns: Ints) -> Floats:
        """The sandwich estimate of these columns' standard errors."""
        design, active, eta, root = self._design, self._solution.active, self._solution.eta, self._inverse.root
        basis = self._fitted(root)
        of_basis, weighted = units.totals(basis, eta), self._hessian_times(basis) / design.n
        squares = np.empty(len(columns))
        for part in blocks(len(columns), design.n):
            checkpoint()
            centered = design.columns(columns[part]) - self._means[columns[part]]
            left = units.totals(centered, eta) - of_basis @ (weighted.T @ centered)
            squares[part] = np.square(left / self.information[columns[part]]).sum(axis=0)
        is_active = np.isin(columns, active)
        squares[is_active] = np.square(of_basis @ root[np.searchsorted(active, columns[is_active])].T).sum(axis=0)
        return np.sqrt(squares * units.inflation(active) / (design.n * self._solution.problem.family.observations()))

    def _information(self) -> Floats:
        design, inverse, curvatures = self._design, self._inverse, self._solution.curvatures
        left = curvatures - self._means**2 * self._weights.mean()
        # Each block costs a pass over X, so blocks are wide.
        for part in blocks(inverse.rank, max(design.n, design.p) // 8):
            checkpoint()
            basis = self._hessian_times(self._fitted(inverse.root[:, part]))
            left -= np.square(design.transpose_times(basis) / design.n).sum(axis=1)
        left[self._solution.active] = self._leverage / inverse.diagonal()
        return np.where(left > _COLLINEAR * curvatures, left, np.nan)

    def _fitted(self, slopes: Floats) -> Floats:
        active = self._solution.active
        return self._design.times(active, slopes) - self._means[active] @ slopes

    def _products(self, vector: Floats) -> Floats:
        return (self._design.transpose_times(vector) - self._means * vector.sum()) / self._design.n
