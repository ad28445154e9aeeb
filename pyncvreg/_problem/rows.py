"""Everything but X that has a value for each row."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays import Bools, Floats, Ints
from .._model.families import Family
from .._model.families.cox.times import merge_times
from .options import Options

_BY_ROW = ("y", "weights", "offset", "strata", "entry", "groups")


@dataclass(frozen=True)
class Rows:
    """In the user's order, and with the user's weights. Folds and resamples subset them as one."""

    y: Floats
    classes: NDArray[Any] | None = None
    weights: Floats | None = None
    offset: Floats | None = None
    strata: Ints | None = None
    """Positions in `stratum_labels`."""
    stratum_labels: list[Any] | None = None
    entry: Floats | None = None
    groups: Ints | None = None
    """Rows with the same code are not independent, as one patient's visits are not. No coefficient depends on it."""

    def __len__(self) -> int:
        return len(self.y)

    def weights_or_ones(self) -> Floats:
        return np.ones(len(self)) if self.weights is None else self.weights

    def stratum_means(self, values: Floats) -> Floats:
        """For each row of a matrix, the weighted mean of the rows of its stratum."""
        strata, weights = np.zeros(len(self), np.int64) if self.strata is None else self.strata, self.weights_or_ones()
        totals = np.bincount(strata, weights)
        sums = np.column_stack([np.bincount(strata, weights * column) for column in values.T])
        return (sums / np.where(totals > 0, totals, 1.0)[:, None])[strata]

    def restricted_to(self, kept: Bools) -> Rows:
        """Rows are dropped by a weight of zero, so that every subset shares one X."""
        return replace(self, weights=self.weights_or_ones() * kept)

    def take(self, positions: Ints) -> Rows:
        given = {name: getattr(self, name) for name in _BY_ROW}
        return replace(self, **{name: values[positions] for name, values in given.items() if values is not None})

    def as_tied(self, options: Options) -> Rows:
        """The rules of `coxph` tie times that differ only by rounding. R's ncvreg takes them as they are."""
        if options.ties in (None, "order"):
            return self
        time, entry = merge_times(self.y[:, 0], self.entry)
        return replace(self, y=np.column_stack([time, self.y[:, 1]]), entry=entry)

    def bind(self, options: Options) -> tuple[Family, Ints | None]:
        """The family on the rows that have weight, and those rows in the order of fitting (None for all, as given).

        This is the one place where weights are normalized.
        """
        kind = options.family_class
        used = None if self.weights is None or self.weights.all() else np.flatnonzero(self.weights)
        rows = (self if used is None else self.take(used)).as_tied(options)
        if (order := kind.row_order(rows.y, options.ties, rows.strata)) is not None:
            rows, used = rows.take(order), order if used is None else used[order]
        weights, offset = rows.weights_or_ones(), np.zeros(len(rows)) if rows.offset is None else rows.offset
        mean = float(weights.sum()) / len(weights)
        # Weights that average less than 1 cannot be counts, and must not shrink the sample size.
        scale = max(mean, 1.0)
        family = kind(rows.y, weights / mean, scale, offset, options.intercept, options.ties, rows.strata, rows.entry)
        parameter = kind.default_parameter if options.family_parameter is None else options.family_parameter
        return replace(family, exact=not options.follows_ncvreg, classes=self.classes, parameter=float(parameter)), used
