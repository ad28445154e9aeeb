"""The user's data, checked and in numeric form."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._arguments import checks
from .._arrays import Bools, Floats, Ints
from .._matrix.base import Matrix
from .._model.families import FAMILIES
from .._running.memory import require_memory
from .coefficients import Coefficients, linear_predictor
from .features import Features, read_features
from .rows import Rows

_LARGEST_WEIGHT = 1e140
_NEGLIGIBLE_SHARE = 1e-250


@dataclass(frozen=True)
class Data:
    matrix: Matrix
    features: Features
    rows: Rows

    def restricted_to(self, kept: Bools) -> Data:
        return replace(self, rows=self.rows.restricted_to(kept))

    def for_fitting(self) -> Data:
        return replace(self, matrix=self.matrix.for_fitting())

    def linear_predictors(self, coefficients: Coefficients, positions: Ints | None = None) -> Floats:
        """For some or all of the rows, with their offset, from coefficients on the original scale."""
        rows = self.rows if positions is None else self.rows.take(positions)
        require_memory(8.0 * len(rows) * len(coefficients), "The linear predictors", "Use fewer lambdas.")
        products = self.matrix.times(coefficients.columns, coefficients.values, positions)
        return linear_predictor(products, coefficients.intercepts, rows.offset)


def check_data(X: Any, y: Any, family: str, weights: Any = None, offset: Any = None, *, warn: bool = True) -> Data:
    """Check everything except X's values, which are checked in the pass that standardizes them."""
    matrix, features = read_features(X, warn=warn)
    n, p = matrix.shape
    if n < 2 or p < 1:
        raise ValueError(f"X must have at least two rows and one column, but its shape is {matrix.shape}.")
    for name, values in (("y", y), ("weights", weights), ("offset", offset)):
        require_same_row_order(name, values, X)
    if FAMILIES[family].fitter == "ncvreg" and getattr(y, "shape", ())[1:] == (2,):
        raise ValueError(
            f"y must be a vector, not an array of shape {y.shape}. For times and statuses, use ncvsurv. For successes "
            "and failures, give the proportion as y and the number of trials as weights."
        )
    response = FAMILIES[family].read(y, weighted=weights is not None)
    checks.require_rows("y", len(response.values), n)
    rows = Rows(
        response.values,
        response.classes,
        None if weights is None else _read_weights(weights, n),
        None if offset is None else read_offset(offset, n),
    )
    return Data(matrix.for_fitting(), features, rows)


def read_offset(offset: Any, n: int) -> Floats:
    values = checks.finite_vector("offset", offset)
    checks.require_rows("offset", len(values), n)
    return values


def require_same_row_order(name: str, values: Any, X: Any) -> None:
    """Rows pair up by position. The same labels in another order show that this is not what was meant."""
    if not (checks.is_pandas(X, "DataFrame") and checks.is_pandas(values, "Series", "DataFrame")):
        return
    ours, theirs = X.index, values.index
    if len(ours) == len(theirs) and not ours.equals(theirs) and ours.is_unique and ours.isin(theirs).all():
        raise ValueError(
            f"{name} has the row labels of X in another order. Use {name}.loc[X.index] to match by label, "
            f"or {name}.to_numpy() to match by position."
        )


def _read_weights(weights: Any, n: int) -> Floats:
    values = checks.finite_vector("weights", weights)
    checks.require_rows("weights", len(values), n)
    checks.require("weights", values, values >= 0, "must not be negative")
    checks.require("weights", values, values < _LARGEST_WEIGHT, "must be small enough to be squared in float64")
    # Kernel weights can fall so far that their reciprocals overflow, long after they have stopped counting.
    values[values < _NEGLIGIBLE_SHARE * values.max()] = 0.0
    if (count := np.count_nonzero(values)) < 2:
        raise ValueError(
            f"weights must be above zero for at least two rows, but {'only one is' if count else 'all are zero'}."
        )
    return values
