"""Scoring a fit on rows that it has not seen."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from .._arrays import Floats
from .._fit.fitted import Fitted
from .._fit.location import Location
from .._problem.containers import unpack
from .._problem.inputs import Data, read_rows
from .._problem.pairing import Pairing
from .._problem.rows import Rows
from .measures import MEASURES, HeldOut, NothingToRankError, check_measure


def score(fitted: Fitted, X: Any, y: Any, measure: str, location: Location, given: Mapping[str, Any]) -> Floats | float:
    """`given` holds the other arguments that have a value for each row."""
    measure = check_measure(measure, fitted.options.family_class)
    data = _read(fitted, X, y, given)
    values = score_rows(fitted, data.rows, data.linear_predictors(fitted.coefficients_at(location)), measure)
    return float(values[0]) if len(values) == 1 else values


def score_rows(fitted: Fitted, rows: Rows, eta: Floats, measure: str) -> Floats:
    if fitted.rows.strata is not None and rows.strata is None:
        raise ValueError("This model was fitted with strata, so score needs strata= for the new rows.")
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
    given = {**given, **{name: supply(name, table, given[name]) for name in ("offset", "strata", "entry")}}
    fitted.require_offset_as_fitted("score", given["offset"])
    for name in ("strata", "entry"):
        if given[name] is not None and "survival" not in family.predictions:
            raise family.refusal(name)
    matrix = fitted.features.read(table)
    fitted.features.require_finite(matrix)
    if not matrix.shape[0]:
        raise ValueError("X has no rows.")
    rows = read_rows(y, given, family, matrix.shape[0], Pairing.with_rows_of(table), fitted.rows.classes)
    return Data(matrix, fitted.features, rows)
