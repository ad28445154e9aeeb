"""What the path loop asks of a solver."""

from __future__ import annotations

from typing import Protocol, cast

import numpy as np

from ..._arrays import Floats, Ints, State
from ..._model.penalties import Piecewise, Rule, Separable
from ..._problem.problem import Problem

CONVERGED, UNFINISHED, SATURATED, DIVERGED, CANCELED, NEEDS_CAPACITY = range(6)
"""How the work at one lambda ended. The last four leave no solution."""

EFFORT = np.dtype([("budget", "i8"), ("newton_steps", "i8"), ("sweeps", "i8")])
"""`budget` is what is left of max_iter for the whole path; the others count within one lambda."""


class Solver(Protocol):
    """A named tuple with compiled methods runs in compiled code; any other object runs in Python."""

    def solve(self, lambda_: float, previous: float, effort: State, monitor: State) -> int:
        """Go from the solution at the previous lambda to this one's, and say how that ended."""

    def solution(self) -> tuple[Floats, Ints, float, float]:
        """The standardized coefficients, columns that include the nonzero ones, the intercept and the loss.

        A loss of NaN asks for it to be computed from the residuals.
        """


class Growing(Solver, Protocol):
    """Compiled code cannot allocate, so a solver that needs more memory returns NEEDS_CAPACITY, and is asked again."""

    def enlarged(self) -> Solver: ...


# A problem's penalty, under the interface that its solver has declared as a need.


def rule_of(problem: Problem) -> Rule:
    return cast(Separable, problem.penalty).rule


def piecewise(problem: Problem) -> Piecewise:
    return cast(Piecewise, problem.penalty)
