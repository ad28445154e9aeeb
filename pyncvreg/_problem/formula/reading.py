"""A formula and its table as the arguments that they stand for."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from ..._arguments import checks
from ..._arguments.warnings import warn_user
from ..._model.families import FAMILIES
from ..._model.families.cox.times import warn_if_response_is_used
from ..containers import Labeled
from ..frames import Numbers
from .design import ModelMatrix
from .evaluation import Evaluator
from .model import ROLES, Formula
from .outcomes import read_clusters, read_offset, read_response, read_strata
from .spelling import shown
from .table import FormulaTable
from .terms import Terms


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
