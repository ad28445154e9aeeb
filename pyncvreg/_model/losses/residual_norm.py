"""|target - z|, for a target of norm 1."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ..._arrays import Floats
from .base import DiagonalPlusRankOne, Loss, LossExpansion

# Below this share of the target, the residual's direction, which is the gradient of the loss, is mostly rounding.
ZERO_RESIDUAL = 1e-7
_LEAST_NOISE = 1e-2


@dataclass(frozen=True)
class ResidualNorm(Loss):
    target: Floats

    def expand(self, z: Floats) -> LossExpansion | None:
        residual = self.target - z
        if (noise := math.sqrt(residual @ residual)) <= ZERO_RESIDUAL:
            return None
        direction = residual / noise
        return LossExpansion(
            noise, direction, DiagonalPlusRankOne(1 / noise, direction, -1 / noise), 1 / max(noise, _LEAST_NOISE)
        )

    def prox(self, v: Floats, tau: float) -> tuple[Floats, DiagonalPlusRankOne]:
        excess = tau * self.target - v
        if (radius := math.sqrt(excess @ excess)) <= 1:
            return self.target, DiagonalPlusRankOne(0.0)
        share = (1 - 1 / radius) / tau
        return self.target - share * excess, DiagonalPlusRankOne(share, excess / radius, 1 / (tau * radius))

    def is_saturated(self, z: Floats) -> bool:
        return self.expand(z) is None
