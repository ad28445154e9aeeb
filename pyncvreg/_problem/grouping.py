"""The penalty of a problem whose columns or classes enter in groups."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, cast

import numpy as np

from .._arrays import Floats
from .._model.penalties import Piecewise
from .._model.penalties.groups import Grouped
from .bases import find_bases
from .options import Options

if TYPE_CHECKING:
    from .problem import Problem


def grouped_penalty(problem: Problem, options: Options, epsilon: Floats | float) -> Grouped:
    """From the problem's penalty on single columns. `epsilon` is the precision with which X was stored."""
    design, family, eligible = problem.design, problem.family, problem.eligible
    if not eligible.any():
        raise ValueError("penalty_factor keeps every column out of the model, so there is nothing to fit.")
    codes = np.arange(design.p) if options.column_groups is None else options.column_groups
    bases = find_bases(design, family.weights, np.where(eligible, codes, -1), epsilon, problem.block_grams)
    penalty = Grouped.of(cast(Piecewise, problem.penalty), bases)
    if family.can_have_intercept and not family.intercept and options.column_groups is not None:
        # As for single columns, the penalty follows the spread about the mean, though nothing is centered.
        means = penalty.directions @ (design.transpose_times(family.weights) / design.n)
        variances = np.maximum(1 - penalty.norms(means) ** 2 / penalty.ranks, 0.0)[bases.group_of]
        factor = np.where(eligible, options.penalty_factor, 0.0) * np.sqrt(penalty.ranks[bases.group_of])
        l1, l2 = factor * options.alpha * np.sqrt(variances), factor * (1 - options.alpha) * variances
        penalty = replace(penalty, l1_factor=l1, l2_factor=l2)
    if not family.ridge_follows_curvature:
        penalty = penalty.with_ridge_times(np.array(1 / penalty.bound(family.largest_curvature(family.weights))))
    return penalty
