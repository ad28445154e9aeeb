"""The sequences of problems that give `constrained_lasso` and `k_sparse`."""

from __future__ import annotations

import copy
import functools

import numpy as np
from scipy.sparse.linalg import LinearOperator, lsmr

from ...._arrays import MEGABYTE, Floats, Ints, State
from ...._model.penalties.norms import KyFanDifference, WeightedL1
from ...._model.proximal_losses import Ball, LeastSquares
from ...._running.lapack import dpstrf, lstsq
from ...._running.tasks import checkpoint
from ..blocks import Block, ImplicitBlock
from .solver import ROUGH_TOLERANCE, UNPENALIZED_TOLERANCE, Subproblem, WorkingSet, strides

# The least L1 norm whose residual lies in a ball. Radii are shares of the null model's residual.


_TOLERANCE = 1e-10
_QUICK_STEPS, _MOST_STEPS, _LARGEST_COPY = 200, 20_000, 512 * MEGABYTE
_DEEPEST, _NEARLY_EXACT = 1e-9, 3e-3


def least_radius(working: WorkingSet, enough: float) -> float:
    """That of least squares, or any that is found on the way and is small enough."""
    problem, target = working.problem, working.target
    if working.whole is not None:
        return float(target[-1])
    block = ImplicitBlock(problem, np.flatnonzero(problem.eligible), target)

    def times(coefficients: np.ndarray) -> np.ndarray:
        checkpoint()
        return block.times(coefficients)

    shape = len(target), len(block.columns)
    can_copy = 8 * shape[0] * shape[1] <= _LARGEST_COPY
    operator = LinearOperator(shape, times, block.transpose_times, dtype=float)
    steps = _QUICK_STEPS if can_copy else _MOST_STEPS
    slopes = lsmr(operator, target, atol=1e-15, btol=enough / 2, conlim=0, maxiter=steps)[0]
    if np.linalg.norm(target - block.times(slopes)) > enough and can_copy:
        slopes = lstsq(block.transposed(np.arange(shape[1])).T, target, cond=1e-11, lapack_driver="gelsy")[0]
    return float(np.linalg.norm(target - block.times(slopes)))


def fit_within(working: WorkingSet, radius: float, effort: State) -> int:
    """Rough lassos lead to a strength that reaches the ball. Their residual is then nearly the multiplier."""
    norm, squares = WeightedL1(np.ones(len(working.penalized))), LeastSquares(working.target)
    outcome = working.descend(Subproblem(squares, norm, 0.0), UNPENALIZED_TOLERANCE, effort)
    if working.noise() <= radius:
        return outcome
    # On wide data, lassos that come any nearer to an exact fit are slower than the ball itself.
    is_wide = len(working.penalized) >= working.problem.design.n - 1
    near_enough = max(radius, _NEARLY_EXACT * is_wide)
    strength = largest = norm.dual(working.scores())
    for strength in strides(largest, 0.0, _DEEPEST):
        working.minimize(Subproblem(squares, norm, strength), ROUGH_TOLERANCE * strength, effort)
        if working.noise() <= near_enough:
            break
    if working.noise() > radius:
        # The columns at hand may be too few to reach the ball.
        working.take_all()
    return working.minimize(Subproblem(Ball(working.target, radius), norm, strength), _TOLERANCE, effort)


# Improving a subset for least squares by exchanging one column at a time. Columns and the target have norm 1.


_LEAST_GAIN, _LEAST_PIVOT = 1e-13, 1e-9
_LARGEST_TABLE = 128 * MEGABYTE


class Exchanges:
    def __init__(self, block: Block, k: int) -> None:
        self.block, self.k, self.scores = block, k, block.transpose_times(block.target)
        self.products = functools.lru_cache(2 * k)(self._products)

    @staticmethod
    def are_affordable(block: Block, k: int) -> bool:
        return 8 * k * len(block.columns) <= _LARGEST_TABLE

    def improve(self, chosen: Ints, effort: State) -> tuple[float, Ints]:
        """The norm of the residual, and columns that no addition or exchange improves. Each takes one iteration."""
        if len(chosen):
            _, pivots, rank, _ = dpstrf(self._table(chosen)[:, chosen], tol=_LEAST_PIVOT)
            chosen = chosen[pivots[:rank] - 1]
        best = np.inf, chosen
        while True:
            checkpoint()
            table = self._table(chosen)
            inverse = np.linalg.inv(table[:, chosen])
            slopes = inverse @ self.scores[chosen]
            noise = float(np.linalg.norm(self.block.target - self.block.times(self.block.spread(chosen, slopes))))
            # Among nearly dependent columns a promised gain can be rounding.
            if not noise < best[0]:
                return best
            best = noise, chosen
            if effort["budget"] <= 0 or (better := self._best_change(chosen, table, inverse, slopes)) is None:
                return best
            chosen = better
            effort["budget"] -= 1

    def _best_change(self, chosen: Ints, table: Floats, inverse: Floats, slopes: Floats) -> Ints | None:
        """A column gains its score squared, over the part of it that the others leave unexplained."""
        weights = inverse @ table
        scores, unexplained = self.scores - slopes @ table, 1 - np.einsum("ij,ij->j", table, weights)
        gain, better = _LEAST_GAIN, None
        if len(chosen) < self.k:
            gains = _gains(scores, unexplained, chosen)
            if gains.max() > gain:
                return np.append(chosen, gains.argmax())
        for position, (row, slope, variance) in enumerate(zip(weights, slopes, inverse.diagonal(), strict=True)):
            gains = _gains(scores + slope / variance * row, unexplained + row**2 / variance, chosen)
            if (net := gains.max() - slope**2 / variance) > gain:
                gain, better = net, np.append(np.delete(chosen, position), gains.argmax())
        return better

    def _table(self, chosen: Ints) -> Floats:
        """The products of these columns with all."""
        return np.array([*map(self.products, chosen.tolist())]).reshape(len(chosen), len(self.scores))

    def _products(self, position: int) -> Floats:
        checkpoint()
        return self.block.transpose_times(self.block.transposed(np.array([position]))[0])


def _gains(scores: Floats, unexplained: Floats, chosen: Ints) -> Floats:
    gains = scores**2 / np.where(unexplained > _LEAST_PIVOT, unexplained, np.inf)
    gains[chosen] = 0.0
    return gains


# Least squares with at most k columns, by majorizing the difference of Ky Fan norms and raising its strength.
#
# The problem is not convex, and the result depends on the start. So the search is made from several lassos, and
# each result is then improved by exchanges.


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
