"""Losses as the solver "ppdna" takes them.

Each is convex in the fitted values z, in rows that are scaled by the roots of their weights over n.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._arrays import Floats
from .._compile.jit import kernel
from .._matrix.vectors import exp, log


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


@dataclass(frozen=True)
class LeastSquares(Loss):
    """|target - z|**2 / 2."""

    target: Floats

    def expand(self, z: Floats) -> LossExpansion:
        residual = self.target - z
        return LossExpansion(float(residual @ residual) / 2, residual, DiagonalPlusRankOne(1.0), 1.0)

    def prox(self, v: Floats, tau: float) -> tuple[Floats, DiagonalPlusRankOne]:
        return (self.target + v) / (1 + tau), DiagonalPlusRankOne(1 / (1 + tau))


_MOST_STEPS, _SMALL_STEP = 60, 1e-8
_LEAST_SIZE = 1e-3


@dataclass(frozen=True)
class Logistic(Loss):
    """Minus the binomial log-likelihood over n. A row's linear predictor is its base, plus z over its scale."""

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


# Below this share of the target, the residual's direction, which is the gradient of the loss, is mostly rounding.
ZERO_RESIDUAL = 1e-7
_LEAST_NOISE = 1e-2


@dataclass(frozen=True)
class ResidualNorm(Loss):
    """|target - z|, for a target of norm 1."""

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


@dataclass(frozen=True)
class Ball(Loss):
    """0 where |target - z| is at most a radius, and infinite elsewhere."""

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
