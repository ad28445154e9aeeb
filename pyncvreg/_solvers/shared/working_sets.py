"""The outer loop at one lambda: converge on the active columns, then look for others that should be active.

MCP and SCAD have many local minima, and the order in which columns enter decides which is found. This is
the order of R's ncvreg.
"""

from __future__ import annotations

import math
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ..._arrays import Bools, Floats, Ints, State, new_state
from ..._compile.jit import compiled, compiled_methods
from ..._model.penalties import Rule
from .protocol import CANCELED, CONVERGED, DIVERGED, SATURATED, UNFINISHED

# What the working-set solvers ask of an iterate, and the sets themselves.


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


# The loop.


class EntryRule(Protocol):
    @property
    def iterate(self) -> Iterate: ...

    def entry_value(self, j: int, lambda_: float, score: float) -> float:
        """The coefficient with which a column enters; 0 keeps it out."""


class ActiveSetMethod(EntryRule, Protocol):
    def converge(self, lambda_: float, effort: State, monitor: State) -> int:
        """Solve the problem on the active columns, and say how that ended."""


@compiled
def solve_on_working_sets(method: ActiveSetMethod, lambda_: float, effort: State, monitor: State) -> int:
    while True:
        outcome = method.converge(lambda_, effort, monitor)
        if outcome >= SATURATED:
            return outcome
        method.iterate.settle()
        entered = admit_violators(method, lambda_, effort["budget"] <= 0, monitor)
        if monitor["canceled"]:
            return CANCELED
        if not entered:
            return outcome
        if effort["budget"] <= 0:
            return UNFINISHED


@compiled
def admit_violators(method: EntryRule, lambda_: float, last_chance: bool, monitor: State) -> bool:
    """Visit the strong columns and then, if none of them entered or this is the last chance, all the others."""
    iterate = method.iterate
    sets, thresholds = iterate.sets, iterate.rule.entry_thresholds
    entered = False
    for status in (STRONG, OUTSIDE):
        scan, j = Scan(sets.status, status, lambda_, thresholds), -1
        while not monitor["canceled"]:
            j = iterate.next_suspect(scan, j + 1)
            if j == len(thresholds):
                break
            score = iterate.score(j)
            value = method.entry_value(j, lambda_, score) if abs(score) > lambda_ * thresholds[j] else 0.0
            if value != 0:
                iterate.enter(j, score, value)
                entered = True
        if entered and not last_chance:
            break
    return entered


@compiled
def widen_strong_set(iterate: Iterate, lambda_: float, previous: float) -> None:
    sets, thresholds = iterate.sets, iterate.rule.entry_thresholds
    cutoff = iterate.rule.strong_cutoff(lambda_, previous)
    if cutoff < 0:
        for j in range(len(thresholds)):
            if sets.status[j] == OUTSIDE:
                sets.status[j] = STRONG
    scan, j = Scan(sets.status, OUTSIDE, cutoff, thresholds), -1
    while True:
        j = iterate.next_suspect(scan, j + 1)
        if j == len(thresholds):
            return
        if abs(iterate.score(j)) > cutoff * thresholds[j]:
            sets.status[j] = STRONG


@compiled
def sweep_until_still(
    iterate: Iterate, lambda_: float, tolerance: float, most_sweeps: int, effort: State, monitor: State
) -> int:
    for _ in range(most_sweeps):
        if monitor["canceled"]:
            return CANCELED
        effort["budget"] -= 1
        effort["sweeps"] += 1
        change = iterate.sweep(lambda_)
        if change == SATURATED_SWEEP:
            return SATURATED
        if not math.isfinite(change):
            return DIVERGED
        if change < tolerance:
            return CONVERGED
    return UNFINISHED


@compiled
def solution_of(iterate: Iterate) -> tuple[Floats, Ints, float, float]:
    intercept, loss = iterate.intercept_and_loss()
    sets = iterate.sets
    return sets.coefficients, sets.active[: sets.counts["active"]], intercept, loss
