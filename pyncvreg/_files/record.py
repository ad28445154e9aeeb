"""A saved fit's fields. Each is checked as it is read, because compiled code will trust their sizes."""

from __future__ import annotations

import datetime
import json
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._arguments.warnings import warn_user
from .._arrays import Floats, Ints
from .._reading.r.value import RValue
from .r_writing import strings

ATTRIBUTE = "pyncvreg"
FORMAT_VERSION = 4
"""The latest. A file states the earliest version that cannot misread it."""
OPTIONS: dict[str, type] = {
    "lambda_min": float,
    "nlambda": int,
    "eps": float,
    "max_iter": int,
    "convex": bool,
    "dfmax": int,
    "warn": bool,
    "return_x": bool,
    "solver": str,
    "rescale": str,
    "intercept": bool,
    "standardize": bool,
    "ties": str,
    "via_path": bool,
    "learned_factors": bool,
    "ssn_steps": int,
    "pivotal": bool,
    "contrasts": str,
}
"""The single-valued options that R's objects do not record."""


def invalid(name: str) -> ValueError:
    return ValueError(f"The saved fit's field {name!r} is damaged, or does not match its other fields.")


class SavedFields:
    def __init__(self, fields: Mapping[str, RValue]) -> None:
        self.fields = {name: value for name, value in fields.items() if value.kind != "NULL"}

    def __contains__(self, name: str) -> bool:
        return name in self.fields

    def __getitem__(self, name: str) -> RValue:
        if name not in self.fields:
            raise ValueError(f"The saved fit lacks the field {name!r}. If an old ncvreg made it, fit it again.")
        return self.fields[name]

    def part(self, name: str) -> SavedFields:
        return SavedFields(self[name].items() if name in self else {})

    def floats(self, name: str, *shape: int | None) -> Floats:
        """None in the shape allows any size."""
        value = self[name]
        actual = value.shape if len(shape) > 1 else (len(value.data),)
        fits = len(actual) == len(shape) and all(size in (None, got) for size, got in zip(shape, actual, strict=True))
        if value.kind not in ("logical", "integer", "double") or not fits:
            raise invalid(name)
        return value.data.astype(np.float64, copy=False).reshape(actual, order="F")

    def finite(self, name: str, *shape: int | None) -> Floats:
        if not np.isfinite(values := self.floats(name, *shape)).all():
            raise invalid(name)
        return values

    def optional_floats(self, name: str, *shape: int | None) -> Floats | None:
        return self.floats(name, *shape) if name in self else None

    def ints(self, name: str, length: int | None, least: int = 0, most: int = 2**62) -> Ints:
        values = self.floats(name, length)
        if not ((values >= least) & (values <= most) & (values == np.floor(values))).all():
            raise invalid(name)
        return values.astype(np.int64)

    def strings(self, name: str, length: int | None = None) -> list[str]:
        value = self[name]
        if value.kind != "character" or length not in (None, len(value.data)):
            raise invalid(name)
        return value.strings()

    def word(self, name: str, allowed: Collection[str]) -> str:
        word = self.strings(name, 1)[0]
        if word not in allowed:
            raise ValueError(f"The saved fit has {name}={word!r}, which this version of pyncvreg does not know.")
        return word

    def scalar(self, name: str, kind: type) -> Any:
        if kind is str:
            return self.strings(name, 1)[0]
        return kind((self.floats if kind is float else self.ints)(name, 1)[0])

    def optional(self, name: str, kind: type, default: Any = None) -> Any:
        return self.scalar(name, kind) if name in self else default


# Class labels and factor levels as text with its type, so that new data matches them after loading.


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
