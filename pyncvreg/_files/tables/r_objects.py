"""Finding the table among an R file's objects."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..._arguments import checks
from ..r.read import read_r
from ..r.value import ATOMIC, RValue
from ..source import damaged, require_size
from .options import ReadOptions
from .table import BYTES_PER_SPARSE_LINE, Table, from_columns, sparse_if_worthwhile

_SPARSE_CLASSES = ("dgCMatrix", "dgRMatrix", "dgTMatrix")


def read_r_table(data: bytes, options: ReadOptions) -> Table:
    root = read_r(data, options.max_bytes)
    name, value, siblings = _locate(root, options.table) if options.table else _search("y", root)
    table = _to_table(name, value, options.max_bytes)
    aside = {}
    for key, sibling in siblings.items():
        aside[key] = partial(_to_table, key, sibling, options.max_bytes)
        if _is_frame(sibling):
            for column in sibling.names:
                aside[f"{key}${column}"] = partial(_frame_column, sibling, column, options.max_bytes)
    survival = [key for key, item in (siblings | value.items()).items() if "Surv" in item.classes]
    return replace(table, aside=aside | table.aside, own_response=survival[0] if len(survival) == 1 else None)


def _is_frame(value: RValue) -> bool:
    return value.kind == "list" and "data.frame" in value.classes


def _is_table(value: RValue) -> bool:
    is_matrix = value.kind in ATOMIC and len(value.shape) == 2 and "Surv" not in value.classes
    return is_matrix or _is_frame(value) or (value.kind == "S4" and "Dim" in value.attributes)


def _holds_table(value: RValue) -> bool:
    """Lists with a class, such as fitted models, are not searched."""
    return _is_table(value) or (not value.classes and any(map(_holds_table, value.items().values())))


def _locate(root: RValue, path: str) -> tuple[str, RValue, dict[str, RValue]]:
    """The object at a path such as study$X, and those beside it."""
    siblings: dict[str, RValue] = {}
    value = root
    for name in path.split("$"):
        siblings = value.items()
        if name not in siblings:
            raise ValueError(f"There is no R object {name!r}. The names are {checks.listing(siblings) or 'none'}.")
        value = siblings.pop(name)
    return _search(name, value) if value.kind == "list" and not _is_frame(value) else (name, value, siblings)


def _search(name: str, value: RValue) -> tuple[str, RValue, dict[str, RValue]]:
    if value.kind != "list" or _is_frame(value):
        return name, value, {}
    items = {key: item for key, item in value.items().items() if key != ".Random.seed"}
    tables = [key for key, item in items.items() if _holds_table(item)]
    found = [key for key in tables if key in ("X", "x")] or [key for key in tables if key not in ("Y", "y")] or tables
    if len(found) > 1:
        raise ValueError(f"It holds several tables: {checks.listing(found)}. Choose one with table=.")
    if found or len(items) == 1:
        key = (found or list(items))[0]
        item = items.pop(key)
        return (key, item, items) if _is_table(item) else _search(key, item)
    columns = RValue("list", list(items.values()), {"names": RValue("character", list(items))})
    if items and len({item.shape[0] for item in items.values()}) == 1 and not value.classes:
        return name, columns, {}
    raise ValueError(f"It holds no matrix or data frame, only {checks.listing(items) or 'an empty list'}.")


def _to_table(name: str, value: RValue, max_bytes: int) -> Table:
    if value.kind == "S4":
        return _sparse(name, value, max_bytes)
    if value.kind == "list":
        return _frame(value, max_bytes)
    if value.kind not in ATOMIC or len(value.shape) > 2:
        raise ValueError(f"The R object {name!r} is not a vector, a matrix or a data frame.")
    if "Surv" in value.classes and value.attribute("type").strings() != ["right"]:
        raise ValueError(f"The Surv object {name!r} is not right-censored, the only kind that can be fitted.")
    if len(value.shape) == 1:
        return from_columns([name], [_column(value)], value.names or value.dimnames(0))
    if value.kind == "character":
        return replace(from_columns((), list(value.array().T), value.dimnames(0)), names=value.dimnames(1))
    return Table(value.array().astype(np.float64, copy=False), value.dimnames(1), value.dimnames(0))


def _column(value: RValue) -> Any:
    if value.kind == "logical":
        return pd.array(value.data, dtype="boolean")
    if "factor" not in value.classes:
        return value.data
    codes = np.nan_to_num(value.data).astype(np.int64) - 1
    try:
        return pd.Categorical.from_codes(
            codes, pd.Index(value.attribute("levels").strings()), ordered="ordered" in value.classes
        )
    except ValueError:
        raise damaged("a factor does not match its levels") from None


def _frame(frame: RValue, max_bytes: int) -> Table:
    """A matrix among the columns gives its own columns, and a Surv object is set aside."""
    names: list[str] = []
    columns: list[Any] = []
    aside: dict[str, Callable[[], Table]] = {}
    row_names = _row_names(frame)
    keys = frame.names or [f"V{j + 1}" for j in range(len(frame.data))]
    matrices = sum(_is_table(item) and item.shape[1:] != (1,) for item in frame.data)
    for key, item in zip(keys, frame.data, strict=True):
        if "Surv" in item.classes:
            aside[key] = partial(_to_table, key, item, max_bytes)
        elif item.kind not in ATOMIC or len(item.shape) > 2:
            raise ValueError(f"Column {key!r} holds R objects, not numbers or text.")
        elif item.shape[1:] in ((), (1,)):
            names.append(key)
            columns.append(_column(item))
        else:
            own = item.dimnames(1)
            suffixes = own or range(1, item.shape[1] + 1)
            names += own if own and matrices == 1 else [f"{key}.{suffix}" for suffix in suffixes]
            columns += list(item.array().T)
            row_names = row_names or item.dimnames(0)
    if len({len(column) for column in [*columns, *([row_names] if row_names else [])]}) > 1:
        raise damaged("a data frame's columns differ in length")
    return replace(from_columns(names, columns, row_names), aside=aside)


def _frame_column(frame: RValue, name: str, max_bytes: int) -> Table:
    return replace(_to_table(name, frame.items()[name], max_bytes), row_names=_row_names(frame))


def _row_names(frame: RValue) -> list[str]:
    names = frame.attribute("row.names")
    # R stores 1, 2, ..., n as the pair NA, -n.
    if names.kind == "integer" and not np.isnan(names.data).any():
        return list(map(str, names.data.tolist()))
    return names.strings()


def _sparse(name: str, value: RValue, max_bytes: int) -> Table:
    import scipy.sparse

    kind = next(iter(value.classes), "S4")
    if kind not in _SPARSE_CLASSES:
        raise ValueError(f"The R object {name!r} is of class {kind!r}. In R, save it as a matrix or a dgCMatrix.")
    i, j, p, x, shape = (np.asarray(value.attribute(slot).data) for slot in ("i", "j", "p", "x", "Dim"))
    if any(len(slot) and slot.dtype.kind != "i" for slot in (i, j, p, shape)) or x.dtype.kind != "f":
        raise damaged("a sparse matrix's parts have the wrong types")
    require_size(BYTES_PER_SPARSE_LINE * int(shape.max(initial=0)), max_bytes)
    try:
        if kind == "dgTMatrix":
            matrix = scipy.sparse.coo_array((x, (i, j)), shape=tuple(shape)).tocsc()
        elif kind == "dgRMatrix":
            matrix = scipy.sparse.csr_array((x, j, p), shape=tuple(shape))
        else:
            matrix = scipy.sparse.csc_array((x, i, p), shape=tuple(shape))
        # Compiled code trusts these indices, and SciPy skips its checks if the last pointer is zero.
        if kind != "dgTMatrix" and (p[-1] != len(x) or (np.diff(p) < 0).any()):
            raise ValueError
        matrix.check_format(full_check=True)
        if any(len(value.dimnames(axis)) not in (0, size) for axis, size in enumerate(matrix.shape)):
            raise ValueError
    except (TypeError, ValueError):
        raise damaged("a sparse matrix does not match its size") from None
    return Table(sparse_if_worthwhile(matrix), value.dimnames(1), value.dimnames(0))
