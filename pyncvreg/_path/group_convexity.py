"""Where an objective with a penalty on groups stops being locally convex.

The test is that of `convexity`: the Hessian of the loss, in the coordinates of the groups that are in the model before
or after a step, must exceed the most that the penalty takes from it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._arrays import Bools, Floats, Ints
from .._matrix.base import Subset
from .._matrix.copied import CopiedColumns
from .._model.families import Form
from .._model.penalties.groups import Grouped
from .._problem.coefficients import Coefficients, linear_predictor
from .._problem.problem import Problem
from .._running.memory import require_memory
from .._running.tasks import checkpoint
from .hessians import definite_order, weighted_hessian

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
