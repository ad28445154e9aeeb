"""Arguments that have a value for each column of X."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from typing import Any

from numpy.typing import NDArray

from .._arguments import checks
from .containers import unpack
from .features import Features
from .pairing import check_columns, is_plain


def by_column(name: str, given: Any, features: Features, default: object = None) -> NDArray[Any]:
    """From a vector, or by name from a dict or a labeled vector. A factor's name stands for all of its columns.

    With a default, names may leave columns out.
    """
    if not isinstance(given, Mapping):
        column = unpack(name, given)
        given = checks.vector(name, column.values)
        if column.rows is not None and _are_names(column.rows, features, partial=default is not None):
            if repeated := [label for label, count in Counter(column.rows).items() if count > 1]:
                raise ValueError(f"{name} names some columns more than once: {checks.listing(repeated)}.")
            given = dict(zip(column.rows, given.tolist(), strict=True))
        elif column.rows is not None:
            check_columns(name, column.rows, features.expanded_labels(), features.count)
    values = checks.vector(name, _by_name(name, given, features, default)) if isinstance(given, Mapping) else given
    if len(values) != features.count:
        expanded = " once its text columns are expanded; a dict by name is easier" if features.factors else ""
        raise ValueError(f"{name} has {len(values)} values, but X has {features.count} columns{expanded}.")
    return values


def _are_names(labels: Any, features: Features, *, partial: bool) -> bool:
    names = list(map(str, labels))
    if is_plain(labels) or names == features.names:
        return False
    return _known(features).issuperset(names) or (partial and labels.dtype.kind not in "iu")


def _known(features: Features) -> set[str]:
    return {*features.names, *(label for label, _ in features.terms())}


def _by_name(name: str, given: Mapping[Any, Any], features: Features, default: object) -> list[Any]:
    by_name = {str(label): value for label, value in given.items()}
    if unknown := by_name.keys() - _known(features):
        raise ValueError(f"{name} names columns that X does not have: {checks.listing(sorted(unknown))}.")
    terms = features.terms()
    if default is None and (absent := [a + b for a, b in terms if a + b not in by_name and a not in by_name]):
        raise ValueError(f"{name} has no value for the columns {checks.listing(absent)}.")
    return [by_name.get(label + suffix, by_name.get(label, default)) for label, suffix in terms]
