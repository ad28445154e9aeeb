"""Reading survival times."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...._arguments import checks
from ...._arguments.warnings import warn_user
from ...._arrays import Floats

_COXPH_TOLERANCE = np.finfo(float).eps ** 0.5
_STATUS_NAMES = {"status", "event", "dead", "death", "fail", "delta"}
_CENSORING_NAMES = {"censored", "censor", "censoring", "cnsr", "alive"}


def read_survival(y: object) -> Floats:
    """Times, and a status that is 1 for an event."""
    given_time, given_status = _two_columns(y)
    time = checks.finite_vector("The time in y", given_time)
    status = checks.finite_vector("The status in y", given_status)
    checks.require("The time in y", time, time >= 0, "must not be negative")
    # As R's Surv reads it: where there is a 2, 1 is censored and 2 is the event.
    censored = 1.0 if status.max(initial=0) == 2 and status.min() >= 1 else 0.0
    rule = "(its second column) must be 0/1, False/True or 1/2"
    checks.require("The status in y", status, (status == censored) | (status == censored + 1), rule)
    return np.column_stack([time, status - censored])


def merge_times(time: Floats, entry: Floats | None = None) -> tuple[Floats, Floats | None]:
    """Times that differ only by rounding become the least of them, as by the `timefix` of R's `coxph`."""
    given = time if entry is None else np.append(time, entry)
    distinct = np.unique(given)
    gaps, sizes = np.diff(distinct), np.abs(distinct)
    close = gaps <= _COXPH_TOLERANCE * max(sizes.mean(), 1.0)
    if close.any():
        # coxph's rule alone also merges times that really differ: tiny ones, and dense ones far from 0.
        close &= gaps <= 1e-3 * np.minimum(sizes[1:], gaps.mean()) + 1e-12 * np.median(sizes)
    if not close.any():
        return time, entry
    kept = distinct[np.append(True, ~close)]
    merged = kept[np.searchsorted(kept, given, side="right") - 1]
    if entry is None:
        return merged, None
    end, start = np.split(merged, 2)
    checks.require("entry", entry, start < end, "must be before the time in y by more than rounding")
    return end, start


def warn_if_named_for_censoring(name: object) -> None:
    """Data sets use such a name both for the event and for its absence."""
    if str(name).lower().removeprefix("is").strip("_. ") in _CENSORING_NAMES:
        warn_user(
            f"The status is called {name!r}, but its 1 or True is read as the event. If that marks a censored time, "
            'give the opposite. Otherwise rename it, to "event" for example.'
        )


def warn_if_response_is_used(names: list[str], where: str) -> None:
    if names:
        warn_user(
            f"The response's {checks.listing(names)} is {where} too. A term that knows how follow-up ended predicts "
            "it, so even noise looks significant. For an effect that changes with time, cut follow-up into start-stop "
            "rows. If the value is known when a row enters, give it a column of another name."
        )


def split_entry(y: Any) -> tuple[Any, Any]:
    """A y of start, stop and status, as one of time and status, and the times of entry. Any other y has none."""
    columns = y.iloc if checks.is_pandas(y, "DataFrame") else checks.as_array("y", y)
    if np.shape(y)[1:] != (3,):
        return y, None
    start, stop, status = (checks.finite_vector(f"y's column {k}", columns[:, k]) for k in range(3))
    if not (valid := (start < stop) & np.isin(status, (0, 1, 2))).all():
        row = int(valid.argmin())
        raise ValueError(
            "y's three columns must be start, stop and status, with start before stop, but row "
            f"{row} is {start[row]:g}, {stop[row]:g}, {status[row]:g}."
        )
    return columns[:, 1:], columns[:, 0]


def _two_columns(y: Any) -> tuple[Any, Any]:
    if checks.is_pandas(y, "DataFrame"):
        names, columns = list(y.columns), [y.iloc[:, k].to_numpy() for k in range(y.shape[1])]
    else:
        array = checks.as_array("y", y)
        names, columns = [], list(array.T) if array.ndim == 2 else [array]
    if len(columns) != 2:
        advice = " Join two vectors with numpy.column_stack." if columns and columns[0].shape == (2,) else ""
        raise ValueError(f"y must have two columns, time and status, but it has {len(columns)}.{advice}")
    # scikit-survival puts the status first.
    status_first = bool(names) and (columns[0].dtype == bool or str(names[0]).lower() in _STATUS_NAMES)
    if names:
        warn_if_named_for_censoring(names[0 if status_first else 1])
    return (columns[1], columns[0]) if status_first else (columns[0], columns[1])
