"""The solver "ssn": semi-smooth Newton."""

from ..._problem.options import Options
from ..._problem.problem import Problem

_TOLERANCE = 1e-11


def newton_tolerance(problem: Problem, options: Options) -> float:
    return min(options.eps, _TOLERANCE) * problem.family.response_scale()
