"""The lasso (Tibshirani, 1996)."""

from __future__ import annotations

from .base import Penalty
from .piecewise import Piecewise, Shape

_NEVER = 1e300  # stands for an infinite gamma, which would make 0 * gamma a NaN


class Lasso(Piecewise):
    name = "lasso"
    has_gamma = False
    known_to_r = True

    @classmethod
    def like(cls, penalty: Penalty) -> Lasso:
        """The lasso with another penalty's strengths."""
        return cls(cls.default_gamma, penalty.l1_factor, penalty.l2_factor, penalty.adaptive)

    @property
    def shape(self) -> Shape:
        return Shape(knee=0.0, concavity=0.0, gamma=_NEVER)
