"""DataFrames as matrices, with the columns that R's `model.matrix(~ 0 + .)` makes."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._arguments import checks
from .._arguments.warnings import warn_user
from .._arrays import Floats
from .._running.memory import require_memory

_NUMBER = re.compile(r"\s*[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?\s*")
_FEWEST_SUSPICIOUS_LEVELS = 10
_MOST_POLYNOMIAL_LEVELS = 95


@dataclass(frozen=True)
class Factor:
    """How a text, boolean or categorical column becomes numeric ones."""

    levels: tuple[Any, ...]
    coding: str
    """"indicators" for every level, "treatment" for all but the first, or "polynomial"."""

    def suffixes(self) -> list[str]:
        if self.coding == "polynomial":
            return [(".L", ".Q", ".C")[k] if k < 3 else f"^{k + 1}" for k in range(len(self.levels) - 1)]
        names = [str(level).upper() if isinstance(level, bool) else str(level) for level in self.levels]
        return names if self.coding == "indicators" else names[1:]

    def expand(self, label: object, column: pd.Series) -> Floats:
        name = f"X's column {label!r}"
        values = column.to_numpy(dtype=object)
        checks.require(name, values, ~pd.isna(values), "must have no missing values")
        codes = pd.Index(self.levels, dtype=object).get_indexer(pd.Index(values, dtype=object))
        checks.require(
            name, values, codes >= 0, f"must hold the levels that were fitted ({checks.listing(self.levels)})"
        )
        if self.coding == "polynomial":
            return _orthogonal_polynomials(len(self.levels))[codes]
        return (codes[:, None] == np.arange(self.coding == "treatment", len(self.levels))).astype(np.float64)


class StandardizedFrame(pd.DataFrame):
    """What `std` returns for a DataFrame. Frames derived from it are plain ones."""

    def __reduce__(self) -> tuple[Any, ...]:
        names = ("center", "scale", "nonsingular", "_features")
        return _restore_standardized, (pd.DataFrame(self), {name: vars(self)[name] for name in names})


def _restore_standardized(frame: pd.DataFrame, attributes: dict[str, Any]) -> StandardizedFrame:
    result = StandardizedFrame(frame)
    vars(result).update(attributes)
    return result


def expand(frame: pd.DataFrame, *, warn: bool) -> tuple[Any, dict[int, Factor]]:
    """The matrix to fit, and the factors with which `to_matrix` reads new rows."""
    unusual = _not_plainly_numeric(frame)
    if not unusual:
        return frame.to_numpy(), {}
    factors = _find_factors(frame, unusual)
    if warn:
        _warn_of_unintended_factors(frame, factors)
    return to_matrix(frame, factors), factors


def _find_factors(frame: pd.DataFrame, candidates: list[int]) -> dict[int, Factor]:
    """The columns to expand, by position. As in R, the first has a column for every level."""
    factors: dict[int, Factor] = {}
    for position in candidates:
        column, label = frame.iloc[:, position], frame.columns[position]
        levels = _levels(column)
        if levels is not None:
            ordered = isinstance(column.dtype, pd.CategoricalDtype) and column.dtype.ordered
            coding = "indicators" if not factors else "polynomial" if ordered else "treatment"
            if coding == "polynomial" and len(levels) > _MOST_POLYNOMIAL_LEVELS:
                raise ValueError(f"X's ordered column {label!r} has too many levels ({len(levels)}); make it numeric.")
            factors[position] = Factor(levels, coding)
    return factors


def _warn_of_unintended_factors(frame: pd.DataFrame, factors: dict[int, Factor]) -> None:
    for position, factor in factors.items():
        levels = factor.levels
        if len(levels) < _FEWEST_SUSPICIOUS_LEVELS or isinstance(frame.dtypes.iloc[position], pd.CategoricalDtype):
            continue
        numeric = sum(bool(_NUMBER.fullmatch(level)) for level in levels) > len(levels) / 2
        if numeric or len(levels) == len(frame):
            looks = "numbers stored as text" if numeric else "an identifier"
            warn_user(
                f"X's column {frame.columns[position]!r} looks like {looks}, and becomes {len(levels)} indicator "
                'columns. Convert or drop it, or confirm with .astype("category").'
            )


def to_matrix(frame: pd.DataFrame, factors: dict[int, Factor]) -> Any:
    """An array, or a sparse matrix if every column is sparse. Plain numeric columns are not copied."""
    unusual = _not_plainly_numeric(frame)
    if not factors and not unusual:
        return frame.to_numpy()
    if not factors and all(isinstance(kind, pd.SparseDtype) and kind.fill_value == 0 for kind in frame.dtypes):
        return frame.sparse.to_coo()  # type: ignore[attr-defined]

    widths = np.ones(frame.shape[1], dtype=np.int64)
    widths[list(factors)] = [len(factor.suffixes()) for factor in factors.values()]
    starts = np.cumsum(widths) - widths
    require_memory(8.0 * len(frame) * widths.sum(), "X with its text columns expanded", "Drop any identifier column.")
    matrix = np.empty((len(frame), widths.sum()), order="F")
    special = sorted({*unusual, *factors})
    plain = np.setdiff1d(np.arange(frame.shape[1]), special)
    matrix[:, starts[plain]] = frame.iloc[:, plain].to_numpy(dtype=np.float64)
    for position in special:
        column, label, start = frame.iloc[:, position], frame.columns[position], starts[position]
        if position in factors:
            matrix[:, start : start + widths[position]] = factors[position].expand(label, column)
        else:
            matrix[:, start] = checks.to_floats(f"X's column {label!r}", column.to_numpy())
    return matrix


def _not_plainly_numeric(frame: pd.DataFrame) -> list[int]:
    kinds = frame.dtypes.to_numpy()
    unusual = {kind for kind in set(kinds) if not (isinstance(kind, np.dtype) and kind.kind in "iuf")}
    return [position for position, kind in enumerate(kinds) if kind in unusual] if unusual else []


def _levels(column: pd.Series) -> tuple[Any, ...] | None:
    if isinstance(column.dtype, pd.CategoricalDtype):
        return tuple(column.dtype.categories.tolist())
    content = pd.api.types.infer_dtype(column, skipna=True)
    if content == "boolean":
        return (False, True)
    return tuple(sorted(column.dropna().unique().tolist())) if content == "string" else None


def _orthogonal_polynomials(count: int) -> Floats:
    """R's contr.poly: orthonormal polynomials of degree 1 and up, on equally spaced points."""
    points = np.arange(count) - (count - 1) / 2
    basis = np.full((count, count), count**-0.5)
    for degree in range(1, count):
        lower, polynomial = basis[:, :degree], points * basis[:, degree - 1]
        for _ in range(2):
            polynomial -= lower @ (lower.T @ polynomial)
        basis[:, degree] = polynomial / np.linalg.norm(polynomial)
    return basis[:, 1:]
