"""Which columns of a file a formula needs, so that whatever else the file holds does not matter."""

from __future__ import annotations

from .._problem.formula.evaluation import CONSTANTS
from .._problem.formula.model import Formula
from .._problem.formula.syntax import Node
from .._problem.formula.terms import parse_formula
from .arguments import Arguments, UsageError, flag, pick


class GivenFormula:
    """That of --formula, before there is a table to expand it on."""

    def __init__(self, arguments: Arguments) -> None:
        try:
            self._response, terms = parse_formula(arguments["formula"])
        except ValueError as error:
            raise UsageError(str(error)) from None
        self.is_survival = self._response.calls("Surv")
        self._has_dot = "." in terms.names()
        self.names = _columns_in(self._response, terms)
        self._clusters = _columns_in(*_calls("cluster", terms))
        if "response" in arguments:
            raise UsageError("--formula names the response, so --response cannot be given too.")
        if not self._has_dot and (idle := list(pick(arguments, "columns", "covariates"))):
            raise UsageError(f"{flag(idle[0])} has no use beside a --formula that has no dot and names every column.")

    def columns_to_read(self, arguments: Arguments) -> Arguments:
        choice: Arguments = pick(arguments, "response_file", "columns", "covariates", "categorical") | {
            "response": False
        }
        if "columns" in choice or not self._has_dot:
            named = [name for name in self.names if name not in choice.get("covariates", ())]
            return choice | {"columns": [*choice.get("columns", ()), *named]}
        # They are identifiers, which would otherwise be left out.
        choice["categorical"] = [*choice.get("categorical", ()), *self._clusters]
        if "response_file" in choice:
            choice["covariates"] = list(dict.fromkeys([*choice.get("covariates", ()), *_columns_in(self._response)]))
        return choice


def text_columns(formula: Formula, names: list[str]) -> list[str]:
    """Those to read as they are written, since a level such as 01 is not the number 1."""
    return [name for name in names if formula.memory.kinds.get(formula.spelled(name)) in ("text", "factor", "ordered")]


def _calls(function: str, node: Node) -> list[Node]:
    return [node] if node.calls(function) else [call for part in node.parts for call in _calls(function, part)]


def _columns_in(*nodes: Node) -> list[str]:
    names = dict.fromkeys(name for node in nodes for name in node.names())
    return [name for name in names if name != "." and name not in CONSTANTS]
