"""Scoring a fit on rows that it has not seen. What the fit was given, its score is given too, or the user is told."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from numbers import Real
from typing import Any

import numpy as np

from .._arguments.warnings import warn_user
from .._arrays import Floats
from .._fit.fitted import Fitted
from .._fit.location import Location
from .._problem.containers import unpack
from .._problem.inputs import Data, Rows, read_rows
from .._problem.pairing import Pairing
from .measures import MEASURES, HeldOut, NothingToRankError, check_measure

WAIVERS = {"weights": 1, "entry": 0}
"""The numbers that say, in place of a vector, that the new rows have none."""


def score(fitted: Fitted, X: Any, y: Any, measure: str, location: Location, given: Mapping[str, Any]) -> Floats | float:
    """`given` holds the other arguments that have a value for each row."""
    family = fitted.options.family_class
    measure = check_measure(measure, family)
    for name in ("strata", "entry"):
        if given[name] is not None and not family.is_survival:
            raise family.refusal(name)
    waived = [name for name, value in given.items() if is_waiver(name, value)]
    data = _read(fitted, X, y, {name: value for name, value in given.items() if name not in waived})
    check_as_fitted(fitted, {name: getattr(data.rows, name) for name in given}, waived)
    values = score_rows(fitted, data.rows, data.linear_predictors(fitted.coefficients_at(location)), measure)
    return float(values[0]) if len(values) == 1 else values


def is_waiver(name: str, value: object) -> bool:
    return isinstance(value, Real) and value == WAIVERS.get(name)


def check_as_fitted(
    fitted: Fitted, given: Mapping[str, Any], waived: Collection[str], *, weights: str = "weights", how: str = ""
) -> None:
    """New rows may well have no weights or entry times, but they cannot be without strata.

    The messages use the caller's name for the `weights`, and end with `how`. No score depends on groups.
    """
    rows, lacking = fitted.rows, {name for name, value in given.items() if value is None and name not in waived}
    if "strata" in lacking and rows.strata is not None:
        raise ValueError(f"This model was fitted with strata, so score needs strata= for the new rows.{how}")
    if "entry" in lacking and rows.entry is not None and rows.entry.any():
        warn_user(
            "This model was fitted with entry times, but is scored as if every new row were at risk from time 0. "
            f"Give theirs as entry=, or confirm that with entry=0.{how}"
        )
    if "weights" in lacking and rows.weights is not None and np.ptp(rows.weights):
        warn_user(
            "This model was fitted with weights, but is scored with each new row counted once. "
            f"Give theirs as {weights}=, or confirm that with {weights}=1.{how}"
        )


def score_rows(fitted: Fitted, rows: Rows, eta: Floats, measure: str) -> Floats:
    held_out = HeldOut.of(rows, fitted.options, eta)
    held_out.family.check_scorable()
    try:
        return MEASURES[measure].evaluate(held_out).estimate
    except NothingToRankError:
        raise ValueError(f"y has no pair of rows whose outcomes can be ranked, so there is no {measure}.") from None


def _read(fitted: Fitted, X: Any, y: Any, given: Mapping[str, Any]) -> Data:
    family, table, supply = fitted.options.family_class, unpack("X", X), fitted.features.supply
    y = supply("y", table, y)
    if y is None:
        raise TypeError("score needs y, the outcomes of the rows of X.")
    given = {name: supply(name, table, value) for name, value in given.items()}
    fitted.require_offset_as_fitted("score", given["offset"])
    matrix = fitted.features.read(table)
    fitted.features.require_finite(matrix)
    if not matrix.shape[0]:
        raise ValueError("X has no rows.")
    rows = read_rows(y, given, family, matrix.shape[0], Pairing.with_rows_of(table), fitted.rows.classes)
    return Data(matrix, fitted.features, rows)
