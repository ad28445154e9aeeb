"""Survival statuses that are written as text."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from ..._arguments import checks
from ..dataset import Note
from .cells import fold
from .table import FileTable

_CODED_STATUS = re.compile(r"([01]) ?:.+")
_STATUS_WORDS = {
    **dict.fromkeys(("dead", "deceased", "died", "death", "event", "recurred/progressed"), 1.0),
    **dict.fromkeys(("alive", "living", "censored", "diseasefree"), 0.0),
}


def with_numeric_status(status: FileTable) -> FileTable:
    """Statuses such as 1:DECEASED and Alive as 1 and 0, if every one of them is that plain."""
    if status.width != 1 or not (status.text_columns() or status.kinds):
        return status
    labels = status.labels(0)
    values = {label: _status(label) for label in set(labels)}
    if None in values.values():
        return status
    numbers = np.array([values[label] for label in labels], float)[:, None]
    events = sorted(label for label, value in values.items() if value == 1)
    note = Note(f"The events in {status.names[0]!r} are {checks.listing(events) or 'none'}.")
    return replace(status, numbers=numbers, codes=None, kinds={}, notes=(note,))


def _status(label: str) -> float | None:
    if not label:
        return np.nan
    coded = _CODED_STATUS.fullmatch(label)
    return float(coded[1]) if coded else _STATUS_WORDS.get(fold(label))
