"""The user's data, checked and in numeric form."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arguments import checks
from .._arrays import Bools, Floats, Ints
from .._matrix.base import Matrix
from .._model.families import FAMILIES, Family
from .features import Features, read_features
from .options import Options

_LARGEST_WEIGHT = 1e140
_NEGLIGIBLE_SHARE = 1e-250


@dataclass(frozen=True)
class Observations:
    """Everything but X that has a value for each row, in the user's order."""

    y: Floats
    classes: NDArray[Any] | None = None
    weights: Floats | None = None
    offset: Floats | None = None

    def __len__(self) -> int:
        return len(self.y)

    def weights_or_ones(self) -> Floats:
        return np.ones(len(self)) if self.weights is None else self.weights

    def restricted_to(self, kept: Bools) -> Observations:
        """Rows are dropped by a weight of zero, so that every subset shares one X."""
        return replace(self, weights=self.weights_or_ones() * kept)

    def bind(self, options: Options) -> tuple[Family, Ints | None]:
        """The family on the rows that have weight, and those rows in the order of fitting (None for all, as given)."""
        kind = FAMILIES[options.family]
        rows = None if self.weights is None or self.weights.all() else np.flatnonzero(self.weights)
        order = kind.row_order(self.y if rows is None else self.y[rows], options.ties)
        if order is not None:
            rows = order if rows is None else rows[order]
        chosen = slice(None) if rows is None else rows
        weights = self.weights_or_ones()[chosen]
        mean = float(weights.mean())
        offset = np.zeros(len(weights)) if self.offset is None else self.offset[chosen]
        # Weights that average less than 1 cannot be counts, and must not shrink the sample size.
        return kind(self.y[chosen], weights / mean, max(mean, 1.0), offset, options.intercept, options.ties), rows


@dataclass(frozen=True)
class Data:
    matrix: Matrix
    features: Features
    observations: Observations

    def restricted_to(self, kept: Bools) -> Data:
        return replace(self, observations=self.observations.restricted_to(kept))


def check_data(X: Any, y: Any, family: str, weights: Any = None, offset: Any = None, *, warn: bool = True) -> Data:
    """Check everything except X's values, which are checked in the pass that standardizes them."""
    matrix, features = read_features(X, warn=warn)
    n, p = matrix.shape
    if n < 2 or p < 1:
        raise ValueError(f"X must have at least two rows and one column, but its shape is {matrix.shape}.")
    for name, values in (("y", y), ("weights", weights), ("offset", offset)):
        require_same_row_order(name, values, X)
    if family != "cox" and getattr(y, "shape", ())[1:] == (2,):
        raise ValueError(
            f"y must be a vector, not an array of shape {y.shape}. For times and statuses, use ncvsurv. For successes "
            "and failures, give the proportion as y and the number of trials as weights."
        )
    response = FAMILIES[family].read(y, weighted=weights is not None)
    checks.require_rows("y", len(response.values), n)
    observations = Observations(
        response.values,
        response.classes,
        None if weights is None else _read_weights(weights, n),
        None if offset is None else read_offset(offset, n),
    )
    return Data(matrix.for_fitting(), features, observations)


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
