"""A linear model's sums over most of its rows, as those over all of them less the rest."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._arrays import Bools, Floats, Ints, blocks
from .._matrix.base import ColumnSummary, Matrix
from .._model.families import Form
from .inputs import Data
from .options import Options
from .problem import Sums, set_up

_LEAST_SHARE = 1 / 64  # of a sum of squares that must remain, so that under two digits are lost
_LEAST_SPREAD = 1e-4  # beside the mean, whose rounding enters the subtraction
_EPSILONS_OF_SPREAD = 16  # beyond which no variation can be put down to a narrow type's rounding


class WholeSums(NamedTuple):
    center: Floats
    scale: Floats
    varies: Bools
    gram: Floats
    scores: Floats
    shares: Floats
    """Each row's share of the weight."""
    residuals: Floats
    """Each row's, from the null model."""

    def without(self, rows: Ints, matrix: Matrix) -> Sums | None:
        """The sums over all but these rows, which `matrix` holds.

        None if they have nearly all the variation of y or of some column.
        """
        shares, residuals = self.shares[rows], self.residuals[rows]
        left, y_squares = 1 - shares.sum(), self.shares @ self.residuals**2
        if left < _LEAST_SHARE or not shares.any():
            return None
        y_shift = -(shares @ residuals) / left
        if y_squares - shares @ residuals**2 - left * y_shift**2 < _LEAST_SHARE * y_squares:
            return None

        design = matrix.standardized(None, self.center, self.scale)
        padded = design.padded_gram(shares * len(rows), threads=1)
        gram = padded[:, : len(padded)]
        totals, products = design.transpose_times(shares), design.transpose_times(shares * residuals)
        shift = -totals / left
        variance = (self.gram.diagonal() - gram.diagonal()) / left - shift**2
        least_sd = np.maximum(_LEAST_SPREAD, _EPSILONS_OF_SPREAD * matrix.epsilon) * np.abs(self.center) / self.scale
        if (variance < np.maximum(_LEAST_SHARE / left, least_sd**2))[self.varies].any():
            return None

        sd = np.sqrt(np.where(self.varies, variance, 0.0))
        inverse = self.varies / np.where(self.varies, sd, 1.0)
        for part in blocks(len(gram), len(gram)):
            covariances = (self.gram[part] - gram[part]) / left - np.outer(shift[part], shift)
            gram[part] = covariances * np.outer(inverse[part], inverse)
        with_y = (self.scores - products) / left - shift * y_shift
        count = np.count_nonzero(self.shares) - np.count_nonzero(shares)
        return Sums(
            ColumnSummary(self.center + self.scale * shift, self.scale * sd, count * self.scale * with_y), padded
        )


def whole_sums(data: Data, options: Options) -> WholeSums | None:
    """None unless the model is linear, has an intercept, and is fitted from the Gram matrix of all its columns."""
    n, p = data.matrix.shape
    if Form.LEAST_SQUARES not in options.family_class.forms or not options.intercept or p > n:
        return None
    problem = set_up(data, options)
    if not problem.uses_full_gram:
        return None
    design, at = problem.design, problem.null.at
    shares, residuals, rows = np.zeros(n), np.zeros(n), slice(None) if design.rows is None else design.rows
    shares[rows], residuals[rows] = at.weights / design.n, at.score / at.weights
    return WholeSums(
        design.center, design.scale, problem.varies, problem.full_gram, problem.null.scores, shares, residuals
    )
