"""Arguments that have a value for each column of X."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arguments import checks
from .._arrays import Floats, Ints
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


# Which columns enter the model together.


_NOT_LABELS = (
    "column_groups takes one label for each column, such as {'age': 'clinical'}, and not a list of columns for each "
    "group. Groups cannot overlap."
)


def read_column_groups(given: Any, features: Features) -> tuple[Ints, list[Any]]:
    """Each column's position among the groups' labels, and those labels, in their order of first appearance."""
    if isinstance(given, str):
        checks.choice("column_groups", given, ("terms",))
        return _terms(features)
    if isinstance(given, Mapping | list | tuple):
        values = given.values() if isinstance(given, Mapping) else given
        if any(isinstance(value, list | tuple | set | range | np.ndarray) for value in values):
            raise TypeError(_NOT_LABELS)
        # NumPy would make text of the numbers among words.
        given = given if isinstance(given, Mapping) else np.array(given, object)
    # A MultiIndex is a vector of tuples.
    given = given.to_flat_index() if hasattr(given, "to_flat_index") else given
    labels = by_column("column_groups", given, features, before_expansion=True)
    checks.require("column_groups", labels, ~checks.missing(labels), "must have no missing values", "position")
    if labels.dtype.kind in "biufU":
        distinct, first, codes = np.unique(labels, return_index=True, return_inverse=True)
        return first.argsort().argsort()[codes], distinct[first.argsort()].tolist()
    positions: dict[Any, int] = {}
    try:
        codes = np.array([positions.setdefault(label, len(positions)) for label in labels.tolist()])
    except TypeError:
        raise TypeError(_NOT_LABELS) from None
    if len(set(map(str, positions))) < len(positions):
        raise TypeError(f"column_groups has labels that differ only in their type: {checks.listing(positions)}.")
    return codes, [label.item() if isinstance(label, np.generic) else label for label in positions]


def _terms(features: Features) -> tuple[Ints, list[Any]]:
    terms = features.terms()
    if features.formula is None:
        # Two of a table's columns can have one name.
        codes = np.repeat(np.arange(len(widths := features.widths())), widths)
    else:
        codes = np.cumsum([0, *map(str.__ne__, terms, terms[1:])])
    _, first, codes = np.unique(codes, return_index=True, return_inverse=True)
    return codes, [terms[j] for j in first]


def factors_by_column(given: Any, features: Features, codes: Ints, labels: list[Any]) -> Any:
    """A `penalty_factor` in which the label of a group stands for its columns, as one that names only columns."""
    position = {str(label): k for k, label in enumerate(labels)}
    if not isinstance(given, Mapping):
        column = unpack("penalty_factor", given)
        values = checks.vector("penalty_factor", column.values)
        if len(values) == features.count and (column.rows is None or is_plain(column.rows)):
            return given
        if column.rows is not None and set(map(str, column.rows)) <= position.keys() and column.rows.is_unique:
            given = dict(zip(column.rows, values.tolist(), strict=True))
        elif column.rows is None and len(values) == len(labels):
            raise ValueError(
                f"penalty_factor has a value for each of the {len(labels)} groups, whose order could be mistaken. "
                f"Give a dict by label, such as {{{labels[0]!r}: 2}}, or a value for each column."
            )
        else:
            return given
    named, members = defaultdict[str, set[int]](set), defaultdict[int, set[int]](set)
    for j, (name, term, code) in enumerate(zip(features.names, features.terms(), codes.tolist(), strict=True)):
        for columns in (named[name], named[term], members[code]):
            columns.add(j)
    result = {key: value for key, value in given.items() if str(key) not in position}
    for key in given.keys() - result.keys():
        columns = members[position[str(key)]]
        if named.get(str(key), columns) != columns:
            raise ValueError(f"penalty_factor names {key!r}, which is both a column and a group of other columns.")
        # A column's own factor outranks its group's.
        for j in columns:
            result.setdefault(features.names[j], given[key])
    if features.formula is None and (unknown := sorted(set(map(str, result)) - named.keys())):
        raise ValueError(
            f"penalty_factor names {checks.listing(unknown)}, which is neither a column nor one of the groups, "
            f"{checks.listing(labels)}."
        )
    return result


def require_shared_factors(factors: Floats, codes: Ints, labels: list[Any]) -> None:
    """An infinite factor only takes its column out of the group."""
    kept, shared = factors < np.inf, np.zeros(len(labels))
    shared[codes[kept]] = factors[kept]
    if (differs := kept & (factors != shared[codes])).any():
        group = codes[differs.argmax()]
        raise ValueError(
            f"penalty_factor must be the same for the columns of a group, but the group {labels[group]!r} has "
            f"{checks.listing(np.unique(factors[kept & (codes == group)]))}. Name the group: "
            f"penalty_factor={{{labels[group]!r}: 0}} leaves it unpenalized."
        )
