"""Reading X, and remembering its columns so that new data is read the same way."""

from __future__ import annotations

import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from .._arguments import checks
from .._matrix.base import Matrix
from .._matrix.dense import DenseMatrix

if TYPE_CHECKING:
    from .frames import Factor


@dataclass(frozen=True, eq=False)
class Features:
    count: int
    """The number of columns, after expansion."""
    labels: Sequence[Any] | None = None
    """The DataFrame's own columns."""
    factors: dict[int, Factor] = field(default_factory=dict)
    """Those of them that are expanded, by position."""

    @cached_property
    def names(self) -> list[str]:
        if self.labels is None:
            return [f"V{j + 1}" for j in range(self.count)]
        return [label + suffix for label, suffix in self.terms()]

    def terms(self) -> list[tuple[str, str]]:
        """For each numeric column, the DataFrame's column that it comes from, and what its name adds."""
        if self.labels is None:
            return [(name, "") for name in self.names]
        return [
            (str(label), suffix)
            for position, label in enumerate(self.labels)
            for suffix in (self.factors[position].suffixes() if position in self.factors else [""])
        ]

    def describe(self, column: int) -> str:
        return f"column {column}" if self.labels is None else f"column {self.names[column]!r}"

    def read(self, X: Any) -> Matrix:
        """New data as a matrix with these columns: matched by name if both have names, else by position."""
        X = _as_frame(X)
        if checks.is_pandas(X, "Series"):
            is_row = self.labels is not None and set(map(str, self.labels)) <= set(map(str, X.index))
            X = X.to_frame().T.infer_objects() if is_row else X.to_numpy()
        if checks.is_pandas(X, "DataFrame"):
            X = self._read_frame(X)
        X = _as_numbers(X)
        matrix = to_matrix(X.reshape((1, -1)) if X.ndim == 1 and self.count > 1 else X)
        if matrix.shape[1] != self.count:
            raise ValueError(f"X has {matrix.shape[1]} columns, but the model was fitted to {self.count}.")
        return matrix

    def require_finite(self, matrix: Matrix) -> None:
        found = matrix.first_nonfinite()
        if found is not None:
            row, column, value = found
            raise ValueError(
                f"X must have no missing or infinite values, but row {row} of {self.describe(column)} is {value}."
            )

    def _read_frame(self, frame: Any) -> Any:
        from . import frames

        if self.labels is None:
            return frames.to_matrix(frame, {})
        given, wanted = list(map(str, frame.columns)), list(map(str, self.labels))
        if given == wanted:
            return frames.to_matrix(frame, self.factors)
        if self.factors and given == self.names:
            return frames.to_matrix(frame, {})
        position = {name: k for k, name in enumerate(given)}
        if absent := [name for name in wanted if name not in position]:
            raise ValueError(
                f"X lacks columns that the model was fitted to: {checks.listing(absent)}. "
                "To match columns by position, pass an array."
            )
        needed = set(wanted)
        if len(needed) < len(wanted) or sum(name in needed for name in given) > len(wanted):
            raise ValueError("X's column names are not unique, so the columns must be in the order that was fitted.")
        return frames.to_matrix(frame.iloc[:, [position[name] for name in wanted]], self.factors)


def read_features(X: Any, *, warn: bool = True) -> tuple[Matrix, Features]:
    X = _as_frame(X)
    if checks.is_pandas(X, "Series") and X.name is not None:
        X = X.to_frame()
    if not checks.is_pandas(X, "DataFrame"):
        matrix = to_matrix(X)
        return matrix, Features(matrix.shape[1])
    from . import frames

    values, factors = frames.expand(X, warn=warn)
    matrix = to_matrix(values)
    return matrix, Features(matrix.shape[1], X.columns, factors)


def _as_frame(X: Any) -> Any:
    """Other kinds of table, as pandas'."""
    if isinstance(X, Mapping) or getattr(getattr(X, "dtype", None), "names", None):
        import pandas as pd

        is_row = isinstance(X, Mapping) and all(map(pd.api.types.is_scalar, X.values()))
        try:
            return pd.DataFrame([X] if is_row else X)
        except ValueError as error:
            raise ValueError(f"X's columns do not make a table: {error}.") from None
    return X.to_pandas() if hasattr(X, "to_pandas") else X


def _is_sparse(X: object) -> bool:
    sparse = sys.modules.get("scipy.sparse")
    return sparse is not None and bool(sparse.issparse(X))


def to_matrix(X: Any, epsilon: Any = 0.0) -> Matrix:
    array = _as_numbers(X)
    array = array.reshape((-1, 1)) if array.ndim == 1 else array
    if not _is_sparse(array):
        return DenseMatrix(array, epsilon=epsilon)
    from .._matrix.sparse import SparseMatrix

    return SparseMatrix(array, epsilon=epsilon)


def _as_numbers(X: Any) -> Any:
    """A dense or sparse array of real numbers, with one or two dimensions."""
    array = X if _is_sparse(X) else checks.as_array("X", X)
    if array.ndim == 0:
        raise TypeError(f"X must be an array, a DataFrame or a sparse matrix, not {type(X).__name__}.")
    if array.ndim > 2:
        raise ValueError(f"X must have two dimensions, but its shape is {array.shape}.")
    if array.dtype.kind in "biuf":
        return array
    if array.dtype.kind not in "OUST":
        raise TypeError(f"X must hold real numbers, not values of type {array.dtype}.")
    try:
        return checks.to_floats("X", array)
    except TypeError as error:
        raise TypeError(f"{error} Text columns are expanded only in a DataFrame.") from None
