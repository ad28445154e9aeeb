"""Reading the labels of rows, which are strata, groups or folds, and a Cox model's times of entry."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arguments import checks
from .._arrays import Floats, Ints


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
