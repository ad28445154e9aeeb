"""Where the objective stops being locally convex (Breheny and Huang, 2011, section 4.2)."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.linalg.lapack import dpotrf

from .._model.families.square_root import SquareRoot, loss_hessian
from .._matrix.base import Subset
from .._model.families import Family
from .._problem.problem import Problem
from .._runtime.arrays import Floats, Ints
from .._runtime.tasks import checkpoint
from .coefficients import Coefficients

NEVER_CONVEX = -1
# A zero eigenvalue, as from duplicate unpenalized columns, must not be rounded into a negative one.
_ROUNDING = 1e-12


def last_convex(problem: Problem, path: Coefficients, lambdas: Floats) -> int | None:
    """The first position i at which the objective is not convex in the columns that are nonzero at i or i + 1.

    None if there is no such position, and NEVER_CONVEX if even the first solution is in a nonconvex region.
    """
    if problem.penalty.shape.concavity == 0 or not len(path.columns):
        return None
    nonzero = path.values != 0
    # Step k tests the move to solution k, from solution k - 1 or, for the first, from nothing.
    involved = nonzero.copy()
    involved[:, 1:] |= nonzero[:, :-1]
    linear = problem.family.name == "gaussian"
    steps = _linear_steps(problem, path, nonzero) if linear else np.flatnonzero(involved.any(axis=0))
    if not linear:
        # In their order of entry, each step reads only the start of the subset.
        order = np.argsort(nonzero.argmax(axis=1), kind="stable")
        path, involved = replace(path, columns=path.columns[order], values=path.values[order]), involved[order]
    subset = None if linear or isinstance(problem.family, SquareRoot) else problem.design.subset(path.columns)
    for step in steps:
        checkpoint()
        positions = np.flatnonzero(involved[:, step])
        columns = path.columns[positions]
        curvature: Floats | float = 1.0
        if subset is not None:
            hessian, curvature = _reweighted_hessian(problem.family, subset, path, step, positions)
        elif linear:
            hessian = problem.gram(columns)
        else:
            hessian = _square_root_hessian(problem, path.values[positions, step], columns)
        concavity = _concavity(problem, columns) - lambdas[step] * problem.penalty.l2_factor[columns]
        if _definite_order(hessian, curvature * concavity if problem.penalty.adaptive else concavity) < len(columns):
            return int(step) - 1
    return None


def _linear_steps(problem: Problem, path: Coefficients, nonzero: np.ndarray) -> Ints:
    """The steps that need a test of their own.

    Convexity in a set of columns holds in its subsets. So one factorization, with the columns in their order of
    entry, clears every step up to the entry of the column at which it fails.
    """
    entry = nonzero.argmax(axis=1)
    order = np.argsort(entry, kind="stable")
    size = 64
    while True:
        checkpoint()
        columns = path.columns[order[:size]]
        cleared = _definite_order(problem.gram(columns), _concavity(problem, columns))
        if cleared == len(order):
            return np.empty(0, np.int64)
        if cleared < len(columns):
            break
        size *= 2
    # R tests only where the nonzero set changes, and at its first position.
    tested = np.ones(len(path), bool)
    tested[2:] = (nonzero[:, 2:] != nonzero[:, 1:-1]).any(axis=0)
    tested[: entry[order[cleared]]] = False
    return np.flatnonzero(tested)


def _reweighted_hessian(
    family: Family, subset: Subset, path: Coefficients, step: int, positions: Ints
) -> tuple[Floats, Floats]:
    """The Hessian at a solution, with the intercept minimized out, and each column's curvature."""
    fitted = subset.times(positions, path.values[positions, step])
    weights = family.linearize(family.offset + path.intercepts[step] + fitted)[0].weights
    hessian = subset.gram(positions, weights)
    curvature = hessian.diagonal().copy()
    if family.intercept:
        sums = subset.transpose_times(weights, positions)
        hessian -= np.outer(sums, sums) / (len(weights) * weights.sum())
    return hessian, curvature


def _square_root_hessian(problem: Problem, coefficients: Floats, columns: Ints) -> Floats:
    """The Hessian at a solution whose nonzero coefficients are all among these, without a pass over the rows."""
    unit, gram = problem.family.change_unit(), problem.gram(columns)
    coefficients, null_scores = coefficients / unit, problem.null.scores[columns] / unit
    products = null_scores - gram @ coefficients
    noise = max(1 - float(coefficients @ (null_scores + products)), _ROUNDING) ** 0.5
    return loss_hessian(gram, products / noise, noise)


def _concavity(problem: Problem, columns: Ints) -> Floats:
    return problem.penalty.shape.concavity * (problem.penalty.l1_factor[columns] > 0)


def _definite_order(hessian: Floats, less: Floats) -> int:
    """The order of the largest positive definite leading block of hessian - diag(less). It overwrites hessian."""
    if not len(less):
        return 0
    np.fill_diagonal(hessian, hessian.diagonal() * (1 + _ROUNDING) - less)
    failed_at = dpotrf(hessian.T, overwrite_a=True, clean=False)[1]
    return len(less) if failed_at == 0 else int(failed_at) - 1
