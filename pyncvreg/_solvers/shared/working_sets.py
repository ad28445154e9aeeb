"""The outer loop at one lambda: converge on the active columns, then look for others that should be active.

MCP and SCAD have many local minima, and the order in which columns enter decides which is found. This is
the order of R's ncvreg.
"""

from __future__ import annotations

import math
from typing import Protocol

from ..._arrays import Floats, Ints, State
from ..._compile.jit import compiled
from .iterates.base import OUTSIDE, SATURATED_SWEEP, STRONG, Iterate, Scan
from .protocol import CANCELED, CONVERGED, DIVERGED, SATURATED, UNFINISHED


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
