"""The fused lasso (Tibshirani, Saunders, Rosset, Zhu and Knight, 2005).

Its proximal map is that of the differences alone, followed by soft thresholding (Friedman, Hastie, Hofling and
Tibshirani, 2007). The first takes linear time, by the dynamic program of Johnson (2013).
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...._arrays import Floats, Ints
from ...._compile.jit import kernel
from ..norms import Jacobian, Norm, soft_threshold
from .base import RatioTying, Tied

_ZERO = -1


class FusedPenalty(Tied):
    name = "fused"


class Fused(RatioTying):
    """The fused lasso, for columns in a meaningful order. It gives runs of neighbors one coefficient.

    As `penalty=` of `ncvreg` or `cv_ncvreg`, on the standardized coefficients b in the order of X's columns, it is

        lambda * (sum_j |b_j| + ratio * sum_j |b_(j+1) - b_j|)

    The family is "gaussian", "binomial" or "sqrt".

    Parameters
    ----------
    ratio : float, at least 0
        The weight of the differences. Larger gives longer runs, and 0 the lasso.

    Examples
    --------
    >>> import numpy as np
    >>> import pyncvreg as ncv
    >>> rng = np.random.default_rng(1)
    >>> X = rng.standard_normal((100, 40))
    >>> y = X[:, 10:15].sum(axis=1) + rng.standard_normal(100)
    >>> ncv.ncvreg(X, y, penalty=ncv.Fused(ratio=1)).predict(type="vars", lambda_=0.3)
    ['V11', 'V12', 'V13', 'V14', 'V15']
    """

    __module__ = "pyncvreg"
    _penalty = FusedPenalty

    def __init__(self, *, ratio: float = 0.5) -> None:
        super().__init__(ratio=ratio)

    def _norm(self, count: int) -> Norm:
        return NeighborDifferences(np.arange(count), self._capped_ratio)


@dataclass(frozen=True)
class NeighborDifferences(Norm):
    chain: Ints
    """The coefficients in order, with _ZERO for each stretch of others that are held at zero."""
    ratio: float

    @cached_property
    def is_free(self) -> np.ndarray:
        return self.chain != _ZERO

    def along(self, b: Floats) -> Floats:
        return b[self.chain] * self.is_free if len(b) else np.zeros(len(self.chain))

    def value(self, b: Floats) -> float:
        levels = self.along(b)
        return float(np.abs(b).sum() + self.ratio * np.abs(levels[1:] - levels[:-1]).sum())

    def prox(self, x: Floats, strength: float) -> Floats:
        # Half of this fuses everything, and more would only round away the digits of x.
        fusing = min(strength * self.ratio, 2 * float(np.abs(x).sum()))
        if fusing == 0:
            return soft_threshold(x, strength)
        b, count = np.empty(len(x)), len(self.chain)
        _smooth(x, self.chain, fusing, np.empty((2 * count + 3, 3)), np.empty((count, 2)), b)
        return soft_threshold(b, strength)

    def jacobian(self, b: Floats, slack: float = 0.0) -> Jacobian:
        return Jacobian.of_runs(self.chain, self.along(b), b, slack)

    def restricted(self, positions: Ints) -> Norm:
        # One place more than is needed, so that _ZERO picks itself.
        places = np.full(len(self.chain) + 1, _ZERO)
        places[positions] = np.arange(len(positions))
        chain = places[self.chain]
        is_free = chain != _ZERO
        is_free[1:] |= chain[:-1] != _ZERO
        is_free[:1] = True
        return NeighborDifferences(chain[is_free], self.ratio)


@kernel
def _smooth(x: Floats, chain: Ints, strength: float, knots: Floats, limits: Floats, b: Floats) -> None:
    """The b that minimizes |b - x|**2 / 2 + strength * (the sum of the absolute differences along the chain).

    The least cost of all that comes before a link has a derivative in that link's value which rises from -outer to
    outer. It is held as a queue of knots: a place, and what the slope and the intercept gain there. Each link then
    takes the value of the next, as far as its `limits` allow.
    """
    middle = len(chain) + 1
    first, last, outer = middle, middle - 1, 0.0
    for k in range(len(chain)):
        if chain[k] == _ZERO:
            first, last, outer = middle, middle, strength
            knots[middle, 0], knots[middle, 1], knots[middle, 2] = 0.0, 0.0, 2 * strength
            limits[k, 0] = limits[k, 1] = 0.0
            continue
        # Nothing follows the last link, so it goes to its own minimum.
        bound = strength if k + 1 < len(chain) else 0.0
        slope, intercept, low = 1.0, -x[chain[k]] - outer, -math.inf
        while first <= last and slope * knots[first, 0] + intercept < -bound:
            low, slope, intercept = knots[first, 0], slope + knots[first, 1], intercept + knots[first, 2]
            first += 1
        low = max(low, (-bound - intercept) / slope)
        first -= 1
        knots[first, 0], knots[first, 1], knots[first, 2] = low, slope, intercept + bound

        slope, intercept, high = 1.0, -x[chain[k]] + outer, math.inf
        while first < last and slope * knots[last, 0] + intercept > bound:
            high, slope, intercept = knots[last, 0], slope - knots[last, 1], intercept - knots[last, 2]
            last -= 1
        high = max(low, min(high, (bound - intercept) / slope))
        last += 1
        knots[last, 0], knots[last, 1], knots[last, 2] = high, -slope, bound - intercept
        limits[k, 0], limits[k, 1], outer = low, high, strength
    value = 0.0
    for k in range(len(chain) - 1, -1, -1):
        value = min(max(value, limits[k, 0]), limits[k, 1])
        if chain[k] != _ZERO:
            b[chain[k]] = value
