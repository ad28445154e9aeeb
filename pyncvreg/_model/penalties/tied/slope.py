"""The sorted L1 norm (Bogdan, van den Berg, Sabatti, Su and Candes, 2015)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...._arguments import checks
from ...._arrays import Floats, Ints
from ..norms import Jacobian, Norm, nearest_decreasing
from .base import Tied, Tying

_DEFAULT_Q = 0.1


class SlopePenalty(Tied):
    name = "SLOPE"


class Slope(Tying):
    """The SLOPE penalty, which charges the largest coefficient most, and gives correlated columns one magnitude.

    As `penalty=` of `ncvreg` or `cv_ncvreg`, on the standardized coefficients b, it is

        lambda * sum_j w_j |b|_(j)

    where |b|_(1) >= |b|_(2) >= ... are the sizes in order. The family is "gaussian", "binomial" or "sqrt".

    Parameters
    ----------
    q : float in (0, 1)
        Use the weights of Benjamini and Hochberg: w_j is the normal quantile at 1 - q j / (2 p), for p penalized
        columns. It is 0.1 unless `weights` is given.
    weights : vector
        Your own, used as given: one for each penalized column, none negative, and none above the one before it.
        Equal weights give the lasso.

    Examples
    --------
    >>> import pyncvreg as ncv
    >>> data = ncv.load_dataset("Prostate")
    >>> ncv.ncvreg(data.X, data.y, penalty=ncv.Slope(q=0.1)).predict(type="vars", lambda_=0.15)
    ['lcavol', 'lweight', 'svi']
    """

    __module__ = "pyncvreg"
    _penalty = SlopePenalty

    def __init__(self, *, q: float | None = None, weights: Any = None) -> None:
        if q is not None and weights is not None:
            raise ValueError("Give Slope either q or weights, not both: q is one way to choose the weights.")
        self._weights = None if weights is None else _check_weights(weights)
        self._q = checks.number("q", _DEFAULT_Q if q is None else q, above=0, below=1)

    @property
    def q(self) -> float | None:
        """None if the weights were given."""
        return self._q if self._weights is None else None

    @property
    def weights(self) -> Floats | None:
        """None if they follow from q."""
        return None if self._weights is None else self._weights.copy()

    def _settings(self) -> dict[str, Any]:
        return {"q": self.q} if self._weights is None else {"weights": self.weights}

    def _check_count(self, count: int) -> None:
        if self._weights is not None and len(self._weights) != count:
            raise ValueError(
                f"Slope has {len(self._weights)} weights, but needs one for each of the {count} penalized columns. "
                "Those are counted once factors are expanded, and without any whose penalty_factor is 0 or inf."
            )

    def _norm(self, count: int) -> Norm:
        if self._weights is not None:
            return SortedL1(self._weights[:count])
        from scipy.special import ndtri

        return SortedL1(-ndtri(self._q * np.arange(1, count + 1) / (2 * count)))


def _check_weights(given: Any) -> Floats:
    name = "Slope's weights"
    weights = checks.finite_vector(name, given, "position").copy()
    checks.require(name, weights, weights >= 0, "must not be negative", "position")
    checks.require(name, weights, np.diff(weights, prepend=np.inf) <= 0, "must not increase", "position")
    if not weights.any():
        raise ValueError(f"{name} must start above 0, or nothing would be penalized.")
    return weights


@dataclass(frozen=True)
class SortedL1(Norm):
    weights: Floats

    def value(self, b: Floats) -> float:
        sizes = np.sort(np.abs(b[b != 0]))[::-1]
        return float(self.weights[: len(sizes)] @ sizes)

    def prox(self, x: Floats, strength: float) -> Floats:
        # What is below the least weight ends at zero and pulls nothing with it, so it need not be sorted.
        order, sizes = _by_size(x, strength * self.weights[-1] if len(x) else 0.0)
        b = np.zeros(len(x))
        b[order] = np.maximum(nearest_decreasing(sizes - strength * self.weights[: len(order)]), 0.0)
        return np.copysign(b, x) + 0.0

    def jacobian(self, b: Floats, slack: float = 0.0) -> Jacobian:
        return Jacobian.of_runs(*_by_size(b, 0.0), b, slack)

    def restricted(self, positions: Ints) -> Norm:
        return SortedL1(self.weights[: len(positions)])


def _by_size(x: Floats, above: float) -> tuple[Ints, Floats]:
    """The positions of the larger entries, and their sizes, from the largest down."""
    sizes = np.abs(x)
    larger = (sizes > above).nonzero()[0]
    order = larger[sizes[larger].argsort()[::-1]]
    return order, sizes[order]
