"""Minus the binomial log-likelihood over n. A row's linear predictor is its base, plus z over its scale."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..._arrays import Floats
from ..._compile.jit import kernel
from ..._matrix.vectors import exp, log
from .base import DiagonalPlusRankOne, Loss, LossExpansion

_MOST_STEPS, _SMALL_STEP = 60, 1e-8
_LEAST_SIZE = 1e-3


@dataclass(frozen=True)
class Logistic(Loss):
    y: Floats
    scale: Floats
    base: Floats
    saturated_below: float

    def expand(self, z: Floats) -> LossExpansion:
        pull, variances = np.empty(len(z)), np.empty(len(z))
        value = _expand(self.y, self.scale, self.base, z, pull, variances)
        return LossExpansion(
            value, pull, DiagonalPlusRankOne(variances), max(float(variances @ self.scale**2), _LEAST_SIZE)
        )

    def prox(self, v: Floats, tau: float) -> tuple[Floats, DiagonalPlusRankOne]:
        z, slopes = np.empty(len(v)), np.empty(len(v))
        _solve_rows(self.y, self.scale, self.base, v, tau, z, slopes)
        return z, DiagonalPlusRankOne(slopes)

    def is_saturated(self, z: Floats) -> bool:
        return self.expand(z).value < self.saturated_below


@kernel
def _expand(y: Floats, scale: Floats, base: Floats, z: Floats, pull: Floats, variances: Floats) -> float:
    value = 0.0
    for i in range(len(z)):
        eta = base[i] + z[i] / scale[i]
        odds, other = exp(-abs(eta)), 1 - y[i] if eta > 0 else y[i]
        lesser = odds / (1 + odds)
        value += scale[i] ** 2 * (log(1 + odds) + other * abs(eta))
        pull[i] = scale[i] * (lesser - other if eta > 0 else other - lesser)
        variances[i] = lesser * (1 - lesser)
    return value


@kernel
def _solve_rows(y: Floats, scale: Floats, base: Floats, v: Floats, tau: float, z: Floats, slopes: Floats) -> None:
    """Each row solves mean(eta) + tau * eta = goal. Mirrored so that eta <= 0 that is convex, and Newton is safe."""
    for i in range(len(v)):
        shift = v[i] / scale[i] + tau * base[i]
        sign, goal = (1.0, y[i] + shift) if y[i] + shift <= 0.5 else (-1.0, 1 - y[i] - shift)
        mean = min(max(goal, tau), 0.5)
        eta, slope = min(math.log(mean / (1 - mean)), goal / tau), 1.0
        for _ in range(_MOST_STEPS):
            odds = math.exp(eta)
            mean = odds / (1 + odds)
            slope = mean * (1 - mean) + tau
            step = (mean + tau * eta - goal) / slope
            eta = min(eta - step, 0.0)
            if abs(step) < _SMALL_STEP:
                break
        z[i], slopes[i] = scale[i] * (sign * eta - base[i]), 1 / slope
