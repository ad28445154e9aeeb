"""The values of lambda."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial

import numpy as np

from .._arrays import Floats, Ints
from .._matrix.base import per_column
from .._model.families import Family, Form
from .._problem.options import Options
from .._problem.problem import Problem
from .._problem.structure import RATIO_IF_TALL
from .loop import Grid, trace_path

_ROUNDING = 1e-13  # residuals this small, beside y's spread, mean that the unpenalized fit is exact
_TIGHT_EPS, _MANY_SWEEPS = 1e-10, 100_000


def choose_grid(problem: Problem, options: Options) -> Grid:
    lambdas = options.lambda_
    if options.pivotal:
        lambdas = np.array([problem.family.pivotal_lambda(max(int(np.count_nonzero(problem.eligible)), 1))])
    if lambdas is None:
        grid = _automatic_grid(problem, options)
    else:
        grid = _leading_to(lambdas[0], problem, options) if options.via_path else Grid(lambdas)
    return Grid(grid.lambdas, grid.starts_at_null, partial(lambda_max, problem, options))


def lambda_max(problem: Problem, options: Options) -> float:
    """The least lambda at which no penalized column is in the model."""
    design, family, penalized = problem.design, problem.family, problem.penalized
    rest, free = _without_pinned(problem, options)
    if not problem.penalty.rounds_as_r and Form.REWEIGHTED in family.forms:
        at = family.linearize_exactly(family.refit(design.columns(free)).eta) if len(free) else problem.null.at
        score = at.score
    else:
        score = rest.unpenalized_score(design.columns(free) if len(free) else np.empty((design.n, 0)))
    if math.sqrt(np.vdot(score, score) / design.n) < _ROUNDING * family.response_scale():
        return 0.0
    columns, scores = penalized, problem.null.scores[penalized]
    # No column's score is further than this from its score at the null model, which rules out most of them.
    distance = math.sqrt(((score - problem.null.at.score) ** 2 / per_column(family.weights, score)).sum() / design.n)
    if distance:
        columns = problem.penalty.rivals(penalized, scores, distance)
        few = len(columns) < design.p / 16
        scores = (design.transpose_times(score, columns) if few else design.transpose_times(score)[columns]) / design.n
    largest = problem.penalty.entry_lambda(columns, scores)
    return largest / family.score_scale(score) if largest else 0.0


def _without_pinned(problem: Problem, options: Options) -> tuple[Family, Ints]:
    """The family with the unpenalized columns that end at a bound in its offset, and the other unpenalized ones."""

    family, columns, bounds = problem.family, problem.unpenalized, problem.penalty.bounds
    if bounds is None or not any(map(bounds.limits, columns)):
        return family, columns
    alone = replace(problem, eligible=problem.eligible & ~problem.penalty.penalized)
    path = trace_path(alone, replace(options, eps=_TIGHT_EPS, max_iter=_MANY_SWEEPS), Grid(np.zeros(1)))
    if not len(path.lambdas):
        return family, columns
    slopes = path.coefficients.dense()[columns]
    pinned = bounds.sides(columns, slopes)[:, 0] != 0
    return replace(family, offset=problem.predictor(columns[pinned], slopes[pinned, 0], 0.0)), columns[~pinned]


def _automatic_grid(problem: Problem, options: Options) -> Grid:
    if not len(problem.penalized):
        raise ValueError("penalty_factor leaves no column penalized, so there is no path; use lambda_=0 to fit them.")
    largest = lambda_max(problem, options)
    if not largest > 0 and options.is_bounded:
        raise ValueError("lower and upper keep every penalized column at 0, so there is no path. Check their signs.")
    if not largest > 0:
        raise ValueError("No penalized column is correlated with y, so there is no path; give lambda_.")
    ratio = _default_ratio(problem, options) if options.lambda_min is None else options.lambda_min
    if ratio == 0:
        lambdas = np.append(_log_spaced(largest, RATIO_IF_TALL, options.nlambda - 1), 0.0)
    else:
        lambdas = _log_spaced(largest, ratio, options.nlambda)
    return _started(lambdas, problem, options)


def _leading_to(target: float, problem: Problem, options: Options) -> Grid:
    """The default grid, cut off or continued so as to end at the target."""
    largest = lambda_max(problem, options)
    if target >= largest:
        return Grid(np.array([target]))
    step = math.log(_default_ratio(problem, options)) / 99
    count = math.ceil(math.log(max(target / largest, RATIO_IF_TALL**2)) / step - 1e-9)
    return _started(np.append(largest * np.exp(step * np.arange(max(count, 1))), target), problem, options)


def _started(lambdas: Floats, problem: Problem, options: Options) -> Grid:
    if len(problem.unpenalized) == 0:
        return Grid(lambdas, starts_at_null=True)
    lambdas[0] = options.structure.first_lambda(lambdas[0])
    return Grid(lambdas)


def _default_ratio(problem: Problem, options: Options) -> float:
    return options.structure.default_ratio(problem.design.n, problem.varies)


def _log_spaced(largest: float, ratio: float, count: int) -> Floats:
    return largest * np.exp(np.arange(count) * (math.log(ratio) / max(count - 1, 1)))
