"""How far each solution is from being one, computed afresh from the data."""

from __future__ import annotations

from functools import partial

import numpy as np

from .._arrays import Floats, blocks
from .._model.families import Linearization
from .._model.penalties.base import Curvature
from .._problem.coefficients import Coefficients, linear_predictor
from .._problem.problem import Problem
from .._running.tasks import checkpoint


def kkt_residuals(problem: Problem, path: Coefficients, lambdas: Floats) -> Floats:
    """For each lambda, the family's measure of the moves that coordinate updates would make."""
    design, result = problem.design, np.empty(len(path))
    for part in blocks(len(path), max(design.n, design.p) * problem.family.outputs // 4):
        checkpoint()
        some = path.take(part)
        etas = linear_predictor(some.times(design.times), some.intercepts, problem.family.offset)
        points = [problem.family.linearize(etas[..., k])[0] for k in range(len(some))]
        scores = np.stack([at.score for at in points], axis=-1)
        products = design.transpose_times(scores.reshape(design.n, -1)).reshape(-1, *scores.shape[1:]) / design.n
        slopes = some.dense()
        for k, (at, lambda_) in enumerate(zip(points, lambdas[part], strict=True)):
            result[part.start + k] = _residual(problem, lambda_, slopes[..., k], products[..., k], at)
    return result


def _residual(problem: Problem, lambda_: float, slopes: Floats, products: Floats, at: Linearization) -> float:
    checkpoint()
    family, eligible = problem.family, problem.eligible
    slopes, scores = slopes / family.coefficient_unit(), products / family.score_scale(at.score)
    curvature = Curvature(partial(family.curvatures, problem.design, at), partial(family.largest_curvature, at.weights))
    moves = problem.penalty.kkt_moves(lambda_, eligible, slopes, scores, curvature)
    return family.stationarity(at, slopes, scores[eligible], moves)
