"""Finding the table among an R file's objects."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from ..._arguments import checks
from ..r.build import MOST_NESTING, TOO_DEEP
from ..r.read import read_r
from ..r.value import ATOMIC, RValue
from ..r.vectors import is_frame
from .options import ReadOptions
from .r_tables import columns_beside, is_experiment, read_experiment, to_table
from .table import FileTable, sparse_if_worthwhile, warning


@dataclass(frozen=True)
class _Found:
    path: tuple[str, ...]
    value: RValue
    siblings: dict[str, RValue] = field(default_factory=dict)
    assay: str | None = None
    passed_over: tuple[str, ...] = ()
    """Objects beside loose vectors, which cannot be columns."""


def read_r_table(data: bytes, options: ReadOptions) -> FileTable:
    limit = options.max_bytes
    root = read_r(data, limit, progress=options.progress)
    found = _locate(root, options.table.split("$")) if options.table else _search((), root)
    if is_experiment(found.value):
        table = read_experiment("$".join(found.path), found.value, found.assay, limit)
    else:
        table = to_table(found.path[-1] if found.path else "y", found.value, limit)
        table = replace(table, numbers=sparse_if_worthwhile(table.numbers)) if table.is_sparse else table
    table = table.leaving_out("as they are not vectors", found.passed_over)
    others = [key for key, item in found.siblings.items() if is_experiment(item)]
    if others and not options.table:
        text = f"The table {found.path[-1]!r} is read, and not the experiment {checks.listing(others)}."
        table = table.noting(warning(text, "Choose with table=."))
    survival = [key for key, item in found.siblings.items() if "Surv" in item.classes]
    survival += [table.own_response] if table.own_response else []
    aside = _aside(found.siblings, limit) | table.aside
    return replace(table, first_number=1, aside=aside, own_response=survival[0] if len(survival) == 1 else None)


def _aside(siblings: dict[str, RValue], max_bytes: int) -> dict[str, Callable[[], FileTable]]:
    aside: dict[str, Callable[[], FileTable]] = {}
    for key, sibling in siblings.items():
        aside[key] = partial(_table_beside, key, sibling, max_bytes)
        if is_frame(sibling):
            aside |= columns_beside(key, sibling, max_bytes)
    return aside


def _table_beside(name: str, value: RValue, max_bytes: int) -> FileTable:
    return to_table(name, _as_frame(value.items()) if _is_collection(value) else value, max_bytes)


def _is_table(value: RValue) -> bool:
    is_matrix = value.kind in ATOMIC and value.attribute("dim").length == 2 and "Surv" not in value.classes
    return is_matrix or (value.kind == "list" and is_frame(value)) or (value.kind == "S4" and "Dim" in value.attributes)


def _is_bioconductor(value: RValue) -> bool:
    return value.kind == "S4" and (is_experiment(value) or is_frame(value))


def _is_collection(value: RValue) -> bool:
    return value.kind in ("list", "environment") and not is_frame(value)


def _holds(is_wanted: Callable[[RValue], bool], value: RValue) -> bool:
    """Lists with a class, such as fitted models, are not searched."""
    is_plain_list = value.kind == "list" and value.is_usable and not value.classes
    return is_wanted(value) or (is_plain_list and any(_holds(is_wanted, item) for item in value.data))


def _locate(root: RValue, path: list[str]) -> _Found:
    """The object at a path such as study$X, and those beside it."""
    siblings: dict[str, RValue] = {}
    value = root
    for depth, name in enumerate(path):
        if is_experiment(value):
            return _Found(tuple(path[:depth]), value, siblings, assay="$".join(path[depth:]))
        siblings = value.items()
        if name not in siblings:
            raise ValueError(f"There is no R object {name!r}. The names are {checks.listing(siblings) or 'none'}.")
        value = siblings.pop(name)
    return _search(tuple(path), value) if _is_collection(value) else _Found(tuple(path), value, siblings)


def _search(path: tuple[str, ...], value: RValue) -> _Found:
    if not _is_collection(value):
        return _Found(path, value)
    if len(path) > MOST_NESTING:
        raise ValueError(TOO_DEEP)
    items = {key: item for key, item in value.items().items() if key != ".Random.seed"}
    found = _candidates(items) if len(items) > 1 else list(items)
    if len(found) > 1:
        raise ValueError(f"It holds several tables: {checks.listing(found)}. Choose one with table=.")
    if found:
        item = items.pop(found[0])
        return _search((*path, *found), item) if _is_collection(item) else _Found((*path, *found), item, items)
    vectors = {key: item for key, item in items.items() if item.kind in ATOMIC}
    others = tuple(key for key in items if key not in vectors)
    if len({item.shape[0] for item in vectors.values()}) == 1 and not value.classes and len(vectors) > bool(others):
        return _Found(path, _as_frame(vectors), {key: items[key] for key in others}, passed_over=others)
    raise ValueError(f"It holds no matrix or data frame, only {checks.listing(items) or 'an empty list'}.")


def _candidates(items: dict[str, RValue]) -> list[str]:
    """X comes first and y last; matrices and frames come before Bioconductor's objects."""
    tables = [key for key, item in items.items() if _holds(_is_table, item)]
    plain = [key for key in tables if key in ("X", "x")] or [key for key in tables if key not in ("Y", "y")]
    return plain or [key for key, item in items.items() if _holds(_is_bioconductor, item)] or tables


def _as_frame(columns: dict[str, RValue]) -> RValue:
    attributes = {"names": list(columns), "class": ["data.frame"]}
    texts = {name: RValue("character", np.array(each, dtype=object)) for name, each in attributes.items()}
    return RValue("list", list(columns.values()), texts)
