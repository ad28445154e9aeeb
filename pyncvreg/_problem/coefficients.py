"""The coefficients along a path, stored only for the columns that are ever nonzero."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._arrays import Floats, Ints
from .._running.memory import require_memory


@dataclass(frozen=True)
class Coefficients:
    p: int
    columns: Ints
    """In increasing order."""
    values: Floats
    """A row for each of `columns`, and a column for each lambda."""
    intercepts: Floats

    @classmethod
    def from_dense(cls, slopes: Floats, intercepts: Floats) -> Coefficients:
        columns = np.flatnonzero(slopes.any(axis=1))
        return cls(len(slopes), columns, slopes[columns], intercepts)

    def __len__(self) -> int:
        return len(self.intercepts)

    def sizes(self) -> Ints:
        return np.count_nonzero(self.values, axis=0)

    def dense(self, *, with_intercept: bool = False) -> Floats:
        require_memory(8.0 * self.p * len(self), "Every coefficient at every lambda", "Ask for fewer lambdas.")
        result = np.zeros((self.p + with_intercept, len(self)))
        result[self.columns + with_intercept] = self.values
        if with_intercept:
            result[0] = self.intercepts
        return result

    def take(self, positions: Ints | slice) -> Coefficients:
        return self._trimmed(self.values[:, positions], self.intercepts[positions])

    def blend(self, left: Ints, right: Ints, share: Floats) -> Coefficients:
        """Points that lie `share` of the way from the positions `left` to the positions `right`."""
        start, end = self.values[:, left], self.values[:, right]
        # Rounding must not carry a coefficient off its bound, or past it.
        values = np.clip((1 - share) * start + share * end, np.minimum(start, end), np.maximum(start, end))
        return self._trimmed(values, (1 - share) * self.intercepts[left] + share * self.intercepts[right])

    def with_null(self, intercept: float) -> Coefficients:
        """With the null model as a further position."""
        return Coefficients(
            self.p, self.columns, np.pad(self.values, ((0, 0), (0, 1))), np.append(self.intercepts, intercept)
        )

    def to_original_scale(self, center: Floats, scale: Floats) -> Coefficients:
        values = self.values / scale[self.columns, None]
        return Coefficients(self.p, self.columns, values, self.intercepts - center[self.columns] @ values)

    def to_standardized_scale(self, center: Floats, scale: Floats) -> Coefficients:
        intercepts = self.intercepts + center[self.columns] @ self.values
        return Coefficients(self.p, self.columns, self.values * scale[self.columns, None], intercepts)

    def centered_at(self, center: Floats) -> Coefficients:
        """With the intercepts that make the linear predictors zero at these values of the columns."""
        return Coefficients(self.p, self.columns, self.values, -center[self.columns] @ self.values)

    def trimmed(self) -> Coefficients:
        """Without the columns that are zero throughout."""
        return self._trimmed(self.values, self.intercepts)

    def _trimmed(self, values: Floats, intercepts: Floats) -> Coefficients:
        used = values.any(axis=1)
        return Coefficients(self.p, self.columns[used], values[used], intercepts)


def linear_predictor(products: Floats, intercepts: Floats | float, offset: Floats | None) -> Floats:
    """Complete X @ slopes in place: a vector, or a column for each of several intercepts."""
    products += intercepts
    if offset is not None:
        products += offset if products.ndim == 1 else offset[:, None]
    return products
