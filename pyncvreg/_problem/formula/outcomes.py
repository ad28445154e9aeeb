"""The parts of a formula that are not columns of X: the response, offsets, strata and clusters."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._arrays import Floats
from ..._model.families.cox.times import warn_if_named_for_censoring
from . import factors, values
from .evaluation import STEPS_PER_CALL, Evaluator
from .functions import invoke
from .spelling import write_level
from .syntax import Node
from .values import Call, Refusal, Value, is_factor, is_text


class Outcome(NamedTuple):
    y: Any
    """As the fitting functions take it."""
    entry: Floats | None = None


def read_response(evaluator: Evaluator, node: Node) -> Outcome:
    if not node.calls("Surv"):
        return Outcome(_as_argument(evaluator, node))
    if evaluator.warns and node.parts:
        warn_if_named_for_censoring(node.parts[node.marks.index("event") if "event" in node.marks else -1].text)
    with evaluator.within(node) as call:
        return invoke(_surv, call, list(map(evaluator.single, node.parts)), node.marks)


def read_offset(evaluator: Evaluator, nodes: list[Node]) -> Floats:
    total = np.zeros(evaluator.table.length)
    for node in nodes:
        with evaluator.within(node) as call:
            total += invoke(_offset, call, list(map(evaluator.single, node.parts)), node.marks)
    return total


def read_strata(evaluator: Evaluator, nodes: list[Node]) -> pd.Series:
    """One variable's own values, as strata= would take them; or, for several, R's labels of their combinations."""
    parts = [part for node in nodes for part in _stratifiers(evaluator, node)]
    if len(parts) == 1:
        return _as_argument(evaluator, parts[0])
    return pd.Series(_combinations(evaluator, parts), evaluator.table.source.rows)


def read_clusters(evaluator: Evaluator, nodes: list[Node]) -> pd.Series:
    with evaluator.within(node := nodes[-1]):
        if len(nodes) > 1 or len(node.parts) != 1 or node.marks[0] not in ("", "x"):
            raise Refusal("there can be only one cluster(), of one variable")
    return _as_argument(evaluator, node.parts[0])


def strata_as_factor(evaluator: Evaluator, node: Node) -> Value:
    """For an interaction, as in age:strata(site)."""
    combined = _combinations(evaluator, _stratifiers(evaluator, node))
    with evaluator.within(node) as call:
        return factors.factor(call, combined)


def _surv(call: Call, time: Value, time2: Value = None, event: Value = None) -> Outcome:
    *times, status = [each for each in (time, time2, event) if each is not None]
    if not times:
        times, status = [time], np.ones((len(time), 1))
    if is_text(status):
        raise Refusal('the status must be 0/1, FALSE/TRUE or 1/2. Name the event, as in status == "dead"')
    codes = values.column("the status", status)
    # New rows that are all 1 do not show which coding they have.
    (censored,) = call.numbers(lambda: codes.max() == 2 and codes.min() >= 1)
    rule = f"must be {censored:g} (censored) or {censored + 1:g} (the event)"
    values.require(codes, (codes == censored) | (codes == censored + 1), "the status", rule)
    *entry, end = (values.column("the time", each) for each in times)
    return Outcome(np.column_stack([end, codes - censored]), *entry)


def _offset(call: Call, object: Value) -> Floats:
    return values.column("the offset", object)


def _stratifiers(evaluator: Evaluator, node: Node) -> list[Node]:
    with evaluator.within(node):
        if any(node.marks) or not node.parts:
            raise Refusal("there must be one or more variables, and no options")
    return list(node.parts)


def _as_argument(evaluator: Evaluator, node: Node) -> pd.Series:
    """A column is left as it is, with its own labels, which need not have been in the fitted table."""
    if evaluator.is_column(node):
        return evaluator.raw_column(node)
    with evaluator.within(node):
        value = values.by_row("the value", evaluator.single(node))
    return pd.Series(value if is_factor(value) else value[:, 0], evaluator.table.source.rows)


def _combinations(evaluator: Evaluator, parts: list[Node]) -> Value:
    evaluator.reserve(64.0 * evaluator.table.length * len(parts), STEPS_PER_CALL * len(parts))
    columns = [_as_argument(evaluator, part) for part in parts]
    are_words = all(column.dtype.kind in "OU" for column in columns)
    coded = [_as_factor(column) for column in columns]
    distinct, codes = np.unique(np.column_stack([each.codes for each in coded]), axis=0, return_inverse=True)
    labels = [
        [level if are_words else f"{part.text}={level}" for level in each.categories[positions]]
        for part, each, positions in zip(parts, coded, distinct.T, strict=True)
    ]
    names = list(map(", ".join, zip(*labels, strict=True)))
    if len(set(names)) < len(names):
        raise ValueError("Two of the formula's strata would have the same label. Take the commas out of their levels.")
    return pd.Categorical.from_codes(codes.ravel(), pd.Index(names, dtype=object))


def _as_factor(column: pd.Series) -> Value:
    text = values.labels_of_column(column)
    if column.dtype.kind in "OU" and not isinstance(column.dtype, pd.CategoricalDtype):
        return factors.with_levels(text, factors.levels_of(text), is_ordered=False)
    return factors.with_levels(text, list(map(write_level, pd.Categorical(column).categories)), is_ordered=False)
