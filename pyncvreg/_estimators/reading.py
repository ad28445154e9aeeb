"""An estimator's input. It comes in the way that all input does, and scikit-learn then notes and checks its columns."""

from __future__ import annotations

import traceback
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import validate_data

from .._arguments import checks
from .._arguments.warnings import warn_user
from .._arrays import Floats
from .._problem import frames
from .._problem.containers import Labeled, is_plain, unpack
from .._problem.features import Features
from .._problem.pairing import check_columns

_ARRAY: dict[str, Any] = {"accept_sparse": ("csc", "csr"), "dtype": [np.float64, np.float32, np.float16, np.int8]}


def read_training(estimator: Any, table: Labeled, y: Any, *, checks_y: bool) -> tuple[Labeled, Any]:
    """Without the rows' labels, which have been checked. scikit-learn cannot check survival times."""
    frame = table.values if table.is_frame else None
    if frame is not None and estimator.contrasts is None:
        frame = _as_numbers_if_possible(frame, warn=estimator.warn)
    if frame is None or _is_array(frame):
        checked = validate_data(
            estimator, table.values, y if checks_y else "no_validation", **_ARRAY, ensure_min_samples=2
        )
        values, y = checked if checks_y else (checked, y)
        return Labeled(values, None, table.columns if frame is None else None), y
    y = validate_data(estimator, y=y) if checks_y else y
    validate_data(estimator, frame, skip_check_array=True)
    return Labeled(frame, None, frame.columns), y


def refuse_misled_selector(estimator: Any, features: Features) -> None:
    """SelectFromModel takes each coefficient for a column of X. Only the call stack shows that it is the caller."""
    if set(features.widths()) == {1}:
        return
    from sklearn.feature_selection import SelectFromModel

    for frame, _ in traceback.walk_stack(None):
        caller = frame.f_locals.get("self")
        is_selector = isinstance(caller, SelectFromModel) and getattr(caller, "estimator_", None) is estimator
        if is_selector and getattr(caller, "importance_getter", None) == "auto":
            names = checks.listing(
                label
                for j, label in enumerate(() if features.labels is None else features.labels)
                if j in features.factors
            )
            raise ValueError(
                f"SelectFromModel needs one coefficient for each column, but the levels of {names} have their own. "
                "Encode such columns first, with pandas.get_dummies or a OneHotEncoder."
            )


def _is_array(frame: pd.DataFrame) -> bool:
    """As one array, float32 columns among others would lose the type that tells their rounding."""
    kinds = frame.dtypes.to_numpy()
    return is_plain(frame.columns) and not frames.not_numeric(kinds) and len(set(kinds)) <= 1


def times_slopes(estimator: Any, features: Features, X: Any, slopes: Floats) -> Floats:
    table, used = unpack("X", X), np.flatnonzero(slopes.reshape(len(slopes), -1).any(axis=1))
    if table.columns is None and not features.factors:
        return validate_data(estimator, table.values, **_ARRAY, reset=False)[:, used] @ slopes[used]
    if table.is_frame:
        validate_data(estimator, table.values, skip_check_array=True, reset=False)
        table = table if features.factors else replace(table, values=_as_numbers_if_possible(table.values, warn=False))
    if table.columns is not None and not _has_columns(table.columns, features):
        # scikit-learn goes by position, wherever it has not refused the names.
        check_columns("X", table.columns, features.labels, features.count)
        table = unpack("X", table.values.set_axis(features.labels, axis=1)) if table.is_frame else Labeled(table.values)
    matrix = features.read(table)
    features.require_finite(matrix)
    return matrix.times(used, slopes[used])


def _has_columns(columns: pd.Index, features: Features) -> bool:
    return features.labels is None or set(map(str, features.labels)) <= set(map(str, columns))


def _as_numbers_if_possible(frame: pd.DataFrame, *, warn: bool) -> pd.DataFrame:
    """As scikit-learn's own estimators take booleans, and categories or text that are all numbers."""
    positions = frames.not_numeric(frame.dtypes.to_numpy())
    if not positions or any(frame.dtypes.iloc[position].kind in "mMc" for position in positions):
        return frame
    converted = frame.copy(deep=False)
    try:
        for position in positions:
            converted.isetitem(position, frame.iloc[:, position].to_numpy(np.float64, na_value=np.nan))
    except (TypeError, ValueError):
        return frame
    coded = [k for k in positions if frames.is_category(frame.iloc[:, k]) and frame.iloc[:, k].nunique() > 2]
    if coded and warn:
        warn_user(
            f"X's categorical columns {checks.listing(frame.columns[coded])} are taken as numbers, as scikit-learn "
            'takes them. Use contrasts="treatment" for a column for each level.'
        )
    return converted
