"""DataFrames as matrices, by default with the columns that R's `model.matrix(~ 0 + .)` makes."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._arguments import checks
from .._arguments.warnings import warn_user
from .._arrays import Floats, Ints
from .._matrix.rounding import epsilon_of
from .._running.memory import require_memory
from .._tables import SafeFrame
from .containers import with_levels

_NUMBER = re.compile(r"\s*[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?\s*")
_FEWEST_SUSPICIOUS_LEVELS = 10
_MOST_POLYNOMIAL_LEVELS = 95


@dataclass(frozen=True)
class Factor:
    """How a text, boolean or categorical column becomes numeric ones."""

    levels: tuple[Any, ...]
    coding: str
    """"indicators" for every level, "treatment" for all but the first, or "polynomial"."""
    absent: tuple[int, ...] = ()
    """The positions of the levels that a category declared, and no fitted row had."""

    @property
    def is_boolean(self) -> bool:
        return all(isinstance(level, bool) for level in self.levels)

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
        if self.absent:
            warn_of_absent_levels(name, [self.levels[k] for k in np.intersect1d(self.absent, codes)])
        return self.columns(codes)

    def columns(self, codes: Ints) -> Floats:
        """From each row's position among the levels."""
        if self.coding == "polynomial":
            return _orthogonal_polynomials(len(self.levels))[codes]
        return (codes[:, None] == np.arange(self.coding == "treatment", len(self.levels))).astype(np.float64)


class StandardizedFrame(SafeFrame):
    """A DataFrame that knows how it was standardized, as `std` returns it. Frames derived from it do not.

    Attributes
    ----------
    center, scale : array
        The mean and the root mean square of every original column.
    nonsingular : array
        The positions of the columns that were kept.

    Examples
    --------
    >>> import pyncvreg as ncv
    >>> ncv.std(ncv.load_dataset("Prostate").X).center[:2].round(2)
    array([1.35, 3.63])
    """

    __module__ = "pyncvreg"
    _metadata = ["center", "scale", "nonsingular", "_features"]  # noqa: RUF012


def _restore_standardized(frame: pd.DataFrame, attributes: dict[str, Any]) -> StandardizedFrame:
    """Older pickles call this."""
    result = StandardizedFrame(frame)
    vars(result).update(attributes, _features=attributes["_features"].to_state())
    return result


class Numbers(NamedTuple):
    values: Any
    """An array, or a sparse matrix if every column is sparse."""
    epsilon: Floats | float = 0.0
    """For each column, the rounding of the type that it came in."""


def expand(frame: pd.DataFrame, contrasts: str | None, *, warn: bool) -> tuple[Numbers, dict[int, Factor]]:
    """The matrix to fit, and the factors with which `to_numbers` reads new rows."""
    kinds = frame.dtypes.to_numpy()
    if _is_one_array(kinds):
        return Numbers(frame.to_numpy()), {}
    factors = _find_factors(frame, not_numeric(kinds), contrasts)
    for position, factor in factors.items():
        if warn and len(factor.levels) >= _FEWEST_SUSPICIOUS_LEVELS and not is_category(frame.iloc[:, position]):
            warn_if_unintended(f"X's column {frame.columns[position]!r}", factor.levels, len(frame))
    return to_numbers(frame, factors), factors


def _find_factors(frame: pd.DataFrame, candidates: list[int], contrasts: str | None) -> dict[int, Factor]:
    """The columns to expand, by position. By default, as in R, the first has a column for every level."""
    factors: dict[int, Factor] = {}
    for position in candidates:
        column, label = with_levels(frame.iloc[:, position]), frame.columns[position]
        levels = _levels(column)
        if levels is not None:
            ordered = isinstance(column.dtype, pd.CategoricalDtype) and column.dtype.ordered
            coding = contrasts or ("indicators" if not factors else "polynomial" if ordered else "treatment")
            factors[position] = Factor(levels, coding, absent_levels(column.array) if is_category(column) else ())
            require_polynomials(f"X's ordered column {label!r}", factors[position])
    return factors


def absent_levels(category: Any) -> tuple[int, ...]:
    return tuple(np.setdiff1d(np.arange(len(category.categories)), category.codes).tolist())


def warn_of_absent_levels(name: str, levels: Sequence[Any]) -> None:
    """Text with a new level is refused. A category only warns, so that a fold which lacks a rare level is scored."""
    if levels:
        warn_user(
            f"{name} has levels that no fitted row had: {checks.listing(levels)}. The model knows nothing of their "
            "effects, so its predictions for those rows rest on the other levels."
        )


def require_polynomials(name: str, factor: Factor) -> None:
    if factor.coding == "polynomial" and len(factor.levels) > _MOST_POLYNOMIAL_LEVELS:
        raise ValueError(f"{name} has too many levels ({len(factor.levels)}); make it numeric.")


def warn_if_unintended(name: str, levels: Sequence[Any], rows: int) -> None:
    """For text that is about to become a factor."""
    if len(levels) < _FEWEST_SUSPICIOUS_LEVELS:
        return
    numeric = sum(bool(_NUMBER.fullmatch(level)) for level in levels) > len(levels) / 2
    if numeric or len(levels) == rows:
        looks = "numbers stored as text" if numeric else "an identifier"
        warn_user(
            f"{name} looks like {looks}, and becomes {len(levels)} indicator columns. Convert or drop it, or confirm "
            'with .astype("category").'
        )


def to_numbers(frame: pd.DataFrame, factors: dict[int, Factor]) -> Numbers:
    """Plain numeric columns are not copied."""
    kinds = frame.dtypes.to_numpy()
    if not factors and _is_one_array(kinds):
        return Numbers(frame.to_numpy())
    widths = np.ones(frame.shape[1], dtype=np.int64)
    widths[list(factors)] = [len(factor.suffixes()) for factor in factors.values()]
    epsilon = np.repeat(_epsilons(kinds), widths)
    if not factors and all(isinstance(kind, pd.SparseDtype) and kind.fill_value == 0 for kind in kinds):
        return Numbers(frame.sparse.to_coo(), epsilon)  # type: ignore[attr-defined]
    starts = np.cumsum(widths) - widths
    require_memory(8.0 * len(frame) * widths.sum(), "X with its text columns expanded", "Drop any identifier column.")
    matrix = np.empty((len(frame), widths.sum()), order="F")
    special = sorted({*not_numeric(kinds), *factors})
    plain = np.setdiff1d(np.arange(frame.shape[1]), special)
    matrix[:, starts[plain]] = frame.iloc[:, plain].to_numpy(dtype=np.float64, na_value=np.nan)
    for position in special:
        column, label, start = frame.iloc[:, position], frame.columns[position], starts[position]
        if position in factors:
            matrix[:, start : start + widths[position]] = factors[position].expand(label, column)
        else:
            matrix[:, start] = checks.to_floats(f"X's column {label!r}", column.to_numpy())
    return Numbers(matrix, epsilon)


def with_columns_named_by_r(frame: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    """Add the columns that R made of this frame's factors. R records only their names, such as siteeast."""
    added: dict[str, Any] = {}
    absent = set(names) - set(map(str, frame.columns))
    candidates = not_numeric(frame.dtypes.to_numpy())
    for position in sorted(candidates, key=lambda k: -len(str(frame.columns[k]))):
        column, label = with_levels(frame.iloc[:, position]), str(frame.columns[position])
        suffixes = {name[len(label) :] for name in absent if name.startswith(label)}
        if (levels := _levels(column)) is None or not suffixes:
            continue
        is_polynomial = is_category(column) and suffixes == set(Factor(levels, "polynomial").suffixes())
        factor = Factor(levels, "polynomial" if is_polynomial else "indicators")
        columnless = [each for each in factor.suffixes() if each not in suffixes]
        if len(columnless) > 1 or not (is_polynomial or all(each[:1].isalnum() for each in suffixes)):
            continue
        if columnless and not (is_category(column) or factor.is_boolean):
            warn_user(
                f"R's fit has no column for {columnless[0]!r} in {label!r}, so that is taken as its reference level. "
                'Confirm with .astype("category").'
            )
        made = dict(zip(factor.suffixes(), factor.expand(label, column).T, strict=True))
        added |= {label + suffix: made.get(suffix, 0.0) for suffix in suffixes}
        absent -= added.keys()
    return frame.assign(**added)


def is_category(column: pd.Series) -> bool:
    return isinstance(with_levels(column).dtype, pd.CategoricalDtype)


def not_numeric(kinds: Any) -> list[int]:
    unusual = {kind for kind in set(kinds) if kind.kind not in "iuf"}
    return [position for position, kind in enumerate(kinds) if kind in unusual] if unusual else []


def _is_one_array(kinds: Any) -> bool:
    """Whether pandas can hand the columns over as one, without hiding that some came in a narrower type."""
    distinct = set(kinds)
    if not all(isinstance(kind, np.dtype) and kind.kind in "iuf" for kind in distinct):
        return False
    return len(distinct) == 1 or not any(map(epsilon_of, distinct))


def _epsilons(kinds: Any) -> Floats:
    stored = {kind: getattr(kind, "numpy_dtype", getattr(kind, "subtype", kind)) for kind in set(kinds)}
    epsilons = {kind: epsilon_of(stored[kind]) if kind.kind == "f" else 0.0 for kind in stored}
    return np.array([epsilons[kind] for kind in kinds])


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
