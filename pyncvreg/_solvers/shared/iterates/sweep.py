"""A sweep of coordinate descent on the columns themselves."""

from __future__ import annotations

import math

import numpy as np

from ...._arrays import Floats, unsigned
from ...._compile.jit import compiled
from ...._compile.lanes import Lanes, lanewise
from ...._matrix.vectors import fill
from ...._model.penalties import Rule
from ..working_sets import WorkingSets
from .screen import Screen


@compiled
def sweep_columns(
    screen: Screen, sets: WorkingSets, rule: Rule, lambda_: float, weights: Floats, shift: float, change: Floats
) -> float:
    """One pass over a weighted least squares problem, whose score vector the screen holds. Returns the largest move.

    The intercept has just moved by `shift`. `change` receives the whole move of the linear predictor.
    """
    columns, score, traveled, per_row = screen.columns, screen.vector, screen.state["traveled"], 1 / len(change)
    weight, most_curvature = _weight_and_largest_ratio(weights, screen.inverse_weights, len(change))
    largest, moved = 0.0, shift * shift * weight * per_row  # the mean of weights * change**2
    fill(change, shift)
    columns.begin_updates(weights, score, change)
    active, count = sets.active, sets.counts["active"]
    position = _next_in_doubt(screen, sets, rule, lambda_, int(np.int64(0)), most_curvature * moved)[0]
    while position < count:
        following, leeway = _next_in_doubt(screen, sets, rule, lambda_, position + 1, most_curvature * moved)
        column, partner = active[position], active[following if following < count else position]
        product, overlap, squares = columns.moments_before(column, partner, weights, score, change)
        j = unsigned(column)
        screen.score_bounds[j], curvature, old = (
            abs(product) * per_row - traveled,
            squares * per_row,
            sets.coefficients[j],
        )
        if curvature > 0:
            new = rule.update(j, lambda_, old, (product - overlap) * per_row, curvature)
            if new != old:
                sets.coefficients[j] = new
                columns.add(column, new - old, weights, change)
                move = (new - old) ** 2 * curvature
                moved += move + 2 * (new - old) * overlap * per_row
                largest = largest if move <= largest else move
        # This update may have undone the proof for a column that was to be passed over.
        if leeway <= most_curvature * moved:
            following = _next_in_doubt(screen, sets, rule, lambda_, position + 1, most_curvature * moved)[0]
        position = following
    columns.end_updates(change)
    return math.sqrt(largest)


@compiled
def _next_in_doubt(
    screen: Screen, sets: WorkingSets, rule: Rule, lambda_: float, position: int, drift: float
) -> tuple[int, float]:
    """Many active columns are back at zero. Most are proved to stay there, as `Screen` explains.

    Given the square of the most that a score has moved in this sweep, returns the first position from this one on
    that has no such proof, and the drift up to which those before it keep theirs.
    """
    leeway = math.inf
    while position < sets.counts["active"]:
        j = unsigned(sets.active[unsigned(position)])
        margin = lambda_ * rule.entry_thresholds[j] - screen.score_bounds[j] - screen.state["traveled"]
        if not (sets.coefficients[j] == 0 and margin > 0 and margin * margin > drift):
            break
        leeway = leeway if leeway < margin * margin else margin * margin
        position += 1
    return position, leeway


@lanewise("sum", "max")
def _weight_and_largest_ratio(weights: Lanes, inverse_weights: Lanes) -> tuple[Lanes, Lanes]:
    return weights, weights * inverse_weights
