"""0 where |target - z| is at most a radius, and infinite elsewhere."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ..._arrays import Floats
from .base import DiagonalPlusRankOne, Loss


@dataclass(frozen=True)
class Ball(Loss):
    target: Floats
    radius: float

    def expand(self, z: Floats) -> None:
        return None

    def prox(self, v: Floats, tau: float) -> tuple[Floats, DiagonalPlusRankOne]:
        residual = self.target - v / tau
        if (distance := math.sqrt(residual @ residual)) <= self.radius:
            return v / tau, DiagonalPlusRankOne(1 / tau)
        share = self.radius / distance
        return self.target - share * residual, DiagonalPlusRankOne(share / tau, residual / distance, -share / tau)
