"""Everything but X that has a value for each row."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays import Bools, Floats, Ints
from .._model.families import Family
from .options import Options


@dataclass(frozen=True)
class Rows:
    """In the user's order, and with the user's weights. Folds and resamples subset them as one."""

    y: Floats
    classes: NDArray[Any] | None = None
    weights: Floats | None = None
    offset: Floats | None = None

    def __len__(self) -> int:
        return len(self.y)

    def weights_or_ones(self) -> Floats:
        return np.ones(len(self)) if self.weights is None else self.weights

    def restricted_to(self, kept: Bools) -> Rows:
        """Rows are dropped by a weight of zero, so that every subset shares one X."""
        return replace(self, weights=self.weights_or_ones() * kept)

    def take(self, positions: Ints) -> Rows:
        weights, offset = (None if values is None else values[positions] for values in (self.weights, self.offset))
        return replace(self, y=self.y[positions], weights=weights, offset=offset)

    def bind(self, options: Options) -> tuple[Family, Ints | None]:
        """The family on the rows that have weight, and those rows in the order of fitting (None for all, as given).

        This is the one place where weights are normalized.
        """
        kind = options.family_class
        used = None if self.weights is None or self.weights.all() else np.flatnonzero(self.weights)
        order = kind.row_order(self.y if used is None else self.y[used], options.ties)
        if order is not None:
            used = order if used is None else used[order]
        rows = self if used is None else self.take(used)
        weights, offset = rows.weights_or_ones(), np.zeros(len(rows)) if rows.offset is None else rows.offset
        mean = float(weights.mean())
        # Weights that average less than 1 cannot be counts, and must not shrink the sample size.
        return kind(rows.y, weights / mean, max(mean, 1.0), offset, options.intercept, options.ties), used
