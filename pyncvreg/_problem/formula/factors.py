"""The functions that make factors."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ..._arguments import checks
from ..._arrays import Floats
from . import values
from .spelling import dictionary_order
from .values import LONGEST_CONSTANT, Call, Refusal, Value, is_factor, is_text


def with_levels(x: Value, levels: list[str], *, is_ordered: bool, labels: list[str] | None = None) -> Value:
    """Levels that get the same label are merged."""
    codes = values.match(x, levels)
    if (codes < 0).any():
        values.require(values.labels(x), codes >= 0, "the values", f"must be among the levels {checks.listing(levels)}")
    return _from_codes(codes, levels if labels is None else labels, is_ordered=is_ordered)


def levels_of(x: Value) -> list[str]:
    """Those that occur."""
    if is_factor(x):
        return x.remove_unused_categories().categories.tolist()
    if is_text(x):
        return sorted(set(x.ravel()), key=dictionary_order)
    return list(dict.fromkeys(values.labels(np.unique(x))))


def factor(call: Call, x: Value, levels: Value = None, labels: Value = None, *, ordered: Value = None) -> Value:
    values.by_row("x", x)
    known = call.levels(lambda: levels_of(x)) if levels is None else _texts("levels", levels)
    if len(set(known)) < len(known):
        raise Refusal("the levels must differ")
    is_ordered = values.flag("ordered", ordered, is_factor(x) and bool(x.ordered))
    return with_levels(x, known, is_ordered=is_ordered, labels=_labels(labels, len(known)))


def ordered(call: Call, x: Value, levels: Value = None, labels: Value = None) -> Value:
    return factor(call, x, levels, labels, ordered=np.array([True]))


def as_factor(call: Call, x: Value) -> Value:
    return x if is_factor(x) else factor(call, x)


def relevel(call: Call, x: Value, ref: Value) -> Value:
    """As in R, a number is a level's position, from 1. Text is taken too, since that is how tables hold factors."""
    if not is_text(x) or (is_factor(x) and x.ordered):
        raise Refusal("x must be text or an unordered factor, such as factor(x)")
    levels = as_factor(call, x).categories.tolist()
    if is_text(values.constant("ref", ref)):
        if len(ref) != 1 or ref[0] not in levels:
            raise Refusal(f"ref must be one of the levels {checks.listing(levels)}")
        first = levels.index(ref[0])
    else:
        first = values.count("ref", ref, len(levels)) - 1
    return with_levels(x, [levels.pop(first), *levels], is_ordered=False)


def cut(
    call: Call, x: Value, breaks: Value, labels: Value = None, include_lowest: Value = None, right: Value = None
) -> Value:
    points = values.column("x", x)
    if len(values.constant("breaks", breaks)) == 1:
        edges = call.numbers(lambda: _even_edges(points, values.count("breaks", breaks, LONGEST_CONSTANT, least=2)))
    else:
        edges = np.sort(values.floats(breaks))
    if len(edges) < 2 or not (np.diff(edges) > 0).all():
        raise Refusal("the breaks must differ")
    closes_right, closes_end = values.flag("right", right, True), values.flag("include.lowest", include_lowest)
    codes = np.searchsorted(edges, points, side="left" if closes_right else "right") - 1
    names = _interval_names(edges, "(]" if closes_right else "[)")
    if closes_end and closes_right:
        codes[points == edges[0]], names[0] = 0, "[" + names[0][1:]
    elif closes_end:
        codes[points == edges[-1]], names[-1] = len(names) - 1, names[-1][:-1] + "]"
    values.require(points, (codes >= 0) & (codes < len(names)), "x", f"must be in one of {checks.listing(names)}")
    return _from_codes(codes, _labels(labels, len(names)) or names, is_ordered=False)


def _even_edges(points: Floats, count: int) -> Floats:
    edges = np.linspace(points.min(), points.max(), count + 1)
    edges[[0, -1]] += np.array([-1, 1]) * np.ptp(points) / 1000
    return edges


def _interval_names(edges: Floats, brackets: str) -> list[str]:
    for digits in range(3, 18):
        ends = [f"{edge + 0.0:.{digits}g}".replace("inf", "Inf") for edge in edges]
        if len(set(ends)) == len(ends):
            break
    if (ends[0], ends[-1]) == ("-Inf", "Inf"):
        # R gives the two the same width.
        ends[-1] = " Inf"
    return [f"{brackets[0]}{ends[k]},{ends[k + 1]}{brackets[1]}" for k in range(len(ends) - 1)]


def _from_codes(codes: Any, labels: list[str], *, is_ordered: bool) -> Value:
    merged, distinct = pd.factorize(np.array(labels, dtype=object))
    return pd.Categorical.from_codes(merged[codes], pd.Index(distinct, dtype=object), ordered=is_ordered)


def _texts(name: str, value: Value) -> list[str]:
    return values.labels(values.constant(name, value)).tolist()


def _labels(given: Value, count: int) -> list[str] | None:
    if given is not None and len(values.constant("labels", given)) != count:
        raise Refusal(f"labels must have one value for each of the {count} levels")
    return None if given is None else _texts("labels", given)
