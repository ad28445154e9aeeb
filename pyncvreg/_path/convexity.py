"""Where the objective stops being locally convex (Breheny and Huang, 2011, section 4.2)."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._arrays import Bools, Floats, Ints
from .._matrix.base import Subset
from .._model.families import Form
from .._model.families.square_root import loss_hessian
from .._model.penalties.bounds import Bounds
from .._model.penalties.groups import Grouped
from .._problem.coefficients import Coefficients, linear_predictor
from .._problem.problem import Problem
from .._running.tasks import checkpoint
from .group_convexity import first_nonconvex_step
from .hessians import ROUNDING, definite_order, weighted_hessian

NEVER_CONVEX = -1
_STEPS_IN_A_RUN = 8


class _Test(NamedTuple):
    step: int
    columns: Ints
    hessian: Floats
    """Of the loss."""
    curvature: Floats | float = 1.0
    """What adaptive rescaling multiplies each column's penalty by."""


def last_convex(problem: Problem, path: Coefficients, lambdas: Floats) -> int | None:
    """The first position i at which the objective is not convex in the columns that are nonzero at i or i + 1.

    None if there is no such position, and NEVER_CONVEX if even the first solution is in a nonconvex region.
    """
    if problem.penalty.concavity == 0 or not len(path.columns):
        return None
    # The loss is convex, so a step needs no test while the ridge term outweighs the penalty's concavity.
    ridges = problem.penalty.l2_factor[problem.penalized]
    in_doubt = lambdas * (ridges.min() if len(ridges) else 0.0) <= problem.penalty.concavity
    if isinstance(problem.penalty, Grouped):
        failed = first_nonconvex_step(problem, problem.penalty, path, lambdas, in_doubt)
        return None if failed is None else failed - 1
    nonzero, bounds = path.values != 0, problem.penalty.bounds
    # Step k tests the move to solution k, from solution k - 1 or, for the first, from nothing.
    involved = nonzero.copy()
    involved[:, 1:] |= nonzero[:, :-1]
    involved &= in_doubt
    tests = next(tests for form, tests in _TESTS.items() if form in problem.family.forms)
    for test in tests(problem, path, involved, lambdas):
        checkpoint()
        step, columns, hessian, curvature = test if bounds is None else _where_free(test, bounds, path)
        concavity = problem.penalty.concavities(lambdas[step], columns)
        if definite_order(hessian, curvature * concavity if problem.penalty.adaptive else concavity) < len(columns):
            return int(step) - 1
    return None


def _where_free(test: _Test, bounds: Bounds, path: Coefficients) -> _Test:
    """Without the columns that stay at a bound through the step."""
    step, columns, hessian, curvature = test
    ends = path.values[:, [max(step - 1, 0), step]][np.searchsorted(path.columns, columns)]
    free = np.abs(bounds.sides(columns, ends).sum(axis=1)) < 2
    return _Test(step, columns[free], hessian[np.ix_(free, free)], np.broadcast_to(curvature, len(free))[free])


def _linear_tests(problem: Problem, path: Coefficients, involved: Bools, lambdas: Floats) -> Iterator[_Test]:
    return _gram_tests(problem, path, involved, _linear_steps(problem, path, path.values != 0))


def _gram_tests(problem: Problem, path: Coefficients, involved: Bools, steps: Ints) -> Iterator[_Test]:
    for step in steps:
        columns = path.columns[involved[:, step]]
        yield _Test(step, columns, problem.gram(columns))


def _linear_steps(problem: Problem, path: Coefficients, nonzero: Bools) -> Ints:
    """The steps that need a test of their own.

    Convexity in a set of columns holds in its subsets. So one factorization, with the columns in their order of
    entry, clears every step up to the entry of the column at which it fails.
    """
    entry = nonzero.argmax(axis=1)
    order = entry.argsort(kind="stable")
    size = 64
    while True:
        checkpoint()
        columns = path.columns[order[:size]]
        cleared = definite_order(problem.gram(columns), problem.penalty.concavities(0.0, columns))
        if cleared == len(order):
            return np.empty(0, np.int64)
        if cleared < len(columns):
            break
        size *= 2
    # R tests only where the nonzero set changes, and at its first position.
    tested = np.ones(len(path), bool)
    tested[2:] = (nonzero[:, 2:] != nonzero[:, 1:-1]).any(axis=0)
    if problem.penalty.bounds is not None:
        tested[1:] |= np.diff(problem.penalty.bounds.sides(path.columns, path.values)).any(axis=0)
    tested[: entry[order[cleared]]] = False
    return tested.nonzero()[0]


def _reweighted_tests(problem: Problem, path: Coefficients, involved: Bools, lambdas: Floats) -> Iterator[_Test]:
    # With the columns in their order of entry, each step needs only the first of them.
    order, family, copied = np.argsort(involved.argmax(axis=1), kind="stable"), problem.family, 0
    columns, values, involved = path.columns[order], path.values[order], involved[order]
    tested = np.flatnonzero(involved.any(axis=0))
    for start in range(0, len(tested), _STEPS_IN_A_RUN):
        steps = tested[start : start + _STEPS_IN_A_RUN]
        positions = np.flatnonzero(involved[:, steps].any(axis=1))
        if positions[-1] >= copied:
            copied = max(2 * positions[-1], 16)
            subset = problem.design.subset(columns[:copied])
        # Each row holds a step's linear predictor, and then its weights.
        weights = np.ascontiguousarray(subset.times(positions, values[positions][:, steps]).T)
        run = _Run(problem, subset, columns, involved, lambdas)
        for row, step in zip(weights, steps, strict=True):
            row[:] = family.linearize(linear_predictor(row, path.intercepts[step], family.offset))[0].weights
        for step, at_step in run.in_doubt(steps, weights):
            positions = np.flatnonzero(involved[:, step])
            hessian, curvature = run.hessian(positions, at_step)
            if not family.weights_give_hessian:
                eta = subset.times(positions, values[positions, step]) + family.offset + path.intercepts[step]
                hessian = family.slope_hessian(subset.columns(positions), eta)
            yield _Test(step, columns[positions], hessian, curvature)


class _Run(NamedTuple):
    """Tests of consecutive steps, whose weights differ little."""

    problem: Problem
    subset: Subset
    columns: Ints
    involved: Bools
    lambdas: Floats

    def in_doubt(self, steps: Ints, weights: Floats) -> Iterator[tuple[int, Floats]]:
        """The steps that need a test of their own, with their weights."""
        if len(steps) <= 2 or not self.problem.family.weights_give_hessian:
            yield from zip(steps.tolist(), weights, strict=True)
        elif not self._surely_convex(steps, weights):
            half = len(steps) // 2
            yield from self.in_doubt(steps[:half], weights[:half])
            yield from self.in_doubt(steps[half:], weights[half:])

    def hessian(self, positions: Ints, weights: Floats) -> tuple[Floats, Floats]:
        return weighted_hessian(self.subset, positions, weights, intercept=self.problem.family.intercept)

    def _surely_convex(self, steps: Ints, weights: Floats) -> bool:
        """The Hessian grows with every weight, so each row's least weight gives one that is below every step's."""
        checkpoint()
        positions, penalty = np.flatnonzero(self.involved[:, steps].any(axis=1)), self.problem.penalty
        hessian, least_curvature = self.hessian(positions, weights.min(axis=0))
        less = penalty.concavities(float(self.lambdas[steps].min()), self.columns[positions])
        if penalty.adaptive:
            most_curvature = self.subset.weighted_squares(weights.max(axis=0), positions) / weights.shape[1]
            less = np.maximum(less * least_curvature, less * most_curvature)
        return definite_order(hessian, less) == len(positions)


def _square_root_tests(problem: Problem, path: Coefficients, involved: Bools, lambdas: Floats) -> Iterator[_Test]:
    """The Hessians follow from the Gram matrix, without a pass over the rows.

    The curvature grows as the residual shrinks, so a jump can land where the objective is convex again. Each step is
    therefore tested at both of its ends.
    """
    unit = problem.family.response_scale()
    for step, columns, gram, _ in _gram_tests(problem, path, involved, np.flatnonzero(involved.any(axis=0))):
        null_scores = problem.null.scores[columns] / unit
        for coefficients in path.values[involved[:, step], max(step - 1, 0) : step + 1].T / unit:
            products = null_scores - gram @ coefficients
            noise = max(1 - float(coefficients @ (null_scores + products)), ROUNDING) ** 0.5
            yield _Test(step, columns, loss_hessian(gram, products / noise, noise))


_TESTS = {Form.LEAST_SQUARES: _linear_tests, Form.RESIDUAL_NORM: _square_root_tests, Form.REWEIGHTED: _reweighted_tests}
