"""Where the objective stops being locally convex (Breheny and Huang, 2011, section 4.2)."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._arrays import Bools, Floats, Ints
from .._compile.jit import kernel
from .._matrix.base import CopiedColumns, Subset
from .._matrix.vectors import dot
from .._model.families import Form
from .._model.families.square_root import loss_hessian
from .._model.penalties.bounds import Bounds
from .._model.penalties.groups import Grouped
from .._problem.coefficients import Coefficients, linear_predictor
from .._problem.problem import Problem
from .._running.memory import require_memory
from .._running.tasks import checkpoint

# What the tests of convexity share.


_SMALL, _SQUARE = 96, 1024
ROUNDING = 1e-12
"""A zero eigenvalue, as from duplicate unpenalized columns, must not be rounded into a negative one."""


def weighted_hessian(subset: Subset, positions: Ints, weights: Floats, *, intercept: bool) -> tuple[Floats, Floats]:
    """With any intercept minimized out; and the diagonal from before that."""
    hessian = subset.gram(positions, weights)
    curvature = hessian.diagonal().copy()
    if intercept:
        sums = subset.transpose_times(weights, positions)
        hessian -= np.outer(sums, sums) / (len(weights) * weights.sum())
    return hessian, curvature


def definite_order(hessian: Floats, less: Floats) -> int:
    """The order of the largest positive definite leading block of hessian - diag(less). It overwrites hessian."""
    if not len(less):
        return 0
    if len(less) <= _SMALL:
        return _factor_small(np.ascontiguousarray(hessian), np.ascontiguousarray(less))
    from .._running.lapack import dpotrf, solve_triangular

    np.fill_diagonal(hessian, hessian.diagonal() * (1 + ROUNDING) - less)
    lower, size = hessian.T, len(less)
    # Cholesky's method, in squares that are each soon done. Only a large matrix has more than one.
    squares = [slice(start, start + _SQUARE) for start in range(0, size, _SQUARE)]
    for k, rows in enumerate(squares):
        for columns in squares[: k + 1]:
            checkpoint()
            done = slice(columns.start)
            if columns.start:
                lower[rows, columns] -= lower[rows, done] @ lower[columns, done].T
            if columns != rows:
                lower[rows, columns] = solve_triangular(lower[columns, columns], lower[rows, columns].T, lower=True).T
        lower[rows, rows], failed_at = dpotrf(lower[rows, rows], lower=True, overwrite_a=True, clean=False)
        if failed_at:
            return rows.start + int(failed_at) - 1
    return size


@kernel
def _factor_small(lower: Floats, less: Floats) -> int:
    """Cholesky's method, as far as it goes. Importing LAPACK would take longer than all the rest of a small fit."""
    for j in range(len(lower)):
        pivot = lower[j, j] * (1 + ROUNDING) - less[j] - dot(lower[j], lower[j], j)
        if pivot <= 0:
            return j
        inverse = 1 / pivot**0.5
        for i in range(j + 1, len(lower)):
            lower[i, j] = (lower[i, j] - dot(lower[i], lower[j], j)) * inverse
    return len(lower)


# With a penalty on single columns.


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


# Where an objective with a penalty on groups stops being locally convex.
#
# The test is the same: the Hessian of the loss, in the coordinates of the groups that are in the model before or
# after a step, must exceed the most that the penalty takes from it.


_MOST_GROUP_STEPS = 128
_MANY_GROUPS = 32


def first_nonconvex_step(
    problem: Problem, penalty: Grouped, path: Coefficients, lambdas: Floats, in_doubt: Bools
) -> int | None:
    """Step k is the move to solution k. Only those that are `in_doubt` are tested."""
    involved = path.selected()
    involved[:, 1:] |= involved[:, :-1].copy()
    # A step that moves nothing has passed already, as a part of the step before it.
    moves = np.diff(path.values, prepend=0.0).reshape(-1, len(path)).any(axis=0)
    steps, length = np.flatnonzero(moves & in_doubt), 1
    # Runs grow, since a path that is not convex for long mostly fails at once.
    while len(steps):
        run, steps = steps[:length], steps[length:]
        length = min(8 * length, _MOST_GROUP_STEPS if problem.null.at.score.size < 2**16 else 8)
        if (step := _GroupRun.of(problem, penalty, path, involved, lambdas, run).first_failure(run)) is not None:
            return step
    return None


class _GroupRun(NamedTuple):
    """Consecutive steps, whose weights differ little."""

    problem: Problem
    penalty: Grouped
    lambdas: Floats
    columns: Ints
    involved: Bools
    subset: Subset | None
    etas: dict[int, Floats]
    weights: dict[int, Floats]
    """A linear model needs none of these three."""

    @classmethod
    def of(
        cls, problem: Problem, penalty: Grouped, path: Coefficients, involved: Bools, lambdas: Floats, steps: Ints
    ) -> _GroupRun:
        used, family = involved[:, steps].any(axis=1), problem.family
        run = cls(problem, penalty, lambdas, path.columns[used], involved[used], None, {}, {})
        if Form.LEAST_SQUARES in family.forms:
            return run
        subset, values = problem.design.subset(run.columns), path.values[used][..., steps]
        products = subset.times(np.arange(len(values)), values.reshape(len(values), -1))
        etas = linear_predictor(products.reshape(-1, *values.shape[1:]), path.intercepts[..., steps], family.offset)
        for k, step in enumerate(steps.tolist()):
            checkpoint()
            run.etas[step], run.weights[step] = etas[..., k], family.linearize(etas[..., k])[0].weights
        return run._replace(subset=subset)

    def first_failure(self, steps: Ints) -> int | None:
        checkpoint()
        family = self.problem.family
        # Where a Hessian is its weights' Gram matrix, each row's least weight gives one that is below every step's.
        has_bound = family.weights_give_hessian
        if (has_bound or len(steps) == 1) and self._is_convex(steps, exact=not has_bound):
            return None
        if len(steps) == 1:
            return int(steps[0])
        early = self.first_failure(steps[: len(steps) // 2])
        return self.first_failure(steps[len(steps) // 2 :]) if early is None else early

    def _is_convex(self, steps: Ints, *, exact: bool) -> bool:
        design, family, penalty = self.problem.design, self.problem.family, self.penalty
        positions = np.flatnonzero(self.involved[:, steps].any(axis=1))
        columns = self.columns[positions]
        groups = np.unique(penalty.bases.group_of[columns])
        rows = np.flatnonzero(np.isin(np.repeat(np.arange(len(penalty.ranks)), penalty.ranks), groups))
        require_memory(32.0 * (family.outputs * len(rows)) ** 2, "The test of convexity", "Set convex=False.")
        directions = penalty.directions[rows][:, columns]
        # A sparse product is faster only if the groups are many.
        directions = directions if len(groups) > _MANY_GROUPS else directions.toarray()
        if self.subset is None:
            least, bound = family.weights, 1.0
        else:
            weights = np.array([self.weights[step] for step in steps.tolist()])
            least, bound = weights.min(axis=0), penalty.bound(family.largest_curvature(weights.max(axis=0)))
        # A linear model's columns are centered already.
        intercept = family.intercept and self.subset is not None
        if exact and self.subset is not None:
            hessian = family.slope_hessian(self.subset.columns(positions) @ directions.T, self.etas[int(steps[0])])
        elif len(columns) > design.n:
            # The Hessian in the columns would be larger than they are.
            bases = CopiedColumns(directions @ design.columns(columns).T)
            hessian = weighted_hessian(bases, np.arange(len(rows)), least, intercept=intercept)[0]
        elif self.subset is None:
            hessian = directions @ (directions @ self.problem.gram(columns)).T
        else:
            in_columns = weighted_hessian(self.subset, positions, least, intercept=intercept)[0]
            hessian = directions @ (directions @ in_columns).T
        rule, lambda_ = penalty.rule, self.lambdas[steps].min()
        concavities = penalty.concavity * (rule.entry_thresholds[groups] > 0) - lambda_ * rule.l2_factor[groups]
        less = np.resize(bound * np.repeat(concavities, penalty.ranks[groups]), len(hessian))
        return definite_order(hessian, less) == len(less)
