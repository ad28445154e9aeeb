"""Class labels and factor levels as text with its type, so that new data matches them after loading."""

from __future__ import annotations

import datetime
import json
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from ..._arguments.warnings import warn_user
from ..r.write import strings
from .record import SavedFields, invalid

_READERS: dict[str, Callable[[str], Any]] = {
    "str": str,
    "bool": "True".__eq__,
    "int": int,
    "float": float,
    "interval": lambda text: pd.Interval(*json.loads(text)),
    "timestamp": pd.Timestamp,
    "date": datetime.date.fromisoformat,
}


def write_labels(labels: Iterable[Any]) -> dict[str, Any]:
    written = [_write(label) for label in labels]
    return {"type": strings(kind for kind, _ in written), "text": strings(text for _, text in written)}


def read_labels(record: SavedFields) -> list[Any]:
    kinds = record.strings("type")
    texts = record.strings("text", len(kinds))
    try:
        return [_READERS[kind](text) for kind, text in zip(kinds, texts, strict=True)]
    except (KeyError, OverflowError, RecursionError, TypeError, ValueError):
        raise invalid("text") from None


def _write(label: Any) -> tuple[str, str]:
    if isinstance(label, datetime.datetime | np.datetime64):
        return "timestamp", pd.Timestamp(label).isoformat()
    label = label.item() if isinstance(label, np.generic) else label
    if isinstance(label, pd.Interval) and np.asarray(label.left).dtype.kind in "iuf":
        return "interval", json.dumps([*np.array([label.left, label.right]).tolist(), label.closed])
    if type(label) not in (str, bool, int, float, datetime.date):
        warn_user(f"The label {label!r} is saved as text, so new data must give it as {str(label)!r}.")
        return "str", str(label)
    return type(label).__name__, str(label)
