"""Safeguarded semi-smooth Newton on the active columns of a penalized least squares problem.

The semi-smooth step (Shi et al., 2018) guesses from b + score which piece of the penalty each coefficient will end
on, and solves the linear system of that guess. For the lasso it is the primal-dual active set method. It is taken
if the system is positive semidefinite and the objective does not rise. If not, a few coordinate sweeps follow, and
then Newton steps on the pieces where the coefficients are, which stop at a change of sign and always descend.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, State, aligned_empty
from ..._compile.jit import compiled, compiled_methods
from ..._matrix.vectors import add_scaled, dot
from ..._model.penalties.piecewise import ZERO, Shape, derivative_on, piece_of, threshold, value_of
from ..._problem.problem import Problem
from .factorizations import Cholesky, append, keep_matching, new_factor, solve
from .iterates.linear import GramBlock, LinearIterate
from .protocol import CANCELED, CONVERGED, DIVERGED, UNFINISHED
from .working_sets import WorkingSets

REJECTED, TAKEN, BLOCKED = range(3)
"""What became of a Newton step. A blocked one ended where a coefficient reached zero."""

_LARGEST_BLOCK = 4096
_FALLBACK_SWEEPS = 2
_MOST_HALVINGS = 40
_ROUNDING = 4e-16
# A bounded penalty does not object to a step of any length along a null space, so each step is charged this.
_LEAST_CURVATURE = 1e-13


@compiled_methods
class Quadratic(NamedTuple):
    """Least squares plus, for each active column, penalty(b; l1) + ridge * b**2 / 2 - tilt * b."""

    block: GramBlock
    sets: WorkingSets
    shape: Shape
    l1: Floats
    ridge: Floats
    tilt: Floats
    factor: Cholesky
    shifts: Floats
    """For each column, what the penalty adds to the Hessian's diagonal; NaN for one that is held at zero."""
    step: Floats
    """By slot, like the two below."""
    product: Floats
    right_side: Floats

    def target(self, j: int) -> float:
        """Where a coordinate update would put the coefficient."""
        pull = self.sets.coefficients[j] + self.block.scores[self.block.slots[j]] + self.tilt[j]
        return threshold(self.shape, pull, self.l1[j], 1 + self.ridge[j])


def new_quadratic(block: GramBlock, sets: WorkingSets, shape: Shape) -> Quadratic:
    p, capacity = len(sets.coefficients), len(block.members)
    terms = np.zeros(p), np.zeros(p), np.zeros(p)
    work = aligned_empty(capacity), aligned_empty(capacity), aligned_empty(capacity)
    return Quadratic(block, sets, shape, *terms, new_factor(capacity, p), np.empty(p), *work)


@compiled
def minimize(problem: Quadratic, tolerance: float, limit: int, effort: State, monitor: State) -> int:
    """Take up to `limit` steps and sweeps, which are counted in `effort` but not charged to its budget."""
    end = effort["newton_steps"] + effort["sweeps"] + limit
    best, idle_steps, sweeps_due, on_face = math.inf, 0, 0, False
    while True:
        residual = distance_from_stationary(problem)
        if residual < tolerance:
            return CONVERGED
        if not math.isfinite(residual):
            return DIVERGED
        if monitor["canceled"]:
            return CANCELED
        if effort["newton_steps"] + effort["sweeps"] >= end:
            return UNFINISHED
        if sweeps_due:
            sweeps_due -= 1
            effort["sweeps"] += 1
            _sweep(problem)
            continue
        # Steps that neither raise the objective nor lower the residual could cycle.
        best, idle_steps = (residual, 0) if residual < best else (best, idle_steps + 1)
        effort["newton_steps"] += 1
        result = newton_step(problem, not on_face, monitor)
        if on_face:
            on_face = result == BLOCKED
        elif result == REJECTED or idle_steps > 3:
            best, sweeps_due, on_face = math.inf, _FALLBACK_SWEEPS, True


@compiled
def distance_from_stationary(problem: Quadratic) -> float:
    """The largest move that a coordinate update would make, beyond the rounding of the coefficient itself."""
    sets, largest = problem.sets, 0.0
    for j in sets.active[: sets.counts["active"]]:
        move = abs(problem.target(j) - sets.coefficients[j]) - 8 * _ROUNDING * abs(sets.coefficients[j])
        largest = largest if move <= largest else move
    return largest


@compiled
def newton_step(problem: Quadratic, semismooth: bool, monitor: State) -> int:
    block, sets, step = problem.block, problem.sets, problem.step
    if not _find_direction(problem, semismooth, monitor):
        return REJECTED
    size, length, blocking = block.state["size"], 1.0, -1
    for slot in range(size):
        problem.product[slot] = 0.0
    for j in sets.active[: sets.counts["active"]]:
        slot = block.slots[j]
        if step[slot] != 0:
            add_scaled(problem.product, step[slot], block.gram[slot], size)
            if not semismooth and problem.l1[j] > 0 and 0 < -sets.coefficients[j] / step[slot] < length:
                length, blocking = -sets.coefficients[j] / step[slot], j

    for _ in range(1 if semismooth else _MOST_HALVINGS):
        if _does_not_rise(problem, length):
            for j in sets.active[: sets.counts["active"]]:
                sets.coefficients[j] = 0.0 if j == blocking else sets.coefficients[j] + length * step[block.slots[j]]
            add_scaled(block.scores, -length, problem.product, size)
            return TAKEN if blocking < 0 else BLOCKED
        length, blocking = length / 2, -1
    return REJECTED


@compiled
def _find_direction(problem: Quadratic, semismooth: bool, monitor: State) -> bool:
    block, sets, factor, step = problem.block, problem.sets, problem.factor, problem.step
    size, active, descent = block.state["size"], sets.active[: sets.counts["active"]], problem.product
    for k in range(factor.state["size"]):
        problem.shifts[factor.columns[k]] = math.nan
    for slot in range(size):
        step[slot] = descent[slot] = 0.0
    for j in active:
        slot, now = block.slots[j], sets.coefficients[j]
        aim = problem.target(j) if semismooth else now
        piece = piece_of(problem.shape, aim, problem.l1[j])
        if piece == ZERO:
            problem.shifts[j], step[slot] = math.nan, -now
            if now != 0:
                add_scaled(descent, now, block.gram[slot], size)
        else:
            level, concavity = derivative_on(problem.shape, piece, problem.l1[j])
            shift = problem.shifts[j] = problem.ridge[j] - concavity
            descent[slot] += block.scores[slot] + problem.tilt[j] - math.copysign(level, aim) - shift * now

    keep_matching(factor, problem.shifts)
    # Concave columns go last: they change most often, and any failure is theirs.
    for concave in (False, True):
        for j in active:
            if not factor.holds[j] and (problem.shifts[j] < 0 if concave else problem.shifts[j] >= 0):
                definite = append(factor, block, j, problem.shifts[j])
                if (semismooth and not definite) or monitor["canceled"]:
                    return False
    for k in range(factor.state["size"]):
        problem.right_side[k] = descent[block.slots[factor.columns[k]]]
    solve(factor, problem.right_side)
    for k in range(factor.state["size"]):
        step[block.slots[factor.columns[k]]] = problem.right_side[k]
    return True


@compiled
def _does_not_rise(problem: Quadratic, length: float) -> bool:
    block, sets = problem.block, problem.sets
    change, size = length * length * dot(problem.step, problem.product, block.state["size"]) / 2, 0.0
    for j in sets.active[: sets.counts["active"]]:
        slot, old = block.slots[j], sets.coefficients[j]
        move = length * problem.step[slot]
        change += _LEAST_CURVATURE * move * move
        before = value_of(problem.shape, old, problem.l1[j])
        change += value_of(problem.shape, old + move, problem.l1[j]) - before
        change += move * (problem.ridge[j] * (old + move / 2) - block.scores[slot] - problem.tilt[j])
        size += before + abs(old * problem.tilt[j])
    return change <= 4 * _ROUNDING * size


@compiled
def _sweep(problem: Quadratic) -> None:
    sets = problem.sets
    for j in sets.active[: sets.counts["active"]]:
        old, new = sets.coefficients[j], problem.target(j)
        if new != old:
            sets.coefficients[j] = new
            problem.block.move(problem.block.slots[j], new - old)


def block_capacity(problem: Problem) -> int:
    """The most active columns that Newton steps take. With more, coordinate sweeps carry on."""
    return min(problem.design.p, max(4 * problem.design.n, 2048), _LARGEST_BLOCK)


@compiled
def set_penalty(quadratic: Quadratic, iterate: LinearIterate, lambda_: float) -> None:
    sets = iterate.sets
    for j in sets.active[: sets.counts["active"]]:
        quadratic.l1[j], quadratic.ridge[j] = iterate.rule.terms(j, lambda_)
