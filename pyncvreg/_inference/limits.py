"""Each coefficient's debiased estimate, its standard error and the limits of its interval."""

from __future__ import annotations

from typing import NamedTuple, cast

import numpy as np

from .._arrays import Floats, Ints
from .._fit.fitted import Fitted
from .._model.families import Form
from .._model.penalties import Piecewise
from .._model.penalties.piecewise import Shape
from .projection import Projection
from .solution import Solution, estimate_sigma


class Method(NamedTuple):
    """The arguments of `intervals`."""

    level: float
    posterior: bool
    relaxed: bool = False
    adjust_projection: bool = False
    sigma: float | None = None


class Limits(NamedTuple):
    """On the original scale. For a column that is a combination of the selected ones, the last three are infinite."""

    estimate: Floats
    error: Floats
    lower: Floats
    upper: Floats
    sigma: float | None


def require_method(fitted: Fitted, method: Method) -> None:
    is_fixed = Form.REWEIGHTED in fitted.family.forms and fitted.options.rescale == "fixed"
    if is_fixed and (method.posterior or method.adjust_projection):
        raise ValueError(
            'posterior and adjust_projection rest on the adaptive penalty, but this fit has rescale="fixed". '
            'Set both to False, or refit with rescale="adaptive".'
        )


def limits_of(solution: Solution, columns: Ints, method: Method) -> Limits:
    from scipy.special import ndtri, stdtrit

    family, sigma = solution.problem.family, method.sigma
    if family.estimates_noise and sigma is None:
        rss = family.observations() * family.mean((family.y - solution.eta) ** 2)
        sigma = estimate_sigma(rss, family.observations() - len(solution.active))

    projection = Projection(solution, _ridge(solution, method.adjust_projection))
    estimate = (projection.refitted_slopes() if method.relaxed else solution.debiased)[columns]
    error = (sigma or 1.0) / np.sqrt(family.observations() * projection.information[columns])
    if solution.units:
        error = np.maximum(error, projection.robust_errors(solution.units, columns))
    known, tail = np.isfinite(error), (1 - method.level) / 2
    quantile = ndtri(tail) if solution.student_df is None else stdtrit(solution.student_df, tail)
    lower, upper = np.full(len(columns), -np.inf), np.full(len(columns), np.inf)
    if method.posterior:
        widened = error[known] * (quantile / ndtri(tail))
        bounds = _posterior_bounds(solution, columns[known], estimate[known], widened, method.level)
    else:
        bounds = estimate[known] + quantile * error[known], estimate[known] - quantile * error[known]
    lower[known], upper[known] = bounds
    scale = solution.problem.design.scale[columns]
    return Limits(estimate / scale, np.where(known, error, np.inf) / scale, lower / scale, upper / scale, sigma)


def _penalty(solution: Solution) -> Piecewise:
    return cast(Piecewise, solution.problem.penalty)


def _penalty_weights(solution: Solution, columns: Ints) -> tuple[Floats, Floats]:
    """l1 and l2 for a coordinate's problem once it is scaled to unit curvature, as the adaptive update scales it."""
    l1, l2 = _penalty(solution).terms(solution.lambda_, columns)
    return l1 / solution.curvatures[columns], l2


def _ridge(solution: Solution, adjust_projection: bool) -> Floats:
    """For each selected column, the curvature of the parabola that touches its penalty; zero without adjustment."""
    problem, active = solution.problem, solution.active
    if adjust_projection:
        l1, l2 = _penalty_weights(solution, active)
        size = np.abs(solution.slopes[active])
        return penalty_derivative(penalty_pieces(_penalty(solution).shape, l1), size) / size + l2
    if len(active) + problem.family.intercept > problem.design.n:
        raise ValueError(
            f"At lambda={solution.lambda_:.4g} the model has {len(active)} features for {problem.design.n} rows, so "
            "no coefficient can be told from the others. Use a larger lambda_, or adjust_projection=True."
        )
    return np.zeros(len(active))


def _posterior_bounds(
    solution: Solution, columns: Ints, estimate: Floats, error: Floats, level: float
) -> tuple[Floats, Floats]:
    l1, l2 = _penalty_weights(solution, columns)
    # As in R, the ridge part shrinks the likelihood, and the rest of the penalty is the prior for what results.
    pieces = penalty_pieces(_penalty(solution).shape, l1)
    return posterior_interval(estimate / (1 + l2), error / np.sqrt(1 + l2), pieces, level)


# Quantiles of a normal likelihood times the prior that a penalty stands for.
#
# The density is proportional to exp(-((b - center)^2 / 2 + P(|b|)) / scale^2). Every penalty here is
# piecewise quadratic, so this is a mixture of truncated normals and needs no quadrature. The pieces
# are weighed on the log scale: their masses underflow as soon as lambda is a few dozen times `scale`.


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
