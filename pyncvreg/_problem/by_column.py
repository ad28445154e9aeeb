"""Arguments that have a value for each column of X."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arguments import checks
from .containers import unpack
from .features import Features
from .pairing import check_columns, is_plain


def by_column(
    name: str, given: Any, features: Features, default: object = None, *, before_expansion: bool = False
) -> NDArray[Any]:
    """From a vector, or by name from a dict or a labeled vector. A factor or a term stands for all of its columns.

    With a default, names may leave columns out. `before_expansion` allows a value for each of a table's own columns.
    """
    if not isinstance(given, Mapping):
        column = unpack(name, given)
        given = checks.vector(name, column.values)
        if column.rows is not None and _are_names(column.rows, features, partial=default is not None):
            _require_distinct(name, column.rows)
            given = dict(zip(column.rows, given.tolist(), strict=True))
        elif before_expansion and features.factors and len(given) == len(features.widths()):
            if column.rows is not None:
                check_columns(name, column.rows, features.labels, len(given))
            given = given.repeat(features.widths())
        elif column.rows is not None:
            check_columns(name, column.rows, features.expanded_labels(), features.count)
    values = _by_name(name, given, features, default) if isinstance(given, Mapping) else given
    if len(values) != features.count:
        what = "the formula is" if features.formula else "its text columns are" if features.factors else None
        expanded = f" once {what} expanded; a dict by name is easier" if what else ""
        raise ValueError(f"{name} has {len(values)} values, but X has {features.count} columns{expanded}.")
    return values


def _are_names(labels: Any, features: Features, *, partial: bool) -> bool:
    names = list(map(str, labels))
    if is_plain(labels) or names == features.names:
        return False
    return _known(features).issuperset(_spelled(names, features)) or (partial and labels.dtype.kind not in "iu")


def _known(features: Features) -> set[str]:
    return {*features.names, *features.terms()}


def _spelled(labels: Iterable[Any], features: Features) -> list[str]:
    """A formula's term can be written in several ways."""
    names, known = list(map(str, labels)), _known(features)
    formula = features.formula
    return names if formula is None else [name if name in known else formula.spelled(name) for name in names]


def _by_name(name: str, given: Mapping[Any, Any], features: Features, default: object) -> NDArray[Any]:
    spelled = _spelled(given, features)
    by_name = dict(zip(spelled, given.values(), strict=True))
    _require_distinct(name, spelled)
    if unknown := sorted(by_name.keys() - _known(features)):
        if features.formula is None:
            raise ValueError(f"{name} names columns that X does not have: {checks.listing(unknown)}.")
        raise ValueError(
            f"{name} names terms that the formula does not have: {checks.listing(unknown)}. "
            f"It has {checks.listing(dict.fromkeys(features.terms()))}."
        )
    columns = list(zip(features.names, features.terms(), strict=True))
    if default is None and (absent := [own for own, term in columns if own not in by_name and term not in by_name]):
        raise ValueError(f"{name} has no value for the columns {checks.listing(absent)}.")
    values = [by_name.get(own, by_name.get(term, default)) for own, term in columns]
    # NumPy would make rows of tuples, which can be labels.
    return np.fromiter(values, object) if tuple in set(map(type, values)) else checks.vector(name, values)


def _require_distinct(name: str, labels: Iterable[Any]) -> None:
    if repeated := [label for label, count in Counter(labels).items() if count > 1]:
        raise ValueError(f"{name} names some columns more than once: {checks.listing(repeated)}.")
