"""The two stages, each on a working set of columns that grows until no other column should enter."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...._arrays import Floats, Ints, State
from ...._compile.jit import compiled, kernel
from ...._model.families import Linearization
from ...._model.penalties import Lasso, Piecewise
from ...._model.proximal_losses import ZERO_RESIDUAL
from ...._problem.options import Options
from ...._problem.problem import Problem
from ...shared.iterates.screen import Screen, new_screen
from ...shared.protocol import CONVERGED, SATURATED, UNFINISHED, Solver, piecewise
from ...shared.working_sets import Scan
from ..blocks import compressed_block, empty_block, revised_block
from .dual import majorized_step
from .objective import RootObjective, RootPoint, newton_moves, take_shortcuts

# Finding the columns outside the working set that most violate their KKT conditions.


# Scores grow as the residual shrinks, so the first working set also takes those this share short of their thresholds.
_FIRST_SHORTFALL = 0.5


class Violators:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.screen = problem, new_screen(problem)
        self.unit = problem.family.response_scale()
        self.row_scale = np.sqrt(problem.family.weights * problem.null.loss)
        self.no_change = np.zeros(problem.design.n)

    def find(self, subgradient: Floats | None, lambda_: float, inside: Ints, most: int) -> Ints:
        """Up to `most` of them, in order. Without a subgradient, at the null model, whose scores are known."""
        problem, outside = self.problem, self.problem.eligible.copy()
        outside[inside] = False
        cutoff, factors = lambda_ * self.unit, piecewise(problem).entry_thresholds
        if subgradient is None:
            excess = np.abs(problem.null.scores) - cutoff * factors
            if not (outside & (excess > 0)).any():
                return np.empty(0, np.int64)
            found = (outside & (excess > -_FIRST_SHORTFALL * cutoff * factors)).nonzero()[0]
            return np.sort(found[np.argpartition(excess[found], -most)[-most:]]) if len(found) > most else found
        found, at = np.full(most, -1), Linearization(problem.family.weights, subgradient * self.row_scale)
        scan = Scan(outside.view(np.int8), 1, cutoff, factors)
        _find_worst(self.screen, at, self.no_change, scan, float(factors.max()) or 1.0, np.zeros(most), found)
        return np.sort(found[found >= 0])


@kernel
def _find_worst(
    screen: Screen, at: Linearization, no_change: Floats, scan: Scan, largest_factor: float, excess: Floats, found: Ints
) -> None:
    """`excess` is a heap of the worst violations so far. Its least raises the threshold, which spares exact scores."""
    screen.move_to(at, no_change)
    j = -1
    while True:
        raised = Scan(scan.statuses, scan.status, scan.cutoff + excess[0] / largest_factor, scan.factors)
        j = screen.next_suspect(raised, j + 1)
        if j == len(scan.factors):
            return
        violation = abs(screen.score(j)) - scan.cutoff * scan.factors[j]
        if violation > excess[0]:
            _replace_least(excess, found, violation, j)


@compiled
def _replace_least(keys: Floats, items: Ints, key: float, item: int) -> None:
    parent = 0
    while 2 * parent + 1 < len(keys):
        child = 2 * parent + 1
        if child + 1 < len(keys) and keys[child + 1] < keys[child]:
            child += 1
        if key <= keys[child]:
            break
        keys[parent], items[parent] = keys[child], items[child]
        parent = child
    keys[parent], items[parent] = key, item


# Majorized proximal steps on the columns of one block, until the KKT residual is small.


_MOST_STEPS = 200
# The weights of the proximal terms are relative to the loss's curvature, which is one over the residual's norm.
_FIRST_WEIGHT, _LEAST_SIGMA, _LEAST_TAU, _LEAST_NOISE = 0.2, 1e-7, 1e-3, 1e-2
# Smaller weights give longer steps but harder duals. They shrink after an easy dual, and grow after a hard one.
_SHRINKAGE, _EASY_NEWTON_STEPS, _HARD_NEWTON_STEPS = 0.2, 5, 15
_SATURATED_TOLERANCE = 1e-5


class Descent(NamedTuple):
    point: RootPoint
    outcome: int


def descend(objective: RootObjective, point: RootPoint, tolerance: float, effort: State) -> Descent:
    """Each step takes one iteration from the budget."""
    multiplier, weight = point.subgradient, _FIRST_WEIGHT
    for _ in range(_MOST_STEPS):
        if point.kkt < tolerance and point.noise > ZERO_RESIDUAL:
            return Descent(point, CONVERGED)
        if effort["budget"] <= 0:
            return Descent(point, UNFINISHED)
        effort["budget"] -= 1
        curvature = 1 / max(point.noise, _LEAST_NOISE)
        step = majorized_step(objective, point, multiplier, weight * curvature, max(weight, _LEAST_TAU) * curvature)
        effort["newton_steps"] += step.newton_steps
        multiplier = step.multiplier
        if step.solved or step.point.value < point.value:
            point = take_shortcuts(objective, point, step.point, tolerance)
        # The lasso can pass through a zero residual on the way to its solution, so it must show that it stays.
        if point.noise <= ZERO_RESIDUAL and (objective.shape.concavity or point.kkt < _SATURATED_TOLERANCE):
            break
        if step.newton_steps <= _EASY_NEWTON_STEPS:
            weight = max(weight * _SHRINKAGE, _LEAST_SIGMA)
        elif step.newton_steps >= _HARD_NEWTON_STEPS:
            weight = min(weight / _SHRINKAGE, 1.0)
    if point.noise <= ZERO_RESIDUAL:
        return Descent(point, SATURATED)
    return Descent(point, CONVERGED if point.kkt < tolerance else UNFINISHED)


# The stages.


_TOLERANCE, _FIRST_STAGE_TOLERANCE, _UNPENALIZED_TOLERANCE = 1e-6, 1e-4, 1e-9
_PROHIBITIVE_LAMBDA = 1e100
_FEWEST_ADDED = 50
# While columns are still entering, it is enough to bring the KKT residual down by this factor.
_ROUGH_REDUCTION = 0.2
# At a new lambda, a zero coefficient stays in the working set if its score is at least this share of its threshold.
_NEARLY_ACTIVE = 0.9


def build(problem: Problem, options: Options) -> Solver:
    return ProximalDualNewton(problem, min(options.eps, _TOLERANCE))


class ProximalDualNewton:
    """An iteration is one majorized step."""

    def __init__(self, problem: Problem, tolerance: float) -> None:
        self.problem, self.tolerance, self.unit = problem, tolerance, problem.family.response_scale()
        whole = compressed_block(problem) if problem.uses_full_gram and problem.eligible.any() else None
        self.block = whole or empty_block(problem)
        self.violators = None if whole else Violators(problem)
        self.coefficients: Floats = np.zeros(len(self.block.columns))
        self.subgradient, self.noise = self.block.target, 1.0
        self.started = False

    def solve(self, lambda_: float, previous: float, effort: State, monitor: State) -> int:
        if not self.started:
            self.started = True
            self._start(lambda_, effort)
        return self._minimize(piecewise(self.problem), lambda_, self.tolerance, effort)

    def solution(self) -> tuple[Floats, Ints, float, float]:
        coefficients, null = np.zeros(self.problem.design.p), self.problem.null
        used = self.coefficients.nonzero()[0]
        coefficients[self.block.columns[used]] = self.unit * self.coefficients[used]
        # The columns are centered, so the intercept never moves.
        return coefficients, self.block.columns[used], null.intercept, null.loss * self.noise**2

    def _start(self, lambda_: float, effort: State) -> None:
        """Stage one, which only finds a start for stage two. Further along a path, the last solution is the start."""
        penalty = self.problem.penalty
        lasso = Lasso.like(penalty)
        # Fitted first and closely, these leave the other columns at exactly zero at lambda_max.
        if len(self.problem.unpenalized):
            self._minimize(lasso, _PROHIBITIVE_LAMBDA, _UNPENALIZED_TOLERANCE, effort)
        if penalty.concavity:
            self._minimize(lasso, lambda_, _FIRST_STAGE_TOLERANCE, effort)

    def _minimize(self, penalty: Piecewise, lambda_: float, tolerance: float, effort: State) -> int:
        growing, resumed = self._admit(lambda_, prune=True), False
        while True:
            block, objective = self.block, RootObjective(self.block, penalty, lambda_)
            start = objective.at(self.coefficients, block.target - block.times(self.coefficients), self.subgradient)
            if resumed:
                # Nothing entered after a rough solution, so finish the Newton moves that it cut short.
                start = newton_moves(objective, start, tolerance)
            goal = max(tolerance, _ROUGH_REDUCTION * start.kkt) if growing else tolerance
            point, outcome = descend(objective, start, goal, effort)
            self.coefficients, self.subgradient, self.noise = point.coefficients, point.subgradient, point.noise
            if outcome == SATURATED and penalty.concavity:
                return SATURATED
            growing = self._admit(lambda_, prune=False)
            resumed = not growing
            if not growing and (outcome != CONVERGED or point.kkt < tolerance):
                return outcome
            if outcome == UNFINISHED and effort["budget"] <= 0:
                return UNFINISHED

    def _admit(self, lambda_: float, *, prune: bool) -> bool:
        """At most double the working set with columns that should enter, and say whether there were any."""
        if self.violators is None:
            return False
        block, kept = self.block, np.ones(len(self.block.columns), bool)
        if prune and len(kept):
            thresholds = lambda_ * piecewise(self.problem).entry_thresholds[block.columns]
            kept = np.abs(block.transpose_times(self.subgradient)) >= _NEARLY_ACTIVE * thresholds
            kept |= self.coefficients != 0
        most = max(_FEWEST_ADDED, int(np.count_nonzero(kept)))
        added = self.violators.find(self.subgradient if len(kept) else None, lambda_, block.columns, most)
        if len(added):
            self.block = revised_block(self.problem, block, kept, added)
            self.coefficients = np.concatenate([self.coefficients[kept], np.zeros(len(added))])
        return len(added) > 0
