"""The user's data, checked and in numeric form."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._arguments import checks
from .._arrays import Bools, Floats, Ints
from .._matrix.base import Matrix
from .._model.families import FAMILIES, Family
from .._model.families.cox.times import split_entry, warn_if_response_is_used
from .._running.memory import require_memory
from .coefficients import Coefficients, linear_predictor
from .containers import unpack
from .features import Features, is_formula, read_features, to_matrix
from .pairing import Pairing
from .rows import Rows
from .strata import as_labels, label_codes, read_entry, read_strata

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
        from .formula.reading import read_formula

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
