"""A formula that has been fitted, and so can read new tables as it read the first."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

from ..._arguments import checks
from ..._arguments.warnings import warn_user
from ..._model.families import FAMILIES
from ..._model.families.cox.times import warn_if_response_is_used
from ..containers import Labeled
from ..frames import Numbers
from .design import ModelMatrix, Outcome, read_clusters, read_offset, read_response, read_strata
from .evaluation import CONSTANTS, Evaluator, FormulaTable
from .syntax import Node, name_node, parse, shown, write_name
from .terms import Terms
from .values import Memory

ROLES = ("weights", "offset", "strata", "entry", "groups", "fold")
"""The arguments that can be given as the name of a column."""


@dataclass(frozen=True, eq=False)
class Formula:
    """Its methods take a table in any container, and read only the columns that they need."""

    terms: Terms
    columns: list[str]
    """Those of the fitted table that it names, or all of them if it has a dot."""
    intercept: bool
    """Whether the factors are coded for a model that has one. A Cox model's are."""
    contrasts: str | None
    memory: Memory = field(default_factory=Memory)
    widths: list[int] = field(default_factory=list)
    """How many columns each term has."""
    roles: dict[str, str] = field(default_factory=dict)
    """The column that each of `ROLES` named. A dot does not stand for these."""

    def term_of_each_column(self) -> list[str]:
        labels = map(self.terms.label, self.terms.predictors)
        return [label for label, width in zip(labels, self.widths, strict=True) for _ in range(width)]

    def coded_terms(self, names: list[str]) -> list[tuple[str, str, range]]:
        """See `Features.coded_terms`. A variable's suffix in a term's first column shows whether it is a factor."""
        terms, starts = self.terms, [0, *itertools.accumulate(self.widths)]
        factors, by_levels = set(), []
        for term, start, end in zip(terms.predictors, starts, starts[1:], strict=False):
            first = f":{names[start]}:"
            for position, text in ((k, terms.variables[k].text) for k in term):
                if text in self.memory.levels or not any(f":{text}{suffix}:" in first for suffix in ("", "1")):
                    factors.add(position)
                    if f":{text}.L:" not in first:
                        by_levels.append((term, position, range(start, end)))
        full = terms.without_margin(factors, intercept=self.intercept)
        return [
            (terms.label(term), "indicators" if (term, position) in full else "treatment", columns)
            for term, position, columns in by_levels
            if len(term) == 1 or (term, position) not in full
        ]

    def spelled(self, name: str) -> str:
        """A term as R prints it, from any spacing or order of its variables, or from a column's bare name."""
        if name in self._known:
            return write_name(name)
        try:
            node = parse(name)
        except ValueError:
            return name
        texts = {part.text for part in (node.parts if node.kind == "chain" and node.marks[0] == ":" else [node])}
        return ":".join(sorted(texts, key=lambda text: self._order.get(text, -1)))

    def needs(self, *, strata: bool = False, response: bool = False) -> list[str]:
        """The columns of a table that a linear predictor needs; and with them, if asked, the other parts'."""
        terms = self.terms
        others = terms.strata * strata + [terms.response] * response
        roles = {"offset": True, "strata": strata, "entry": response}
        named = [name_node(name) for role, name in self.roles.items() if roles.get(role)]
        return self._used_by([*terms.in_predictors.values(), *terms.offsets, *others, *named])

    def unknown_names(self) -> list[str]:
        return [name for name in self.terms.names if name not in self._known and name not in CONSTANTS]

    def matrix(self, table: Any) -> Numbers:
        evaluator, needed = self._evaluator(table), self._used_by(self.terms.in_predictors.values())
        design = ModelMatrix(evaluator, self.terms, needed, intercept=self.intercept, contrasts=self.contrasts)
        if design.widths != self.widths:
            raise ValueError("The formula does not give the columns that were fitted: the saved fit is damaged.")
        return design.numbers()

    def supply(self, name: str, table: Any, given: Any) -> Any:
        """See `Features.supply`."""
        terms = self.terms
        entries = [terms.response] if self._has_entry else []
        nodes = {"y": [terms.response], "entry": entries, "offset": terms.offsets, "strata": terms.strata}.get(name)
        if name == "offset" and nodes and given is not None:
            raise ValueError("The formula reads its offset from the table, so offset= cannot be given too.")
        if name in ROLES and isinstance(column := self.roles.get(name) if given is None else given, str):
            columns = FormulaTable(table)
            # Text that names no column may be a stratum's label, and new rows need not have weights.
            may_lack = name == ("weights" if given is None else "strata")
            return given if may_lack and column not in columns.positions else columns.named(name, column)
        if given is not None or not nodes:
            return given
        evaluator = self._evaluator(table)
        evaluator.table.load(self._used_by(nodes))
        if name in Outcome._fields:
            return getattr(read_response(evaluator, terms.response), name)
        return (read_offset if name == "offset" else read_strata)(evaluator, nodes)

    def to_state(self) -> dict[str, Any]:
        """Only what JSON can hold."""
        own = {name: getattr(self, name) for name in ("columns", "intercept", "contrasts", "widths", "roles")}
        return {"text": self.terms.text} | own | vars(self.memory)

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> Formula:
        """The state may come from a damaged file. What is wrong with it raises one of Python's usual errors."""
        memory = Memory(
            {text: str(kind) for text, kind in state["kinds"].items()},
            {text: list(map(str, levels)) for text, levels in state["levels"].items()},
            {text: list(map(float, numbers)) for text, numbers in state["numbers"].items()},
        )
        contrasts = {None: None, "treatment": "treatment"}[state["contrasts"]]
        columns, widths = list(map(str, state["columns"])), list(map(int, state["widths"]))
        roles = {ROLES[ROLES.index(role)]: str(name) for role, name in state.get("roles", {}).items()}
        terms = Terms(str(state["text"]), [name for name in columns if name not in roles.values()])
        formula = cls(terms, columns, bool(state["intercept"]), contrasts, memory, widths, roles)
        if len(widths) != len(formula.terms.predictors) or min(widths) < 1 or formula.unknown_names():
            raise ValueError("The formula does not match its columns.")
        return formula

    @property
    def _has_entry(self) -> bool:
        return self.terms.response.calls("Surv") and len(self.terms.response.parts) == 3

    @cached_property
    def _known(self) -> frozenset[str]:
        return frozenset(self.columns)

    @cached_property
    def _order(self) -> dict[str, int]:
        return {variable.text: position for position, variable in enumerate(self.terms.variables)}

    def _used_by(self, nodes: Iterable[Node]) -> list[str]:
        return list(dict.fromkeys(name for node in nodes for name in node.names() if name in self._known))

    def _evaluator(self, table: Any) -> Evaluator:
        return Evaluator(FormulaTable(table), self._known, self.memory, is_learning=False, warns=True)


# A formula and its table as the arguments that they stand for.


class Reading(NamedTuple):
    formula: Formula
    table: Labeled
    numbers: Numbers
    names: list[str]
    arguments: dict[str, Any]
    """y, and whichever of weights, offset, strata, entry, groups and fold the formula or its table gives."""


def read_formula(text: str, data: Any, given: Mapping[str, Any]) -> Reading:
    """`given` holds the arguments of `ncvreg`, with the family and the contrasts already checked."""
    table, warn = FormulaTable(data), checks.flag("warn", given["warn"])
    roles = {role: given[role] for role in ROLES if isinstance(given.get(role), str)}
    terms = Terms(text, [name for name in table.positions if name not in roles.values()])
    is_survival = FAMILIES[given["family"]].is_survival
    _check_shape(terms, is_survival=is_survival)
    columns = [name for name in table.positions if name in terms.names or name in roles.values()]
    intercept = is_survival or _has_intercept(terms, checks.flag("intercept", given["intercept"]))
    formula = Formula(terms, columns, intercept, given["contrasts"], roles=roles)
    table.require(formula.unknown_names(), text)
    if table.length < 2:
        raise ValueError(f"The table must have at least two rows, but it has {table.length}.")
    if warn:
        _advise(terms, columns, is_survival=is_survival)

    evaluator = Evaluator(table, set(columns), formula.memory, is_learning=True, warns=warn)
    named = {role: table.named(role, name) for role, name in roles.items()}
    needed = formula.needs(strata=True, response=True)
    design = ModelMatrix(evaluator, terms, needed, intercept=intercept, contrasts=formula.contrasts)
    arguments = _arguments(evaluator, terms)
    for name in arguments:
        if name != "y" and given.get(name) is not None:
            raise ValueError(f"The formula already gives the {name}, so {name}= cannot be given too.")
    arguments |= named
    return Reading(replace(formula, widths=design.widths), table.source, design.numbers(), design.names(), arguments)


def _check_shape(terms: Terms, *, is_survival: bool) -> None:
    if is_survival and not terms.response.calls("Surv"):
        raise ValueError(f"A Cox model's response is Surv(time, status), not {shown(terms.response.text)}.")
    if not is_survival and (terms.response.calls("Surv") or terms.strata):
        raise ValueError(
            'Surv() and strata() are for Cox models: use ncvsurv or cv_ncvsurv, or family="cox" where a function '
            "serves every family."
        )
    if not terms.predictors:
        raise ValueError("The formula has no terms to select among.")


def _has_intercept(terms: Terms, allowed: bool) -> bool:
    if terms.intercept and not allowed:
        raise ValueError("The formula asks for an intercept, but intercept=False.")
    return allowed and terms.intercept is not False


def _advise(terms: Terms, columns: list[str], *, is_survival: bool) -> None:
    for node in terms.idle_powers[:1]:
        alone, meant = shown(node.parts[0].text), shown(f"I({node.text})")
        warn_user(f"As in R, the formula's {shown(node.text)} is only {alone}. For a power, write {meant}.")
    on_right = [*terms.in_predictors.values(), *terms.offsets, *terms.strata] if is_survival else []
    used = {name for node in on_right for name in node.names()}.intersection(columns)
    warn_if_response_is_used(sorted(used.intersection(terms.response.names())), "on the right side of the formula")
    if is_survival and terms.intercept is False:
        warn_user("A Cox model has no intercept to remove, so as in R's coxph the formula's - 1 or + 0 has no effect.")


def _arguments(evaluator: Evaluator, terms: Terms) -> dict[str, Any]:
    arguments = read_response(evaluator, terms.response)._asdict()
    arguments["offset"] = read_offset(evaluator, terms.offsets) if terms.offsets else None
    arguments["strata"] = read_strata(evaluator, terms.strata) if terms.strata else None
    arguments["groups"] = read_clusters(evaluator, terms.clusters) if terms.clusters else None
    return {name: value for name, value in arguments.items() if value is not None}
