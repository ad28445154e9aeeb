"""Links between a mean and its linear predictor."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from ..._matrix.vectors import exp


class Link(NamedTuple):
    """Its functions take arrays. Numba also compiles `slope` and `inverse` for single numbers."""

    of: Callable[[Floats], Floats]
    inverse: Callable[[Floats], Floats]
    slope: Callable[[Floats, Floats], Floats]
    """The derivative of the inverse, from eta and the mean there."""
    scalar_inverse: Callable[[float], float] | None = None
    """Compiled in place of `inverse`, if Numba cannot compile that."""


def _same(values: Floats) -> Floats:
    return values


def _identity_slope(eta: Floats, mean: Floats) -> Floats:
    return 0 * mean + 1


def _exp(eta: Floats) -> Floats:
    with np.errstate(over="ignore"):
        return np.exp(eta)


def _exp_slope(eta: Floats, mean: Floats) -> Floats:
    return mean


def _scalar_exp(eta: float) -> float:
    return exp(eta)


def _logit(mean: Floats) -> Floats:
    return np.log(mean / (1 - mean))


def _logistic(eta: Floats) -> Floats:
    small = np.exp(-np.abs(eta))
    return np.where(eta > 0, 1.0, small) / (1 + small)


def _logistic_slope(eta: Floats, mean: Floats) -> Floats:
    return mean * (1 - mean)


def _scalar_logistic(eta: float) -> float:
    return 1 / (1 + exp(-eta))


IDENTITY: Link = Link(_same, _same, _identity_slope)
LOG: Link = Link(np.log, _exp, _exp_slope, _scalar_exp)
LOGIT: Link = Link(_logit, _logistic, _logistic_slope, _scalar_logistic)
