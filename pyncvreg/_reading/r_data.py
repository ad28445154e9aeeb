"""R's data as pandas, NumPy and plain Python objects."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._arguments import checks
from .._arguments.warnings import warn_user
from .r.build import MOST_NESTING, TOO_DEEP
from .r.value import ATOMIC, RValue
from .r.vectors import clock_times, flatten, is_frame, is_matrix_class, python_values
from .tables.columns import to_frame
from .tables.r_tables import to_table

_VECTORS = (*ATOMIC, "complex", "raw")


def to_python(root: RValue, max_bytes: int) -> Any:
    converter = _Converter(max_bytes)
    try:
        result = converter.convert(root, ())
    except RecursionError:
        raise ValueError(TOO_DEEP) from None
    for reason, places in converter.unread.items():
        if places == [""]:
            raise ValueError(reason)
        warn_user(f"Read as None: {checks.listing(places)}. {reason}")
    if converter.repeated:
        warn_user(f"Names recur in a list, so later uses go by position: {checks.listing(converter.repeated)}.")
    return result


class _Converter:
    def __init__(self, max_bytes: int) -> None:
        self._max_bytes = max_bytes
        self._environments: dict[int, dict[Any, Any]] = {}
        self.unread: dict[str, list[str]] = {}
        """For each reason, the objects that it applies to."""
        self.repeated: list[str] = []

    def convert(self, value: RValue, path: tuple[object, ...]) -> Any:
        if value.kind == "NULL":
            return None
        if reason := _obstacle(value, len(path)):
            self.unread.setdefault(reason, []).append("$".join(map(str, path)))
            return None
        if is_frame(value):
            return self._frame(value, path)
        if value.kind in _VECTORS:
            return _shaped(python_values(value), value)
        if value.kind == "symbol":
            return value.data[0]
        if value.kind == "environment":
            return self._environment(value, path)
        if is_matrix_class(value):
            return self._matrix(value)
        if value.kind == "S4":
            slots = {name: slot for name, slot in value.attributes.items() if name != "class"}
            return self.convert(slots[".xData"], path) if ".xData" in slots else self._dict(slots, path)
        return clock_times(value) if "POSIXlt" in value.classes else self._list(value, path)

    def _dict(self, items: dict[Any, RValue], path: tuple[object, ...]) -> dict[Any, Any]:
        return {key: self.convert(item, (*path, key)) for key, item in items.items()}

    def _list(self, value: RValue, path: tuple[object, ...]) -> Any:
        if "dim" in value.attributes:
            return _shaped(self._objects(value, path), value)
        if "names" not in value.attributes:
            return [self.convert(item, (*path, k)) for k, item in enumerate(value.data)]
        items: dict[str | int, RValue] = {}
        for k, (name, item) in enumerate(zip(value.names or [""] * value.length, value.data, strict=True)):
            if name in items:
                self.repeated.append("$".join(map(str, (*path, name))))
            items[name if name and name not in items else k] = item
        return self._dict(items, path)

    def _objects(self, value: RValue, path: tuple[object, ...]) -> Any:
        return np.fromiter((self.convert(item, (*path, k)) for k, item in enumerate(value.data)), object, value.length)

    def _environment(self, value: RValue, path: tuple[object, ...]) -> dict[Any, Any]:
        """One dict however often it is mentioned, since it may even hold itself."""
        if id(value) not in self._environments:
            variables = self._environments[id(value)] = {}
            # A reference class keeps a typed field behind a function, with its value under this prefix.
            items = value.items()
            items |= {name.removeprefix(".->"): items.pop(name) for name in list(items) if name.startswith(".->")}
            variables.update(self._dict({key: item for key, item in items.items() if key != ".refClassDef"}, path))
        return self._environments[id(value)]

    def _matrix(self, value: RValue) -> Any:
        table = to_table("", value, self._max_bytes)
        if not table.names and not table.row_names:
            return table.numbers
        frame = to_frame(replace(table, names=table.column_names()), _index(table.row_names, table.height))
        return frame.set_axis(_index(table.names, table.width), axis=1)

    def _frame(self, value: RValue, path: tuple[object, ...]) -> pd.DataFrame:
        frame = flatten(value, self._max_bytes, always_prefix=True)
        names, columns = [], []
        for name, item in frame.columns:
            for suffix, column in self._columns(item, frame.height, (*path, name)):
                names.append(name + suffix)
                columns.append(column)
        labels = frame.row_names
        index = _index(labels.strings() if labels.kind == "character" else list(map(int, labels.data)), frame.height)
        return pd.DataFrame(dict(enumerate(columns)), index).set_axis(pd.Index(names), axis=1)

    def _columns(self, item: RValue, height: int, path: tuple[object, ...]) -> list[tuple[str, Any]]:
        """A column's values, or those of each part of a Surv or an array, with what to add to its name."""
        if item.kind in _VECTORS and item.is_usable:
            values = python_values(item)
            if len(values) == height:
                return [("", values)]
            starts = range(0, len(values), max(height, 1))
            names = item.dimnames(1) if len(item.shape) == 2 and item.dimnames(1) else range(1, len(starts) + 1)
            return [(f".{name}", values[start : start + height]) for name, start in zip(names, starts, strict=False)]
        if "POSIXlt" in item.classes:
            return [("", clock_times(item))]
        if item.kind == "list" and item.is_usable and item.length == height:
            return [("", self._objects(item, path))]
        self.unread.setdefault("Such a column has no value for each row.", []).append("$".join(map(str, path)))
        return [("", None)]


def _obstacle(value: RValue, depth: int) -> str | None:
    if depth > MOST_NESTING:
        return TOO_DEEP
    if value.kind == "other":
        return "R's functions, formulas, calls and pointers are not data."
    return value.refusal


def _shaped(values: Any, value: RValue) -> Any:
    """Flat values with the vector's dimensions and names."""
    shape = value.shape
    labels = (
        [value.dimnames(axis) for axis in range(len(shape))] if len(shape) > 1 else [value.names or value.dimnames(0)]
    )
    titles = [title or None for title in value.attribute("dimnames").names] or [None] * len(shape)
    if len(shape) == 1:
        return pd.Series(values, pd.Index(labels[0], name=titles[0])) if labels[0] else values
    if not any(labels):
        return np.asarray(values).reshape(shape, order="F")
    axes = [_index(names, size).rename(title) for names, size, title in zip(labels, shape, titles, strict=False)]
    if len(shape) == 2 and isinstance(values, np.ndarray):
        return pd.DataFrame(values.reshape(shape, order="F"), axes[0], axes[1], copy=False)
    positions = np.arange(len(values)).reshape(shape, order="F")
    if len(shape) == 2:
        return pd.DataFrame(dict(enumerate(values[rows] for rows in positions.T)), axes[0]).set_axis(axes[1], axis=1)
    return pd.Series(values[positions.ravel()], pd.MultiIndex.from_product(axes))


def _index(labels: Sequence[Any], size: int) -> pd.Index:
    return pd.Index(list(labels)) if labels else pd.RangeIndex(size)
