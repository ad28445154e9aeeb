"""A convex loss of the fitted values z, in rows that are scaled by the roots of their weights over n."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import NamedTuple

from ..._arrays import Floats


class DiagonalPlusRankOne(NamedTuple):
    """The matrix diag(diagonal) + weight * spike spike'."""

    diagonal: Floats | float
    spike: Floats | None = None
    weight: float = 0.0

    def times(self, vector: Floats) -> Floats:
        product = self.diagonal * vector
        return product if self.spike is None else product + self.weight * (self.spike @ vector) * self.spike


class LossExpansion(NamedTuple):
    value: float
    pull: Floats
    """Minus the gradient."""
    hessian: DiagonalPlusRankOne
    size: float
    """Of a typical eigenvalue of the Hessian."""


class Loss(ABC):
    @abstractmethod
    def expand(self, z: Floats) -> LossExpansion | None:
        """None where it is not smooth."""

    @abstractmethod
    def prox(self, v: Floats, tau: float) -> tuple[Floats, DiagonalPlusRankOne]:
        """The z that minimizes loss(z) + tau |z|**2 / 2 - v'z, and a generalized Jacobian of z in v."""

    def is_saturated(self, z: Floats) -> bool:
        """Whether the fit is so nearly perfect that a path should end."""
        return False
