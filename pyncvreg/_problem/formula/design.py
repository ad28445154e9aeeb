"""What terms stand for: the columns of R's model matrix, and the parts that are not columns of X."""

from __future__ import annotations

import itertools
import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._arguments import checks
from ..._arrays import Floats
from ..._matrix.rounding import epsilon_of
from ..._model.families.cox.times import warn_if_named_for_censoring
from ..containers import is_sparse
from ..frames import Factor, Numbers, absent_levels, require_polynomials, warn_if_unintended, warn_of_absent_levels
from . import functions, values
from .evaluation import STEPS_PER_CALL, Evaluator
from .functions import invoke
from .syntax import Node, shown, write_level
from .terms import Terms
from .values import Call, Refusal, Value, is_factor, is_text

# The parts of a formula that are not columns of X: the response, offsets, strata and clusters.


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
        return functions.factor(call, combined)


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
        return functions.with_levels(text, functions.levels_of(text), is_ordered=False)
    return functions.with_levels(text, list(map(write_level, pd.Categorical(column).categories)), is_ordered=False)


# The columns that terms stand for: R's model matrix, without its intercept.


_MOST_MADE_COLUMNS = 2_000_000
_BYTES_PER_NAME = 100


class _CodedVariable(NamedTuple):
    """A variable as it is coded in one term."""

    position: int
    suffixes: list[str]
    factor: Factor | None = None


class ModelMatrix:
    """Numeric columns are read in bulk, and every other variable on its own."""

    def __init__(
        self, evaluator: Evaluator, terms: Terms, needed: list[str], *, intercept: bool, contrasts: str | None
    ) -> None:
        """`needed` names the table's columns that must be there, and complete."""
        self._evaluator, self._terms, self._contrasts = evaluator, terms, contrasts
        used = terms.in_predictors
        numeric = [position for position, node in used.items() if evaluator.is_numeric_column(node)]
        self._in_bulk = {position: k for k, position in enumerate(numeric)}
        self._bulk = evaluator.table.load(needed, [used[position].value for position in numeric])
        self._values = {k: self._variable(node) for k, node in used.items() if k not in self._in_bulk}
        self._coded: dict[tuple[int, bool], _CodedVariable] = {}

        coded = {position for position, value in self._values.items() if is_factor(value)}
        full = terms.without_margin(coded, intercept=intercept)
        self._parts = [[self._part(k, (term, k) in full) for k in term] for term in terms.predictors]
        self.widths = [math.prod([len(part.suffixes) for part in parts]) for parts in self._parts]
        """How many columns each term has."""
        self._made = [k for k, term in enumerate(terms.predictors) if len(term) > 1 or term[0] not in self._in_bulk]
        self._require_room()

    def names(self) -> list[str]:
        """In an interaction, the first variable's columns vary fastest."""
        variables, names = self._terms.variables, []
        for parts in self._parts:
            each = [[variables[part.position].text + suffix for suffix in part.suffixes] for part in reversed(parts)]
            names += [":".join(chosen[::-1]) for chosen in itertools.product(*each)]
        return names

    def numbers(self) -> Numbers:
        """Sparse if the table's numeric columns are."""
        if not self._made:
            return self._bulk
        bulk, starts = self._bulk.values, np.cumsum([0, *self.widths])
        copied = np.setdiff1d(np.arange(len(self.widths)), self._made)
        # Terms of one variable come first, so the copied columns are the first of those read in bulk.
        source, target = slice(len(copied)), starts[copied]
        epsilon = np.zeros(starts[-1])
        epsilon[target] = np.broadcast_to(np.maximum(self._bulk.epsilon, epsilon_of(bulk.dtype)), bulk.shape[1])[source]
        if is_sparse(bulk):
            return Numbers(self._sparse(bulk[:, source], target), epsilon)
        matrix = np.empty((len(bulk), starts[-1]), order="F")
        matrix[:, target] = bulk[:, source]
        for k in self._made:
            matrix[:, starts[k] : starts[k + 1]] = self._product(self._parts[k])
        return Numbers(matrix, epsilon)

    def _sparse(self, copied: Any, target: Any) -> Any:
        import scipy.sparse

        made = [scipy.sparse.csc_array(self._product(self._parts[k])) for k in self._made]
        places = np.concatenate([target, np.setdiff1d(np.arange(sum(self.widths)), target)])
        return scipy.sparse.hstack([copied, *made], format="csc")[:, np.argsort(places)]

    def _variable(self, node: Node) -> Value:
        """A factor, or a matrix of finite numbers."""
        evaluator = self._evaluator
        value = strata_as_factor(evaluator, node) if node.calls("strata") else evaluator.evaluate(node)
        with evaluator.within(node) as call:
            if values.by_row("a term", value).dtype == bool:
                return functions.with_levels(value, ["FALSE", "TRUE"], is_ordered=False)
            if not is_text(value):
                for column in value.T:
                    values.require(column, np.isfinite(column), "the values", "must be finite")
                return values.floats(value)
            factor = functions.as_factor(call, value)
            if len(levels := factor.categories.tolist()) < 2:
                raise Refusal(f"a factor needs two or more levels, but has only {checks.listing(levels)}")
            if call.is_learning and call.warns and not is_factor(value):
                warn_if_unintended(f"The formula's {shown(node.text)}", levels, len(factor))
            self._check_levels(node, factor)
            return factor

    def _check_levels(self, node: Node, factor: Value) -> None:
        """Those that no fitted row has are remembered, and told of if a new row has them."""
        key, known = f"{node.text} lacks", self._evaluator.memory.levels
        if self._evaluator.is_learning and (absent := absent_levels(factor)):
            known[key] = factor.categories[list(absent)].tolist()
        elif key in known:
            present = set(functions.levels_of(factor))
            warn_of_absent_levels(f"The formula's {shown(node.text)}", [each for each in known[key] if each in present])

    def _part(self, position: int, has_every_level: bool) -> _CodedVariable:
        value = self._values.get(position)
        if value is None:
            return _CodedVariable(position, [""])
        if (key := (position, has_every_level)) not in self._coded:
            if is_factor(value):
                contrasts = self._contrasts or ("polynomial" if value.ordered else "treatment")
                factor = Factor(tuple(value.categories), "indicators" if has_every_level else contrasts)
                require_polynomials(f"The formula's ordered {shown(self._terms.variables[position].text)}", factor)
                self._coded[key] = _CodedVariable(position, factor.suffixes(), factor)
            else:
                width = value.shape[1]
                self._coded[key] = _CodedVariable(position, [str(k + 1) for k in range(width)] if width > 1 else [""])
        return self._coded[key]

    def _require_room(self) -> None:
        if sum(self.widths[k] for k in self._made) > _MOST_MADE_COLUMNS:
            raise ValueError(f"The formula would make more than {_MOST_MADE_COLUMNS:,} columns. Cross fewer variables.")
        variables, rows = self._terms.variables, self._evaluator.table.length
        longest = {id(part): max(map(len, part.suffixes)) for part in self._coded.values()}
        size = 0.0
        for k in self._made:
            name = sum(len(variables[part.position].text) + longest.get(id(part), 0) for part in self._parts[k])
            size += self.widths[k] * (16.0 * rows + 4.0 * name + _BYTES_PER_NAME)
        self._evaluator.reserve(size)

    def _product(self, parts: list[_CodedVariable]) -> Floats:
        product = self._columns(parts[0])
        for part in parts[1:]:
            columns = self._columns(part)
            with np.errstate(over="ignore", invalid="ignore"):
                product = columns[:, :, None] * product[:, None, :]
            product = product.reshape(len(product), product.shape[1] * product.shape[2])
        return product

    def _columns(self, part: _CodedVariable) -> Floats:
        if part.position in self._in_bulk:
            column = self._bulk.values[:, [self._in_bulk[part.position]]]
            return (column.toarray() if is_sparse(column) else column).astype(np.float64, copy=False)
        value = self._values[part.position]
        return value if part.factor is None else part.factor.columns(value.codes)
