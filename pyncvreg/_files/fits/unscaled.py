"""A fit that R saved without X, and so without its columns' means and scales."""

from __future__ import annotations

from typing import Any

from ..._arrays import Floats
from ..._fit.training import Training
from ..._path.coefficients import Coefficients
from ..._problem.problem import Problem

_NEEDS_X = "R saved this fit without X, which this needs. Give the X that was fitted to load: load(path, X=X)."


class UnscaledTraining(Training):
    """Its center and scale are placeholders, so whatever depends on them is refused."""

    def problem(self, X: Any = None, y: Any = None) -> Problem:
        raise ValueError(_NEEDS_X)

    def constants(self, coefficients: Coefficients) -> Floats:
        if self.options.family == "cox":
            raise ValueError(_NEEDS_X)
        return super().constants(coefficients)
