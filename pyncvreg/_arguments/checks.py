"""Checks of single arguments. Each returns the value in the form that the package uses, or says what is wrong."""

from __future__ import annotations

import math
import numbers
import sys
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays import Bools, Floats


def is_pandas(value: object, *kinds: str) -> bool:
    """isinstance for pandas' classes, without the cost of importing pandas."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, tuple(getattr(pandas, kind) for kind in kinds))


def listing(values: Iterable[object], most: int = 8) -> str:
    shown = [repr(value.item() if isinstance(value, np.generic) else value) for value in values]
    return ", ".join(shown[:most]) + (f" and {len(shown) - most} more" if len(shown) > most else "")


def choice(name: str, value: object, allowed: Iterable[str]) -> str:
    """One of the allowed words, in any letter case, or, as R's match.arg takes it, the start of only one."""
    allowed = tuple(allowed)
    if type(value) is str and value in allowed:
        return value
    spellings = {word.lower(): word for word in allowed}
    if isinstance(value, str) and value.lower() in spellings:
        return spellings[value.lower()]
    if isinstance(value, str) and value:
        # R tells the cases apart, so what is unambiguous there must be so here.
        begun = [word for word in spellings.values() if word.startswith(value)]
        begun = begun or [word for lower, word in spellings.items() if lower.startswith(value.lower())]
        if len(begun) == 1:
            return begun[0]
        if begun:
            raise ValueError(f"{name}={value!r} could be short for any of {listing(begun)}.")
    error = ValueError if isinstance(value, str) else TypeError
    raise error(f"{name} must be one of {listing(spellings.values(), most=12)}, not {value!r}.")


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def optional_flag(name: str, value: object) -> bool | None:
    return None if value is None else flag(name, value)


def number(
    name: str,
    value: object,
    *,
    above: float | None = None,
    at_least: float | None = None,
    below: float | None = None,
    at_most: float | None = None,
) -> float:
    if isinstance(value, bool) or not isinstance(value, (float, int, numbers.Real)):  # the last is slow to test
        raise TypeError(f"{name} must be a number, not {value!r}.")
    try:
        result = float(value)
    except OverflowError:
        result = math.inf
    if not math.isfinite(result):
        raise ValueError(f"{name} must be finite, not {result}.")
    if (
        (above is not None and result <= above)
        or (at_least is not None and result < at_least)
        or (below is not None and result >= below)
        or (at_most is not None and result > at_most)
    ):
        limits = {"greater than": above, "at least": at_least, "less than": below, "at most": at_most}
        wanted = " and ".join(f"{words} {limit:g}" for words, limit in limits.items() if limit is not None)
        raise ValueError(f"{name} must be {wanted}, not {result:g}.")
    return result


def whole_number(name: str, value: object, *, at_least: int) -> int:
    """An integer; R users write 1e5, so a float with a whole value passes too."""
    result = number(name, value, at_least=at_least)
    if not result.is_integer():
        raise ValueError(f"{name} must be a whole number, not {result:g}.")
    return min(int(result), 2**62)


def limit(name: str, value: object) -> int | None:
    """The most of something; infinity is no limit."""
    return None if isinstance(value, float) and value == math.inf else whole_number(name, value, at_least=0)


def as_array(name: str, values: object) -> NDArray[Any]:
    if isinstance(values, np.ma.MaskedArray) and np.ma.is_masked(values):
        where = np.argwhere(np.ma.getmaskarray(values))[0].tolist()
        raise ValueError(f"{name} has a masked value at position {where}.")
    try:
        array = np.asarray(values)
    except ValueError:
        raise ValueError(f"{name} must be rectangular, but its rows differ in length.") from None
    if array.dtype.kind == "U" and isinstance(values, list | tuple):
        # Beside text, NumPy turns numbers into text too, and a missing value into the label "nan".
        objects = np.asarray(values, dtype=object)
        return array if all(isinstance(value, str) for value in objects.flat) else objects
    return array


def vector(name: str, values: object) -> NDArray[Any]:
    """A 1-d array of any type. A single column counts as one."""
    array = as_array(name, values)
    if array.ndim == 2 and array.shape[1] == 1:
        array = array[:, 0]
    if array.ndim != 1:
        got = f"an array of shape {array.shape}" if array.ndim else type(values).__name__
        raise (ValueError if array.ndim else TypeError)(f"{name} must be a vector, not {got}.")
    return array


def missing(values: NDArray[Any]) -> Bools:
    if values.dtype.kind == "f":
        return np.isnan(values)
    if values.dtype.kind != "O":
        return np.zeros(values.shape, bool)
    import pandas as pd

    return pd.isna(values)


def to_floats(name: str, array: NDArray[Any], unit: str = "row") -> Floats:
    """A float64 copy, with NaN for missing values."""
    if array.dtype.kind in "biuf":
        return array.astype(np.float64)
    if array.dtype.kind not in "OUST":
        raise TypeError(f"{name} must hold real numbers, not values of type {array.dtype}.")
    array = np.where(missing(array), np.nan, array) if array.dtype.kind == "O" else array
    for where, value in np.ndenumerate(array):
        if not isinstance(value, numbers.Number | np.bool_) or isinstance(value, complex):
            place = f"{unit} {where[0]}" + (f", column {where[1]}" if array.ndim == 2 else "")
            raise TypeError(f"{name} must be numeric, but {place} holds {listing([value])}.")
    return array.astype(np.float64)


def finite_vector(name: str, values: object, unit: str = "row") -> Floats:
    result = to_floats(name, vector(name, values), unit)
    require(name, result, np.isfinite(result), "must have no missing or infinite values", unit)
    return result


def require(name: str, values: NDArray[Any], holds: Bools, rule: str, unit: str = "row") -> None:
    """Name the first value that breaks a rule."""
    if not holds.all():
        first, others = int(holds.argmin()), int((~holds).sum()) - 1
        more = f" (and {others} more)" if others else ""
        raise ValueError(f"{name} {rule}, but {unit} {first} is {listing([values[first]])}{more}.")


def require_rows(name: str, length: int, rows: int) -> None:
    if length != rows:
        raise ValueError(f"{name} has {length} values, but X has {rows} rows.")
