"""A problem's penalty, under the interface that its solver has declared as a need."""

from __future__ import annotations

from typing import cast

from ..._model.penalties import Piecewise, Rule, Separable
from ..._problem.problem import Problem


def rule_of(problem: Problem) -> Rule:
    return cast(Separable, problem.penalty).rule


def piecewise(problem: Problem) -> Piecewise:
    return cast(Piecewise, problem.penalty)
