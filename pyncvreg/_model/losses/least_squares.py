"""|target - z|**2 / 2."""

from __future__ import annotations

from dataclasses import dataclass

from ..._arrays import Floats
from .base import DiagonalPlusRankOne, Loss, LossExpansion


@dataclass(frozen=True)
class LeastSquares(Loss):
    target: Floats

    def expand(self, z: Floats) -> LossExpansion:
        residual = self.target - z
        return LossExpansion(float(residual @ residual) / 2, residual, DiagonalPlusRankOne(1.0), 1.0)

    def prox(self, v: Floats, tau: float) -> tuple[Floats, DiagonalPlusRankOne]:
        return (self.target + v) / (1 + tau), DiagonalPlusRankOne(1 / (1 + tau))
