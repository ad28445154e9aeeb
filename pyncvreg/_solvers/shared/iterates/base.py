"""What the working-set solvers ask of an iterate, and the sets themselves."""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ...._arrays import Bools, Floats, Ints, State, new_state
from ...._compile.jit import compiled_methods
from ...._model.penalties import Rule

EXCLUDED, OUTSIDE, STRONG, ACTIVE = range(4)
SATURATED_SWEEP = -1.0
_COUNTS = np.dtype([("active", "i8")])


@compiled_methods
class WorkingSets(NamedTuple):
    """Active columns are swept, strong ones are checked after each convergence, and the rest last of all."""

    coefficients: Floats
    status: NDArray[np.int8]
    active: Ints
    counts: State

    def activate(self, j: int) -> None:
        # Column order decides which local minimum is found, so the list stays sorted.
        position = self.counts["active"]
        while position > 0 and self.active[position - 1] > j:
            self.active[position] = self.active[position - 1]
            position -= 1
        self.active[position], self.status[j] = j, ACTIVE
        self.counts["active"] += 1


class Scan(NamedTuple):
    """A search for the columns of one status whose score is larger than cutoff * factor."""

    statuses: NDArray[np.int8]
    status: int
    cutoff: float
    factors: Floats


def new_sets(eligible: Bools) -> WorkingSets:
    p = len(eligible)
    status = eligible.astype(np.int8) * np.int8(OUTSIDE)
    return WorkingSets(np.zeros(p), status, np.empty(p, np.int64), new_state(_COUNTS))


class Iterate(Protocol):
    @property
    def sets(self) -> WorkingSets: ...

    @property
    def rule(self) -> Rule: ...

    def sweep(self, lambda_: float) -> float:
        """Update each active column once. Returns the largest change, or SATURATED_SWEEP."""

    def settle(self) -> None:
        """Bring the scores of the inactive columns, and the loss, up to date."""

    def score(self, j: int) -> float: ...

    def next_suspect(self, scan: Scan, start: int) -> int:
        """The first column from `start` on that may be one of those sought; p if there is none."""

    def enter(self, j: int, score: float, value: float) -> None:
        """Activate a column. A linear model gives it this value at once; others wait for the next sweep."""

    def intercept_and_loss(self) -> tuple[float, float]: ...
