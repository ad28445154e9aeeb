"""A sweep of coordinate descent on the columns themselves."""

from __future__ import annotations

import math

from ...._arrays import Floats, unsigned
from ...._compile.jit import compiled
from ...._compile.lanes import Lanes, lanewise
from ...._matrix.vectors import fill
from ...._model.penalties import Rule
from .base import WorkingSets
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
    for column in sets.active[: sets.counts["active"]]:
        j = unsigned(column)
        old = sets.coefficients[j]
        if old == 0:
            # Many active columns are back at zero. Most are proved to stay there, as `Screen` explains.
            margin = lambda_ * rule.bars[j] - screen.reach[j] - traveled
            if margin > 0 and margin * margin > most_curvature * moved:
                continue
        product, overlap, squares = columns.moments(column, weights, score, change)
        screen.reach[j], curvature = abs(product) * per_row - traveled, squares * per_row
        if curvature > 0:
            new = rule.update(j, lambda_, old, (product - overlap) * per_row, curvature)
            if new != old:
                sets.coefficients[j] = new
                columns.add(column, new - old, weights, change)
                move = (new - old) ** 2 * curvature
                moved += move + 2 * (new - old) * overlap * per_row
                largest = largest if move <= largest else move
    columns.end_updates(change)
    return math.sqrt(largest)


@lanewise("sum", "max")
def _weight_and_largest_ratio(weights: Lanes, inverse_weights: Lanes) -> tuple[Lanes, Lanes]:
    return weights, weights * inverse_weights
