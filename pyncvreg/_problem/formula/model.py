"""A formula that has been fitted, and so can read new tables as it read the first."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from ..frames import Numbers
from .design import ModelMatrix
from .evaluation import CONSTANTS, Evaluator
from .outcomes import Outcome, read_offset, read_response, read_strata
from .spelling import write_name
from .syntax import Node, name_node, parse
from .table import FormulaTable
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
