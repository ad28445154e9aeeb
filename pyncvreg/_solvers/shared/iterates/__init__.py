"""The changing state of a fit: its coefficients, and what is needed to score a column at them."""

from __future__ import annotations

from ...._model.families import Form
from ...._problem.problem import Problem
from .base import Iterate
from .linear import new_linear_iterate
from .reweighted import new_halving_iterate, new_reweighted_iterate


def new_iterate(problem: Problem) -> Iterate:
    """The null model, in the form that suits the problem."""
    if Form.LEAST_SQUARES in problem.family.forms:
        return new_linear_iterate(problem, problem.design.gram_capacity())
    return new_halving_iterate(problem) if problem.family.can_overshoot else new_reweighted_iterate(problem)
