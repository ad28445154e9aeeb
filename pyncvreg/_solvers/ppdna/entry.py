"""Finding the columns outside the working set that most violate their KKT conditions."""

from __future__ import annotations

import numpy as np

from ..._arrays import Floats, Ints
from ..._compile.jit import compiled, kernel
from ..._model.families import Linearization
from ..._problem.problem import Problem
from ..shared.iterates.base import Scan
from ..shared.iterates.screen import Screen, new_screen
from ..shared.penalties import piecewise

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
