"""The terms that a formula stands for, in R's order."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Collection, Iterable
from functools import cached_property

from .syntax import Node, name_node, parse, shown

Term = tuple[int, ...]
"""The positions of its variables, in increasing order."""

# Enough for every pair of 1,400 columns, and spent in a few seconds.
_STEPS = 4_000_000
_STEPS_PER_COLUMN = 20
_OPERATORS = ("+", "-", "*", "/", ":", "%in%", "^")


def parse_formula(text: str) -> tuple[Node, ...]:
    """Its two sides."""
    if text.lstrip().startswith("~") or (tree := parse(text)).marks != ("~",):
        raise ValueError(f'A formula has a response, a ~ and terms, as "y ~ a + b" has, unlike {shown(text)}.')
    return tree.parts


class Terms:
    """A variable is a column or an expression, such as log(dose). A term is one variable or an interaction."""

    def __init__(self, text: str, columns: Collection[str]) -> None:
        self.text, (self.response, right) = text, parse_formula(text)
        self.variables: list[Node] = []
        """In the order of their first mention, which is their order within an interaction."""
        self.intercept: bool | None = None
        """None if the formula does not say."""
        self.idle_powers: list[Node] = []
        self._columns, self._not_in_dot = columns, {*self.response.names(), *_clustering(right)}
        self._positions: dict[str, int] = {}
        self._steps = _STEPS + _STEPS_PER_COLUMN * len(columns)

        self._all = sorted(self._expand(right, adding=True), key=len)
        used = {position for term in self._all for position in term}
        if self._positions.get(self.response.text) in used:
            raise ValueError(f"The formula has its response, {shown(self.response.text)}, on the right side too.")
        offsets, strata, clusters = (self._calls(function, used) for function in ("offset", "strata", "cluster"))
        for what, lone in (("An offset", offsets), ("cluster()", clusters)):
            for term in self._all if lone else ():
                if len(term) > 1 and not lone.keys().isdisjoint(term):
                    raise ValueError(f"{what} cannot be part of an interaction, as it is in {shown(self.label(term))}.")
        self.offsets, self.strata, self.clusters = (list(each.values()) for each in (offsets, strata, clusters))
        special = offsets | strata | clusters
        self.predictors = [term for term in self._all if len(term) > 1 or term[0] not in special]

    @cached_property
    def in_predictors(self) -> dict[int, Node]:
        """The variables that make columns, by position, in the order of the terms."""
        return {position: self.variables[position] for term in self.predictors for position in term}

    @cached_property
    def names(self) -> dict[str, None]:
        """Every name that is mentioned, or that a dot stands for, in order."""
        return dict.fromkeys(name for node in (self.response, *self.variables) for name in node.names())

    def label(self, term: Term) -> str:
        return ":".join([self.variables[position].text for position in term])

    def without_margin(self, factors: Collection[int], *, intercept: bool) -> set[tuple[Term, int]]:
        """Where a factor needs a column for every level: in a term whose other variables no earlier term holds.

        Without an intercept, so does the first factor of all.
        """
        found: set[tuple[Term, int]] = set()
        earlier: set[Term] = {()}
        holding: dict[int, list[Term]] = defaultdict(list)
        steps = _STEPS + _STEPS_PER_COLUMN * len(self._all)
        for term in self._all if factors else ():
            for factor in (position for position in term if position in factors):
                rest = tuple(position for position in term if position != factor)
                rivals = [] if rest in earlier else min((holding[position] for position in rest), key=len)
                steps = _spend(steps, len(term) * (1 + len(rivals)))
                has_margin = rest in earlier or any(set(rest).issubset(rival) for rival in rivals)
                if not has_margin or not (intercept or found):
                    found.add((term, factor))
            earlier.add(term)
            for position in term:
                holding[position].append(term)
        return found

    def _calls(self, function: str, used: set[int]) -> dict[int, Node]:
        found = {k: variable for k, variable in enumerate(self.variables) if variable.calls(function)}
        for position in found.keys() - used:
            raise ValueError(f"The formula subtracts {shown(found[position].text)}. Leave it out instead.")
        return found

    def _expand(self, node: Node, *, adding: bool) -> list[Term]:
        if node.kind == "group":
            return self._expand(node.parts[0], adding=adding)
        if node.kind == "constant":
            if node.value not in (0, 1):
                raise ValueError(f"The formula has {shown(node.text)} as a term. Arithmetic goes inside I().")
            self.intercept = bool(node.value) == adding
            return []
        if node.kind == "prefix" and node.value != "!":
            terms = self._expand(node.parts[0], adding=adding == (node.value == "+"))
            return terms if node.value == "+" else []
        if node.kind == "chain" and node.marks[0] in ("|", "~"):
            raise ValueError(
                f"The formula has {node.marks[0]} in the term {shown(node.text)}. Random effects and formulas of "
                "several parts are not supported, and a logical or goes inside I()."
            )
        if node.kind == "chain" and any(mark in _OPERATORS for mark in node.marks):
            return self._chain(node, adding=adding)
        if node.text == ".":
            self._steps = _spend(self._steps, len(self._columns))
            return [self._term(name_node(name)) for name in self._columns if name not in self._not_in_dot]
        return [self._term(node)]

    def _term(self, variable: Node) -> Term:
        if variable.text not in self._positions:
            self._positions[variable.text] = len(self.variables)
            self.variables.append(variable)
        return (self._positions[variable.text],)

    def _chain(self, node: Node, *, adding: bool) -> list[Term]:
        left = self._expand(node.parts[0], adding=adding)
        if node.marks == ("^",):
            return self._power(node, left)
        terms = dict.fromkeys(left)
        for mark, part in zip(node.marks, node.parts[1:], strict=True):
            right = self._expand(part, adding=adding != (mark == "-"))
            if mark == "+":
                terms.update(dict.fromkeys(right))
            elif mark == "-":
                for term in right:
                    terms.pop(term, None)
            else:
                terms = dict.fromkeys(self._cross(node, mark, list(terms), right))
        return list(terms)

    def _cross(self, node: Node, mark: str, left: list[Term], right: list[Term]) -> list[Term]:
        if not (left and right and mark in _OPERATORS):
            raise ValueError(
                f"In the formula's {shown(node.text)}, {mark} must join terms. Arithmetic goes inside I()."
            )
        if mark == "/":
            return left + self._products([_union(left)], right)
        if mark == "%in%":
            return self._products(left, [_union(right)])
        return (left + right if mark == "*" else []) + self._products(left, right)

    def _power(self, node: Node, base: list[Term]) -> list[Term]:
        power = node.parts[1].value
        if not (base and isinstance(power, float) and power.is_integer() and power >= 2):
            raise ValueError(
                f"In the formula's {shown(node.text)}, ^ must raise terms to a whole number of 2 or more. "
                "Arithmetic goes inside I()."
            )
        if len(base) == 1 and "." not in node.names():
            self.idle_powers.append(node)
        terms = base
        for _ in range(int(power) - 1):
            previous, terms = terms, self._products(base, terms)
            if terms == previous:
                break
        return terms

    def _products(self, left: list[Term], right: list[Term]) -> list[Term]:
        self._steps = _spend(self._steps, len(left) * sum(map(len, right)) + len(right) * sum(map(len, left)))
        return list(dict.fromkeys(map(_union, itertools.product(left, right))))


def _clustering(node: Node) -> list[str]:
    """The names inside cluster(). R's dot would make a covariate of a patient's number."""
    return list(node.names()) if node.calls("cluster") else [name for part in node.parts for name in _clustering(part)]


def _union(terms: Iterable[Term]) -> Term:
    return tuple(sorted(set().union(*terms)))


def _spend(steps: int, cost: int) -> int:
    if cost > steps:
        raise ValueError("The formula has too many terms to expand. Cross fewer variables.")
    return steps - cost
