"""How far each solution is from being one, computed afresh from the data."""

from __future__ import annotations

import numpy as np

from .._arrays import Floats, blocks
from .._model.families.square_root import SquareRoot, relative_kkt
from .._model.penalty import updates
from .._problem.problem import Problem
from .coefficients import Coefficients


def kkt_residuals(problem: Problem, path: Coefficients, lambdas: Floats) -> Floats:
    """For each lambda, the largest move that a coordinate update would make, the intercept's included.

    The square-root loss has a measure of its own, which is free of y's units.
    """
    design, family = problem.design, problem.family
    result = np.empty(len(path))
    for part in blocks(len(path), max(design.n, design.p) // 4):
        some = path.take(part)
        etas = family.offset[:, None] + some.intercepts + design.times(some.columns, some.values)
        points = [family.linearize(eta)[0] for eta in etas.T]
        scores = design.transpose_times(np.column_stack([at.score for at in points])) / design.n
        for k, (at, lambda_) in enumerate(zip(points, lambdas[part], strict=True)):
            coefficients = np.zeros(design.p)
            coefficients[some.columns] = some.values[:, k]
            if isinstance(family, SquareRoot):
                result[part.start + k] = _square_root_residual(problem, lambda_, coefficients, scores[:, k], at.score)
                continue
            violating = np.abs(scores[:, k]) > lambda_ * problem.penalty.l1_factor
            columns = np.flatnonzero(problem.eligible & (violating | (coefficients != 0)))
            if family.name == "gaussian":
                curvatures = np.ones(len(columns))
            else:
                curvatures = design.weighted_squares(at.weights, columns) / design.n
            old = coefficients[columns]
            new = updates(problem.penalty, lambda_, columns, old, scores[columns, k], curvatures)
            intercept_move = abs(at.score.sum()) / at.weights.sum() if family.intercept else 0.0
            result[part.start + k] = np.abs(new - old).max(initial=intercept_move)
    return result


def _square_root_residual(
    problem: Problem, lambda_: float, coefficients: Floats, products: Floats, score: Floats
) -> float:
    family, columns = problem.family, np.flatnonzero(problem.eligible)
    old, scores = coefficients[columns] / family.change_unit(), products[columns] / family.score_scale(score)
    return relative_kkt(old, scores, updates(problem.penalty, lambda_, columns, old, scores, np.ones(len(old))) - old)
