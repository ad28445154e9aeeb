"""Least squares with at most k columns, by majorizing the difference of Ky Fan norms and raising its strength.

The problem is not convex, and the result depends on the start. So the search is made from several lassos, and
each result is then improved by exchanges.
"""

from __future__ import annotations

import copy

import numpy as np

from ...._arrays import Ints, State
from ...._model.losses.least_squares import LeastSquares
from ...._model.penalties.ky_fan import KyFanDifference
from ...._model.penalties.norms import WeightedL1
from .exchanges import Exchanges
from .solver import strides
from .working import Subproblem, WorkingSet

_SEARCH_TOLERANCE = 1e-6
_RAISE, _MOST_MAJORIZATIONS = 1.5, 500
_MOST_STARTS, _WEAKEST_SEARCH = 6, 1e-6


def choose_columns(working: WorkingSet, k: int, effort: State) -> Ints:
    """Positions among the penalized columns. The search is cut short if it uses up the budget."""
    penalty, squares = KyFanDifference(k), LeastSquares(working.target)
    lasso, found = WeightedL1(np.ones(len(working.penalized))), list[tuple[float, Ints]]()
    densest = min(len(working.penalized), working.problem.family.observations() / 2)
    for strength in strides(lasso.dual(working.scores()), 0.0, _WEAKEST_SEARCH):
        working.minimize(Subproblem(squares, lasso, strength), _SEARCH_TOLERANCE * strength, effort)
        size = np.count_nonzero(working.coefficients)
        if size >= k:
            found.append(_raise_until_sparse(copy.copy(working), penalty, strength, effort))
            if len(found) == _MOST_STARTS or size >= densest:
                break
    if not found:
        found.append((np.inf, penalty.largest(working.penalized_coefficients())))
    if Exchanges.are_affordable(working.everything, k):
        exchanges, distinct = Exchanges(working.everything, k), {chosen.tobytes(): chosen for _, chosen in found}
        found = [exchanges.improve(chosen, effort) for chosen in distinct.values()]
    return min(found, key=lambda each: each[0])[1]


def _raise_until_sparse(
    working: WorkingSet, penalty: KyFanDifference, strength: float, effort: State
) -> tuple[float, Ints]:
    """The norm of the residual, and the columns."""
    squares, b = LeastSquares(working.target), working.penalized_coefficients()
    for _ in range(_MOST_MAJORIZATIONS):
        largest = penalty.largest(b)
        working.minimize(Subproblem(squares, penalty.majorant(b), strength), _SEARCH_TOLERANCE * strength, effort)
        b = working.penalized_coefficients()
        if penalty.value(b) == 0 and np.array_equal(penalty.largest(b), largest):
            return working.noise(), largest
        if effort["budget"] <= 0:
            break
        if np.array_equal(penalty.largest(b), largest):
            strength *= _RAISE
    return np.inf, penalty.largest(b)
