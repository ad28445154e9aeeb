"""The clustered lasso (She, 2010), by the sorting identity of Lin, Liu, Sun and Toh (2019).

With b in decreasing order, the sum over i < j of |b_i - b_j| is the sum over k of (p - 2 k + 1) b_k.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...._arrays import Floats, Ints
from ..norms import Jacobian, Norm, nearest_decreasing, soft_threshold
from .base import RatioTying, Tied


class ClusteredPenalty(Tied):
    name = "clustered"


class Clustered(RatioTying):
    """The clustered lasso, which gives columns of like effect one coefficient, wherever they stand in X.

    As `penalty=` of `ncvreg` or `cv_ncvreg`, on the standardized coefficients b, it is

        lambda * (sum_j |b_j| + ratio * sum_{i < j} |b_i - b_j|)

    The family is "gaussian", "binomial" or "sqrt".

    Parameters
    ----------
    ratio : float, at least 0
        The weight of the differences; 0 gives the lasso. Each of p coefficients has p - 1 of them, so they weigh as
        much as the lasso's part near ratio = 1 / p. Far above that, most columns share one value other than 0.

    Examples
    --------
    >>> import pyncvreg as ncv
    >>> data = ncv.load_dataset("Prostate")
    >>> fit = ncv.ncvreg(data.X, data.y, penalty=ncv.Clustered(ratio=0.05))
    >>> fit.predict(type="nvars", which=99)
    8
    """

    __module__ = "pyncvreg"
    _penalty = ClusteredPenalty

    def __init__(self, *, ratio: float = 0.05) -> None:
        super().__init__(ratio=ratio)

    def _norm(self, count: int) -> Norm:
        return AllDifferences(count, 1.0, self._capped_ratio)


@dataclass(frozen=True)
class AllDifferences(Norm):
    count: int
    l1: float
    ratio: float

    @cached_property
    def weights(self) -> Floats:
        return self.ratio * np.arange(self.count - 1.0, -self.count, -2)

    def value(self, b: Floats) -> float:
        # Summed over the gaps between neighbors, the identity has no terms that cancel.
        below = np.arange(1.0, self.count)
        return float(self.l1 * np.abs(b).sum() + self.ratio * (below * below[::-1]) @ np.diff(np.sort(b)))

    def prox(self, x: Floats, strength: float) -> Floats:
        order, b = x.argsort()[::-1], np.empty(len(x))
        # This is enough to pool everything, and more would only round away the digits of x.
        enough = 2 * float(np.abs(x).max(initial=0.0))
        pooling = enough / self.ratio if strength * self.ratio > enough else strength
        b[order] = nearest_decreasing(x[order] - pooling * self.weights)
        return soft_threshold(b, strength * self.l1)

    def jacobian(self, b: Floats, slack: float = 0.0) -> Jacobian:
        nonzero = b.nonzero()[0]
        order = nonzero[b[nonzero].argsort()]
        return Jacobian.of_runs(order, b[order], b, slack)

    def restricted(self, positions: Ints) -> Norm:
        """A difference from a zero is one more absolute value."""
        return AllDifferences(len(positions), self.l1 + self.ratio * (self.count - len(positions)), self.ratio)
