"""The solvers. A new one is a module with `build(problem, options) -> Solver`, listed here."""

from __future__ import annotations

import importlib
from typing import NamedTuple

from .._arguments import checks
from .._problem.options import Options
from .._problem.problem import Problem
from .shared.protocol import Solver


class SolverKind(NamedTuple):
    module: str
    families: tuple[str, ...]


SOLVERS = {
    "cd": SolverKind("cd.solver", ("gaussian", "binomial", "poisson", "cox")),
    "ssn": SolverKind("ssn.solver", ("gaussian", "binomial", "poisson")),
    "pmm": SolverKind("pmm.solver", ("gaussian",)),
    "ppdna": SolverKind("ppdna", ("sqrt",)),
}


def check_solver(solver: object, family: str) -> str:
    """The solver's name. None is the first that supports the family."""
    if solver is None:
        return next(name for name, kind in SOLVERS.items() if family in kind.families)
    name = checks.choice("solver", solver, SOLVERS)
    if family not in SOLVERS[name].families:
        pairs = "; ".join(f"{other!r} with {', '.join(kind.families)}" for other, kind in SOLVERS.items())
        raise ValueError(f"solver={name!r} does not support family={family!r}. The pairs that work are: {pairs}.")
    return name


def build_solver(problem: Problem, options: Options) -> Solver:
    return importlib.import_module(f"{__name__}.{SOLVERS[options.solver].module}").build(problem, options)
