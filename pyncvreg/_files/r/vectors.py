"""What the classes of R's vectors mean: factors, 64-bit integers, declared missing values, dates and times."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ..source import damaged
from .value import RValue

_NA_INTEGER64 = np.iinfo(np.int64).min
_SECONDS = {"secs": 1, "mins": 60, "hours": 3600, "days": 86_400, "weeks": 604_800}
_MOST_MICROSECONDS = 2.0**62


def plain_values(value: RValue) -> Any:
    """An atomic vector as a flat NumPy or pandas array, in which dates and times are still R's numbers."""
    data = value.data
    if "factor" in value.classes:
        return _factor(value)
    if value.kind == "logical":
        return data if data.dtype == bool else pd.array(data, dtype="boolean")
    if data.dtype == np.int64 and (missing := data == _NA_INTEGER64).any():
        return pd.arrays.IntegerArray(data, missing)
    if "haven_labelled_spss" in value.classes:
        return np.where(_declared_missing(value), None if value.kind == "character" else np.nan, data)
    return data


def python_values(value: RValue) -> Any:
    """As `plain_values`, with dates and times as such, and integers wide enough to compute with."""
    data, classes = plain_values(value), value.classes
    if not isinstance(data, np.ndarray) or value.kind not in ("integer", "double"):
        return data
    if "Date" in classes:
        return _time_span(np.floor(data.astype(float)) * _SECONDS["days"]) + np.datetime64(0, "us")
    if "POSIXct" in classes:
        return _in_time_zone(_time_span(data) + np.datetime64(0, "us"), value.attribute("tzone").strings())
    if "difftime" in classes and (unit := "".join(value.attribute("units").strings())) in _SECONDS:
        return _time_span(data * float(_SECONDS[unit]))
    return data.astype(np.int64) if data.dtype == np.int32 else data


def clock_times(value: RValue) -> Any:
    """A POSIXlt, which is a list of what the calendar and the clock show."""
    fields = value.items()
    parts = [fields.get(name) for name in ("year", "mon", "mday", "hour", "min", "sec")]
    numbers = [part.data.astype(float) for part in parts if part and part.kind in ("integer", "double")]
    if len(numbers) < len(parts):
        raise damaged("a POSIXlt lacks some of its parts")
    year, month, day, hour, minute, second = (np.resize(part, max(map(len, numbers))) for part in numbers)
    months = 12 * (year - 70) + month
    known = np.abs(months) < 1e6
    first_days = np.where(known, months, 0).astype(np.int64).astype("M8[M]").astype("M8[us]")
    seconds = (((day - 1) * 24 + hour) * 60 + minute) * 60 + second
    return first_days + _time_span(np.where(known, seconds, np.nan))


def _factor(value: RValue) -> Any:
    levels = value.attribute("levels")
    labels = levels.strings() if levels.kind == "character" else list(map(str, levels.data))
    # addNA makes NA a level, which need not be the only one of that name.
    if labels.count("NA") > 1:
        labels = ["<NA>" if level is None else level for level in levels.data]
    codes = np.nan_to_num(value.data.astype(float))
    if ((codes < 0) | (codes > len(labels))).any():
        raise damaged("a factor does not match its levels")
    # An old R allowed the same level twice.
    merged, distinct = pd.Index(labels).factorize()
    codes = np.append(-1, merged)[codes.astype(np.int64)]
    return pd.Categorical.from_codes(codes, pd.Index(distinct), ordered="ordered" in value.classes)


def _declared_missing(value: RValue) -> Any:
    listed, limits = value.attribute("na_values"), value.attribute("na_range")
    missing = pd.Index(value.data).isin(listed.data)
    if value.kind != "character" and limits.kind in ("integer", "double") and limits.length == 2:
        missing |= (value.data >= limits.data[0]) & (value.data <= limits.data[1])
    return missing


def _time_span(seconds: Any) -> Any:
    """To the microsecond, which is as much as a double holds of today's date. What is not finite is missing."""
    with np.errstate(over="ignore"):
        microseconds = np.round(seconds * 1e6)
    known = np.abs(microseconds) < _MOST_MICROSECONDS
    spans = np.where(known, microseconds, 0).astype(np.int64).astype("m8[us]")
    spans[~known] = np.timedelta64("NaT", "us")
    return spans


def _in_time_zone(moments: Any, zone: list[str]) -> Any:
    """UTC gives the same moments where the zone is that of R's session, or one that is not known here."""
    utc = pd.DatetimeIndex(moments, tz="UTC")
    try:
        return (utc.tz_convert(zone[0]) if zone and zone[0] else utc).array
    except (LookupError, OSError, ValueError):
        return utc.array
