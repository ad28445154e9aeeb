"""R's data frames, and Bioconductor's, as flat columns."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..source import damaged, require_size
from .value import ATOMIC, NULL, RValue


class Frame(NamedTuple):
    columns: list[tuple[str, RValue]]
    """Vectors, and whatever else a frame can hold that is not a matrix or a frame. A Surv stays whole."""
    row_names: RValue
    """Text or integers; NULL for R's automatic ones."""
    height: int


def is_frame(value: RValue) -> bool:
    if value.kind == "S4":
        return {"listData", "nrows"} <= value.attributes.keys()
    return value.kind == "list" and "data.frame" in value.classes


def flatten(frame: RValue, max_bytes: int, *, always_prefix: bool = False) -> Frame:
    """A matrix or frame among the columns gives its own, named as R prints them; a lone matrix keeps its names."""
    parts = frame.attribute("listData") if frame.kind == "S4" else frame
    row_names, height = _rows(frame)
    items = parts.data if parts.kind == "list" else []
    require_size(8 * (height or 0) * sum(map(_is_run_length, items)), max_bytes)
    prefix = always_prefix or sum(_is_matrix(item) or is_frame(item) for item in items) > 1
    columns: list[tuple[str, RValue]] = []
    for key, item in zip(parts.names or [f"V{j + 1}" for j in range(len(items))], items, strict=True):
        if is_frame(item):
            inner = flatten(item, max_bytes, always_prefix=True)
            columns += [(f"{key}.{name}", column) for name, column in inner.columns]
        elif _is_matrix(item):
            columns += _matrix_columns(key, item, prefix)
            if row_names.kind == "NULL" and item.dimnames(0):
                row_names = item.attribute("dimnames").data[0]
        else:
            columns.append((key, _expanded(item, height) if _is_run_length(item) else item))
    heights = {item.shape[0] for _, item in columns if item.kind in ATOMIC and item.is_usable}
    if len(heights := heights | ({row_names.length} if row_names.length else set())) > 1:
        raise ValueError(f"A data frame's columns differ in length, from {min(heights)} to {max(heights)}.")
    return Frame(columns, row_names, heights.pop() if heights else height or 0)


def _rows(frame: RValue) -> tuple[RValue, int | None]:
    names = frame.attribute("rownames" if frame.kind == "S4" else "row.names")
    count = frame.attribute("nrows") if frame.kind == "S4" else names
    # R stores 1, 2, ..., n as the pair NA, -n.
    is_automatic = names.kind == "integer" and names.data.dtype.kind == "f"
    if names.kind in ("character", "integer") and not is_automatic:
        return names, names.length
    is_known = count.kind == "integer" and count.length and not np.isnan(count.data[-1])
    return NULL, abs(int(count.data[-1])) if is_known else None


def _is_matrix(item: RValue) -> bool:
    is_plain = item.kind in ATOMIC and item.is_usable and "Surv" not in item.classes
    return is_plain and len(item.shape) == 2 and item.shape[1] != 1


def _matrix_columns(key: str, matrix: RValue, prefix: bool) -> Iterator[tuple[str, RValue]]:
    own = matrix.dimnames(1)
    if not matrix.length:
        return
    shared = {name: item for name, item in matrix.attributes.items() if name not in ("dim", "dimnames", "names")}
    for j, column in enumerate(matrix.array().T):
        name = own[j] if own and not prefix else f"{key}.{own[j] if own else j + 1}"
        yield name, RValue(matrix.kind, column, shared)


def _is_run_length(item: RValue) -> bool:
    return item.kind == "S4" and item.attribute("values").kind in ATOMIC and "lengths" in item.attributes


def _expanded(runs: RValue, height: int | None) -> RValue:
    values, lengths = runs.attribute("values"), runs.attribute("lengths")
    fits = lengths.kind in ("integer", "double") and lengths.length == values.length
    if not fits or not (lengths.data >= 0).all() or lengths.data.sum() != height:
        raise damaged("an Rle does not match its data frame")
    attributes = {name: item for name, item in values.attributes.items() if name != "names"}
    return RValue(values.kind, values.data.repeat(lengths.data.astype(np.int64)), attributes)
