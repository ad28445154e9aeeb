"""The solvers. A new one is a module that has `build(problem, options) -> Solver`, and a row in `SOLVABLE`."""

from __future__ import annotations

import importlib

from .._problem.options import Options
from .._problem.problem import Problem
from .._problem.solvable import rows_for
from .shared.protocol import Solver


def build_solver(problem: Problem, options: Options) -> Solver:
    row = rows_for(options.family_class, options.penalty_class, options.solver, grouped=options.is_grouped)[0]
    return importlib.import_module(f"{__name__}.{row.module}").build(problem, options)
