"""What a fit remembers of its data."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._arrays import MEGABYTE, Bools, Floats, Ints
from .._matrix.base import Matrix
from .._model.families import FAMILIES
from .._path.coefficients import Coefficients
from .._problem.data import Data, Observations
from .._problem.features import Features
from .._problem.options import Options
from .._problem.problem import Problem, set_up
from .._running.memory import require_memory

_LARGEST_COPY = 2 * MEGABYTE
_LARGEST_SAVED = 100 * MEGABYTE


@dataclass(frozen=True)
class Training:
    """A small X is copied. A large one is only referred to, so each later use checks that it has not changed."""

    matrix: Matrix | None
    features: Features
    observations: Observations
    options: Options
    center: Floats
    scale: Floats
    """Of the standardized columns; 1 for a constant column."""
    varies: Bools
    null_scores: Floats | None
    """With the center and the scale, a fingerprint of X. A fit made in R has none."""

    @classmethod
    def of(cls, data: Data, options: Options, problem: Problem) -> Training:
        matrix = None
        if options.return_x is not False:
            matrix = data.matrix.copy() if data.matrix.nbytes <= _LARGEST_COPY else data.matrix.bare()
        design = problem.design
        fingerprint = design.center, design.scale, problem.varies, problem.null.scores
        return cls(matrix, data.features, data.observations, options, *fingerprint)

    def saves_x(self) -> bool:
        """Whether X goes with the fit into a file: as in R, if it is under 100 MB or was asked for."""
        return self.matrix is not None and (bool(self.options.return_x) or self.matrix.nbytes < _LARGEST_SAVED)

    def data(self, X: Any = None, y: Any = None) -> Data:
        """The data of the fit, unchecked. The user gives X if the fit did not keep it."""
        matrix = self.matrix if X is None else self.features.read(X)
        if matrix is None:
            raise ValueError("This fit did not keep X. Pass the X that was fitted as X=, or refit with return_x=True.")
        if matrix.shape[0] != len(self.observations):
            raise ValueError(f"X has {matrix.shape[0]} rows, but the model was fitted to {len(self.observations)}.")
        if y is not None:
            given = FAMILIES[self.options.family].read(y, weighted=self.observations.weights is not None).values
            if given.shape != self.observations.y.shape or not np.allclose(given, self.observations.y, 1e-10, 0):
                raise ValueError("y is not the response that was fitted.")
        return Data(matrix, self.features, self.observations)

    def problem(self, X: Any = None, y: Any = None) -> Problem:
        """The problem that was solved, set up again."""
        problem = set_up(self.data(X, y), self.options)
        design, scores = problem.design, problem.null.scores
        slack = 1e-8 * (self.scale + 1e-6 * np.abs(self.center))
        same = (np.abs(design.center - self.center) <= slack) & (np.abs(design.scale - self.scale) <= slack)
        if self.null_scores is not None:
            same &= np.abs(scores - self.null_scores) <= 1e-6 * np.abs(scores).max()
        if not (same := same | ~(self.varies | problem.varies)).all():
            column = self.features.describe(int(same.argmin()))
            if X is not None:
                raise ValueError(f"X is not the matrix that was fitted: its {column} differs.")
            raise ValueError(
                f"X has been changed in place since the fit (its {column} differs). A fit refers to a large X "
                "instead of copying it; fit a copy, or use return_x=False."
            )
        return problem

    def linear_predictors(self, data: Data, coefficients: Coefficients, rows: Ints | None = None) -> Floats:
        """For some or all rows of the data, with their offset. A Cox model's are those of the centered columns."""
        size = 8.0 * len(data.observations if rows is None else rows) * len(coefficients)
        require_memory(size, "The linear predictors", "Use fewer lambdas.")
        eta = data.matrix.times(coefficients.columns, coefficients.values, rows)
        eta += self.constants(coefficients)
        if (offset := data.observations.offset) is not None:
            eta += (offset if rows is None else offset[rows])[:, None]
        return eta

    def constants(self, coefficients: Coefficients) -> Floats:
        """What the linear predictors add to X @ slopes."""
        if FAMILIES[self.options.family].can_have_intercept:
            return coefficients.intercepts
        return -self.center[coefficients.columns] @ coefficients.values

    def without_x(self) -> Training:
        return replace(self, matrix=None)
