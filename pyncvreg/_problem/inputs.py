"""The user's data, checked and in numeric form."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arguments import checks
from .._arrays import Bools, Floats, Ints
from .._matrix.base import Matrix
from .._model.families import FAMILIES, Family
from .._model.families.cox.times import merge_times, split_entry, warn_if_response_is_used
from .._running.memory import require_memory
from .coefficients import Coefficients, linear_predictor
from .containers import unpack
from .features import Features, is_formula, read_features, to_matrix
from .options import Options
from .pairing import Pairing

# Everything but X that has a value for each row.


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


# Reading the labels of rows, which are strata, groups or folds, and a Cox model's times of entry.


def as_labels(name: str, given: Any) -> NDArray[Any]:
    """A vector, in which a tuple is one label."""
    if isinstance(given, list | tuple) and given and all(isinstance(each, tuple) and len(each) > 1 for each in given):
        return np.fromiter(given, object)
    return checks.vector(name, given)


def label_codes(name: str, labels: Any, n: int) -> Ints:
    values = as_labels(name, labels)
    checks.require_rows(name, len(values), n)
    checks.require(name, values, ~checks.missing(values), "must have no missing values")
    try:
        return np.unique(values, return_inverse=True)[1].astype(np.int64)
    except TypeError:
        raise TypeError(f"{name} mixes labels that cannot be compared, such as text and numbers.") from None


def read_strata(given: Any, n: int | None) -> tuple[Ints, list[Any]]:
    """Each row's position among the labels, which are in the order of a category's levels or else sorted."""
    import pandas as pd

    if getattr(given, "ndim", 1) == 2 and min(given.shape) > 1:
        raise ValueError(
            f"strata must be one label for each row, but it has {given.shape[1]} columns. To stratify by several, join "
            'them, as with frame.astype(str).agg(", ".join, axis=1).'
        )
    values = as_labels("strata", given)
    if n is not None:
        checks.require_rows("strata", len(values), n)
    column = given.squeeze(axis=1) if checks.is_pandas(given, "DataFrame") else given
    labels = pd.Categorical(column if checks.is_pandas(column, "Series") else values).remove_unused_categories()
    checks.require("strata", values, labels.codes >= 0, "must have no missing values")
    return labels.codes.astype(np.int64), labels.categories.tolist()


def read_new_strata(given: Any, n: int | None) -> tuple[Ints, list[Any]]:
    """For rows to predict, where a single label stands for all."""
    if np.iterable(given) and not isinstance(given, str):
        return read_strata(given, n)
    return np.zeros(1 if n is None else n, np.int64), read_strata(np.ravel(given), None)[1]


def match_strata(given: Any, n: int | None, fitted: list[Any]) -> Ints:
    """Each new row's position among the fitted labels."""
    codes, labels = read_new_strata(given, n)
    position_of = {label: position for position, label in enumerate(fitted)}
    if unknown := [label for label in labels if label not in position_of]:
        raise ValueError(
            f"strata has labels that were not fitted, and so have no baseline: {checks.listing(unknown)}. "
            f"The fit has {checks.listing(fitted)}."
        )
    return np.array([position_of[label] for label in labels], np.int64)[codes]


def read_entry(given: Any, time: Floats) -> Floats:
    entry = checks.finite_vector("entry", given)
    checks.require_rows("entry", len(entry), len(time))
    checks.require("entry", entry, entry < time, "must be before the time in y, or the row is never at risk")
    return entry


# X and the rows together.


_LARGEST_WEIGHT = 1e140
_NEGLIGIBLE_SHARE = 1e-250


@dataclass(frozen=True)
class Data:
    matrix: Matrix
    features: Features
    rows: Rows
    pairing: Pairing = field(default_factory=Pairing)
    """Through which any further argument that has a value for each row is read."""
    dividers: Mapping[str, Any] = field(default_factory=dict)
    """Any `groups`, with the user's own labels, which a splitter may need; and a `fold` that named a column."""

    def restricted_to(self, kept: Bools) -> Data:
        return replace(self, rows=self.rows.restricted_to(kept))

    def for_fitting(self) -> Data:
        return replace(self, matrix=self.matrix.for_fitting())

    def linear_predictors(self, coefficients: Coefficients, positions: Ints | None = None) -> Floats:
        """For some or all of the rows, with their offset, from coefficients on the original scale."""
        rows = self.rows if positions is None else self.rows.take(positions)
        require_memory(8.0 * len(rows) * coefficients.intercepts.size, "The linear predictors", "Use fewer lambdas.")
        products = coefficients.times(functools.partial(self.matrix.times, rows=positions))
        return linear_predictor(products, coefficients.intercepts, rows.offset)

    def predictors_within_strata(self, coefficients: Coefficients) -> Floats:
        """The linear predictors of columns that are centered in each stratum."""
        products = self.matrix.times(coefficients.columns, coefficients.values)
        return linear_predictor(products - self.rows.stratum_means(products), 0.0, self.rows.offset)


def check_data(X: Any, y: Any, given: Mapping[str, Any]) -> Data:
    """Check everything except X's values, which are checked in the pass that standardizes them.

    `given` holds the arguments of `ncvreg`, with the family and the contrasts already checked.
    """
    family = given["family"]
    if is_formula(X):
        from .formula.model import read_formula

        formula, table, numbers, names, arguments = read_formula(X, y, given)
        matrix, features = to_matrix(*numbers), Features(len(names), names, formula=formula)
        y, given = arguments["y"], {**given, **arguments}
    else:
        for name in ("weights", "offset", "strata", "entry", "groups"):
            if isinstance(given.get(name), str):
                raise TypeError(f"{name} must be a vector, not str. A column's name serves only with a formula.")
        table = unpack("X", X)
        matrix, features = read_features(table, given["contrasts"], warn=checks.flag("warn", given["warn"]))
    n, p = matrix.shape
    if n < 2 or p < 1:
        raise ValueError(f"X must have at least two rows and one column, but its shape is {matrix.shape}.")
    pairing = Pairing.with_rows_of(table)
    rows = read_rows(y, given, FAMILIES[family], n, pairing)
    if FAMILIES[family].is_survival and features.labels is not None and given["warn"]:
        outcome = unpack("y", y).columns
        names = [] if outcome is None else [name for name in outcome[-2:] if isinstance(name, str)]
        warn_if_response_is_used([name for name in names if name in features.labels], "a column of X")
    dividers = {"fold": given["fold"]} if features.formula and "fold" in features.formula.roles else {}
    if given.get("groups") is not None:
        dividers["groups"] = as_labels("groups", pairing.take("groups", given["groups"]))
        rows = replace(rows, groups=label_codes("groups", dividers["groups"], n))
    return Data(matrix.for_fitting(), features, rows, pairing, dividers)


def read_rows(
    y: Any, given: Mapping[str, Any], family: type[Family], n: int, pairing: Pairing, classes: Any = None
) -> Rows:
    """With `classes`, the rows are new ones for a model that was fitted to those."""
    y = pairing.take("y", y)
    weights, offset, strata, entry = (
        pairing.take(name, given.get(name)) for name in ("weights", "offset", "strata", "entry")
    )
    if family.is_survival:
        y, start = split_entry(y)
        if start is not None and entry is not None:
            raise ValueError("y has three columns, which are start, stop and status, so entry= cannot be given too.")
        entry = entry if start is None else start
    family.check_given(y, offset)
    read = family.read if classes is None else functools.partial(family.read_new, classes=classes)
    response = read(y, weighted=weights is not None)
    checks.require_rows("y", len(response.values), n)
    codes, labels = (None, None) if strata is None else read_strata(strata, n)
    return Rows(
        response.values,
        response.classes,
        None if weights is None else _read_weights(weights, n),
        None if offset is None else read_offset(offset, n),
        codes,
        labels,
        None if entry is None else read_entry(entry, response.values[:, 0]),
    )


def read_offset(offset: Any, n: int) -> Floats:
    values = checks.finite_vector("offset", offset)
    checks.require_rows("offset", len(values), n)
    return values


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
