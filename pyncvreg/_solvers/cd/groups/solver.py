"""The work at one lambda: sweeps over the active groups, and searches for others that should be active.

Two guesses save most of the sweeps: a line through the last two solutions, and Anderson mixing of the last few sweeps.
A guess is kept only if it lowers the objective, and a solution is always the result of a sweep.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from ...._arrays import Floats, Ints, State, new_state
from ...._compile.jit import compiled_methods
from ...._compile.lanes import Lanes, lanewise
from ...._matrix.dense import DenseMatrix
from ...._matrix.vectors import add_scaled, copy, fill
from ...._model.families import Form
from ...._model.penalties.groups import Grouped
from ...._problem.options import Options
from ...._problem.problem import NullModel, Problem
from ...shared.factorizations import factor_gram
from ...shared.protocol import CANCELED, CONVERGED, DIVERGED, SATURATED, UNFINISHED, Solver
from .iterate import GroupIterate, inner, new_iterate
from .mixing import Mixer, new_mixer
from .screen import GroupScreen, new_screen

# A tall linear problem as one with no more rows than columns, which has the same solutions.


# A Gram matrix holds a direction of its columns to fewer digits, the longer that direction's coefficients are.
_LONGEST_DIRECTION = 1e3


def condensed(problem: Problem, penalty: Grouped) -> Problem:
    """Its X is a Cholesky factor of the Gram matrix. If that does not pay, or loses digits, nothing changes."""
    if not problem.uses_full_gram or penalty.squared_lengths.max(initial=0.0) > _LONGEST_DIRECTION**2:
        return problem
    varies, null, p = problem.varies, problem.null, problem.design.p
    upper, pivots, target = factor_gram(problem.full_gram * np.outer(varies, varies), null.scores)
    rank = len(upper)
    X, y = math.sqrt(rank) * upper[:, pivots.argsort()], math.sqrt(rank) * target
    # The columns are centered, so the intercept stays where it is. The offset takes it out again.
    family = replace(problem.family, y=y, weights=np.ones(rank), offset=np.full(rank, -null.intercept), intercept=False)
    return replace(
        problem,
        design=DenseMatrix(X).standardized(None, np.zeros(p), np.ones(p)),
        family=family,
        null=NullModel(null.intercept, *family.linearize(np.zeros(rank)), null.scores),
        uses_full_gram=False,
        sums=None,
    )


# The solver.


_SWEEPS_PER_CALIBRATION = 60
_MOST_HALVINGS = 60
_LONGEST_GUESS = 2.0  # in steps between the last two lambdas
_ROUNDING = 1e-13
_ONLY_UNPENALIZED = 1e300  # a lambda; an infinite one would make a NaN of their thresholds
_LEAST_SHARE_OF_LOSS = 1e-6  # below it, a loss that was found by subtraction has too few digits
_STATE = np.dtype(
    [
        ("solved", "i8"),
        ("lambda", "f8"),
        ("step", "f8"),
        *((name, "f8") for name in ("null_loss", "loss_scale", "loss_shift")),
    ]
)


def build(problem: Problem, options: Options) -> Solver:
    penalty, family = cast(Grouped, problem.penalty), problem.family
    posed = condensed(problem, penalty)
    iterate, state = new_iterate(posed, penalty), new_state(_STATE)
    # The objective has half of a residual sum of squares.
    halved = 2 if Form.LEAST_SQUARES in family.forms else 1
    state["loss_scale"] = halved * problem.design.n / posed.design.n
    state["loss_shift"] = problem.null.loss - posed.null.loss * problem.design.n / posed.design.n
    state["null_loss"] = iterate.state["loss"] = posed.null.loss / halved
    size, slots = len(iterate.coordinates), (problem.design.p + 1) * family.outputs
    return GroupDescent(
        iterate=iterate,
        screen=new_screen(posed, penalty),
        mixer=new_mixer(size),
        tolerance=options.eps * family.response_scale(),
        bound=(family.curvature_bound or 0.0) if penalty.adaptive else 1.0,
        has_unpenalized=len(problem.unpenalized) > 0,
        start=np.zeros(size),
        earlier=np.zeros(size),
        coefficients=np.zeros(slots),
        candidates=np.empty(slots, np.int64),
        state=state,
    )


@compiled_methods
class GroupDescent(NamedTuple):
    iterate: GroupIterate
    screen: GroupScreen
    mixer: Mixer
    tolerance: float
    bound: float
    """The penalty's v; 0 if that is the largest variance of a row, which moves with the fit."""
    has_unpenalized: bool
    start: Floats
    """The coordinates before the latest sweep or guess."""
    earlier: Floats
    """The solution before the last."""
    coefficients: Floats
    candidates: Ints
    state: State

    def solve(self, lambda_: float, previous: float, effort: State, monitor: State) -> int:
        iterate, state = self.iterate, self.state
        if monitor["canceled"]:
            return CANCELED
        if state["solved"] == 0:
            iterate.rebuild()
        self.update_bound()
        is_settled = state["solved"] > 0 and iterate.is_unshrunk(state["lambda"])
        if not is_settled:
            self.extrapolate(lambda_)
        # Until the unpenalized groups are fitted, the others' scores say nothing of whether they belong.
        waits = state["solved"] == 0 and self.has_unpenalized
        entered = self.screen.admit(iterate, _ONLY_UNPENALIZED if waits else lambda_)
        state["step"] = state["lambda"] - lambda_ if state["solved"] and not is_settled else 0.0
        state["solved"], state["lambda"] = state["solved"] + 1, lambda_
        if is_settled and not entered:
            return CONVERGED
        while True:
            outcome = self.converge(lambda_, effort, monitor)
            if outcome != CONVERGED or not self.screen.admit(iterate, lambda_):
                return outcome

    def converge(self, lambda_: float, effort: State, monitor: State) -> int:
        iterate, mixer, sweeps = self.iterate, self.mixer, 0
        while effort["budget"] > 0:
            if monitor["canceled"]:
                return CANCELED
            if sweeps % _SWEEPS_PER_CALIBRATION == 0:
                iterate.recalibrate()
                mixer.interrupt()
            elif sweeps % 2 and mixer.can_mix():
                before = self.remember(lambda_)
                mixer.mix(iterate.coordinates, iterate.state["size"])
                if not self.keep_if_below(before, lambda_):
                    mixer.forget()
            sweeps, effort["budget"], effort["sweeps"] = sweeps + 1, effort["budget"] - 1, effort["sweeps"] + 1
            self.update_bound()
            before = self.remember(lambda_)
            change = iterate.sweep(lambda_)
            if not math.isfinite(change):
                return DIVERGED
            if change < self.tolerance or iterate.objective(lambda_) <= before:
                mixer.record(self.start, iterate.coordinates, iterate.state["size"])
            else:
                self.backtrack(before, lambda_)
            if iterate.likelihood.saturated(iterate.state["loss"], self.state["null_loss"], iterate.at):
                return SATURATED
            if change < self.tolerance:
                return CONVERGED
        return UNFINISHED

    def update_bound(self) -> None:
        weights, inverse = self.iterate.at.weights, self.screen.inverse_weights
        self.iterate.state["bound"] = self.bound if self.bound else _largest_product(weights, inverse, len(weights))

    def remember(self, lambda_: float) -> float:
        """Note the coordinates. Returns the objective, with room for its rounding."""
        iterate = self.iterate
        copy(self.start, iterate.coordinates, iterate.state["size"])
        return iterate.objective(lambda_) + _ROUNDING * abs(self.state["null_loss"]) / len(iterate.offset)

    def backtrack(self, before: float, lambda_: float) -> None:
        """A sweep follows the weights at its start, and overshoots where they change fast."""
        iterate = self.iterate
        self.mixer.forget()
        self.mixer.interrupt()
        for _ in range(_MOST_HALVINGS):
            for a in range(iterate.state["size"]):
                iterate.coordinates[a] = (iterate.coordinates[a] + self.start[a]) / 2
            iterate.rebuild()
            if iterate.objective(lambda_) <= before:
                return

    def keep_if_below(self, before: float, lambda_: float) -> bool:
        """Try the guess that is in the coordinates. It may take a group to zero, but not through zero or from it."""
        iterate = self.iterate
        for group in iterate.active[: iterate.state["active"]]:
            own = iterate.coordinates[iterate.span(group)]
            if not inner(own, self.start[iterate.span(group)]) > 0:
                fill(own, 0.0)
        if not iterate.has_intercept:
            copy(iterate.coordinates, self.start, iterate.outputs)
        iterate.center_outputs()
        iterate.rebuild()
        if iterate.objective(lambda_) <= before:
            return True
        copy(iterate.coordinates, self.start, iterate.state["size"])
        iterate.rebuild()
        return False

    def extrapolate(self, lambda_: float) -> None:
        """Release the groups that are at zero, and go on along the path's last step."""
        iterate, state, kept = self.iterate, self.state, 0
        coordinates, earlier = iterate.coordinates, self.earlier
        for group in iterate.active[: iterate.state["active"]]:
            own = coordinates[iterate.span(group)]
            if inner(own, own) > 0:
                iterate.active[kept] = group
                kept += 1
            else:
                self.screen.release(group)
                self.mixer.freeze(iterate.span(group))
                fill(earlier[iterate.span(group)], 0.0)
        iterate.state["active"] = kept
        before, longest = self.remember(lambda_), 0.0
        length = min((state["lambda"] - lambda_) / state["step"], _LONGEST_GUESS) if state["step"] > 0 else 0.0
        for a in range(iterate.state["size"]):
            earlier[a] = length * (coordinates[a] - earlier[a])
            longest = max(longest, abs(earlier[a]))
        if longest > self.tolerance:
            add_scaled(coordinates, 1.0, earlier, iterate.state["size"])
            self.keep_if_below(before, lambda_)
        copy(earlier, self.start, iterate.state["size"])

    def solution(self) -> tuple[Floats, Ints, float, float]:
        iterate, state, coefficients = self.iterate, self.state, self.coefficients
        outputs, count = iterate.outputs, 0
        for group in iterate.active[: iterate.state["active"]]:
            block, rank = iterate.bases.members[iterate.bases.span(group)], iterate.bases.rank(group)
            for k in range(outputs):
                iterate.bases.expand(group, iterate.coordinates[iterate.span(group)][k * rank :], iterate.products)
                for position in range(len(block)):
                    slot = self.candidates[count] = block[position] * outputs + k
                    coefficients[slot] = iterate.products[position]
                    count += 1
        for k in range(outputs if outputs > 1 else 0):
            slot = self.candidates[count] = len(coefficients) - outputs + k
            coefficients[slot] = iterate.coordinates[k]
            count += 1
        loss = state["loss_scale"] * iterate.state["loss"] + state["loss_shift"]
        is_precise = state["loss_shift"] == 0 or loss > _LEAST_SHARE_OF_LOSS * state["loss_scale"] * state["null_loss"]
        return coefficients, self.candidates[:count], iterate.coordinates[0], loss if is_precise else math.nan


@lanewise("max")
def _largest_product(a: Lanes, b: Lanes) -> Lanes:
    return a * b
