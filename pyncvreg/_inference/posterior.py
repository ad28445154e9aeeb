"""Quantiles of a normal likelihood times the prior that a penalty stands for.

The density is proportional to exp(-((b - center)^2 / 2 + P(|b|)) / scale^2). Every penalty here is
piecewise quadratic, so this is a mixture of truncated normals and needs no quadrature. The pieces
are weighed on the log scale: their masses underflow as soon as lambda is a few dozen times `scale`.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._arrays import Floats
from .._model.penalties.piecewise import Shape


class Piece(NamedTuple):
    """On start <= |b| < stop, the penalty's derivative is slope - concavity |b|."""

    start: Floats
    stop: Floats
    slope: Floats
    concavity: float


def penalty_pieces(shape: Shape, l1: Floats) -> list[Piece]:
    zero, infinity = np.zeros_like(l1), np.full_like(l1, np.inf)
    if shape.concavity == 0:
        return [Piece(zero, infinity, l1, 0.0)]
    knee, flat = shape.knee * l1, shape.gamma * l1
    concave = Piece(knee, flat, l1 + knee * shape.concavity, shape.concavity)
    return [Piece(zero, knee, l1, 0.0), concave, Piece(flat, infinity, zero, 0.0)]


def penalty_derivative(pieces: list[Piece], size: Floats) -> Floats:
    inside = [size < piece.stop for piece in pieces]
    return np.select(inside, [piece.slope - piece.concavity * size for piece in pieces])


def _penalty_value(pieces: list[Piece], size: Floats) -> Floats:
    total = np.zeros_like(size)
    for start, stop, slope, concavity in pieces:
        end = np.clip(size, start, stop)
        total += (end - start) * (slope - concavity * (end + start) / 2)
    return total


def posterior_interval(center: Floats, scale: Floats, pieces: list[Piece], level: float) -> tuple[Floats, Floats]:
    """The equal-tailed interval for each coefficient."""
    tail = (1 - level) / 2
    # The prior is symmetric, and a lower tail keeps the digits that 1 - tail would lose.
    lower = _lower_quantile(center, scale, pieces, tail)
    return lower, -_lower_quantile(-center, scale, pieces, tail)


def _lower_quantile(center: Floats, scale: Floats, pieces: list[Piece], tail: float) -> Floats:
    from scipy.special import softmax
    from scipy.stats import truncnorm

    # One row for each piece of the real line, from left to right.
    mirrored = [Piece(-stop, -start, -slope, c) for start, stop, slope, c in reversed(pieces)]
    start, stop, slope, concavity = (np.array(part) for part in zip(*mirrored, *pieces, strict=True))
    curvature = 1 - concavity[:, None]
    mean, sd = (center - slope) / curvature, scale / np.sqrt(curvature)
    low, high = (start - mean) / sd, (stop - mean) / sd

    # A piece's mass is its highest density over the height of its own truncated normal there.
    peak = np.clip(mean, start, stop)
    depth = (peak - center) ** 2 / 2 + _penalty_value(pieces, np.abs(peak))
    log_mass = np.log(sd) - (depth - depth.min(axis=0)) / scale**2
    wide = low < high
    log_mass[wide] -= truncnorm.logpdf(np.clip(0, low, high)[wide], low[wide], high[wide])
    mass = softmax(np.where(wide, log_mass, -np.inf), axis=0)

    reached = np.cumsum(mass, axis=0)
    at = np.argmax(reached >= tail, axis=0), np.arange(center.size)
    share = np.clip(1 - (reached[at] - tail) / mass[at], 0, 1)
    return np.asarray(mean[at] + sd[at] * truncnorm.ppf(share, low[at], high[at]))
