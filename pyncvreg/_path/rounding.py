"""Coefficients that rounding or the tolerance lets in. They are not selections, so they become zeros."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from .._arrays import Floats, Ints
from .._matrix.rounding import SAME, duplicates_among, equal_runs
from .._problem.coefficients import Coefficients
from .._problem.options import Options
from .._problem.problem import Problem

_TOLERANCES_OF_NOISE = 10


def without_rounding(
    problem: Problem, options: Options, path: Coefficients, starts_at_top: Callable[[], bool]
) -> Coefficients:
    """The solver goes on from its own values, so that its iterates stay R's."""
    # The other solvers are exact, and so let in nothing but rounding.
    if options.solver != "cd":
        return _with_duplicates_merged(problem, path, SAME)
    path = _with_duplicates_merged(problem, path, max(_TOLERANCES_OF_NOISE * options.eps, SAME))
    return _with_null_start(problem, options, path, starts_at_top) if len(path) else path


def _with_duplicates_merged(problem: Problem, path: Coefficients, noise: float) -> Coefficients:
    """Duplicate or complementary columns are one column once standardized, and nothing decides how they share it.

    Under a concave penalty the sum of two real shares need not be a solution, so there only noise is moved.
    """
    values, penalty = path.values, problem.penalty
    for rows, signs in duplicate_columns(problem, path.columns):
        values = values.copy() if values is path.values else values
        sizes = replace(path, values=path.values[rows]).magnitudes()
        largest = int(sizes.sum(axis=1).argmax())
        keeper = rows[largest]
        is_concave = penalty.concavities(0.0, path.columns[[keeper]])[0] > 0
        for row, size, sign in zip(rows, sizes, signs * signs[largest], strict=True):
            if row != keeper and penalty.is_indifferent(path.columns[row], path.columns[keeper]):
                moved = (size < noise * problem.family.response_scale()) | (not is_concave)
                values[keeper] += sign * values[row] * moved
                values[row][..., moved] = 0.0
    return path if values is path.values else replace(path, values=values).trimmed()


def duplicate_columns(problem: Problem, columns: Ints) -> Iterator[tuple[Ints, Floats]]:
    """Groups of positions among the columns, with each one's sign. Their scores have one size at any residual."""
    scores = problem.null.scores.reshape(problem.design.p, -1)[columns, 0]
    suspects = equal_runs(np.abs(scores), SAME * problem.family.response_scale())
    if not suspects:
        return
    design, rows = problem.design, np.concatenate(suspects)
    products = design.transpose_times(np.random.default_rng(0).standard_normal(design.n), columns[rows])
    runs = equal_runs(np.abs(products), SAME * math.sqrt(design.n))
    for same in duplicates_among(runs, products, lambda run: design.columns(columns[rows[run]])):
        yield rows[same], np.sign(products[same])


def _with_null_start(
    problem: Problem, options: Options, path: Coefficients, starts_at_top: Callable[[], bool]
) -> Coefficients:
    """At lambda_max a column is on the very point of entering, so the least error in the others tips it in.

    A large coefficient there is another matter: MCP and SCAD can have a second local minimum.
    """
    if not path.values[..., 0].any():
        return path
    first = path.magnitudes()[:, 0] * problem.penalty.penalized[path.columns]
    if not 0 < first.max() < math.sqrt(options.eps) * problem.family.response_scale():
        return path
    if not starts_at_top():
        return path
    values = path.values.copy()
    values[first > 0, ..., 0] = 0.0
    return replace(path, values=values).trimmed()
