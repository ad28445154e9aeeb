"""The one table of what can be fitted, and by which solver. Refusals, advice and compiling ahead all read it."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from .._arguments import checks
from .._model.families import FAMILIES, Family, Form
from .._model.penalties import PENALTIES, Penalty, Piecewise, Separable, Tied


class Solvable(NamedTuple):
    solver: str
    forms: Form
    """The family must give its loss in one of these."""
    penalty: type
    """The interface that the penalty must have."""
    module: str
    """The one in `_solvers` that has `build(problem, options)`. It is imported when it is first needed."""
    bounds: bool = False
    """Whether it can keep to `lower` and `upper`."""
    grouped: bool = False
    """Whether it applies the penalty to groups: of columns, of a column's classes, or both."""


# A model's default solver is that of the first row that takes it.
SOLVABLE = (
    Solvable("cd", Form.LEAST_SQUARES | Form.REWEIGHTED, Separable, "cd.solver", bounds=True),
    Solvable("cd", Form.LEAST_SQUARES | Form.REWEIGHTED | Form.BY_CLASS, Piecewise, "cd.groups.solver", grouped=True),
    Solvable("ssn", Form.LEAST_SQUARES, Piecewise, "ssn.solver"),
    Solvable("ssn", Form.DIFFERENTIATED, Piecewise, "ssn.reweighted.solver"),
    Solvable("pmm", Form.LEAST_SQUARES, Piecewise, "pmm.solver"),
    Solvable("ppdna", Form.RESIDUAL_NORM, Piecewise, "ppdna.square_root.solver"),
    Solvable("ppdna", Form.PROXIMAL, Tied, "ppdna.general.solver"),
)
SOLVERS = tuple(dict.fromkeys(row.solver for row in SOLVABLE))


@functools.cache
def rows_for(
    family: type[Family] | None = None,
    penalty: type[Penalty] | None = None,
    solver: str | None = None,
    *,
    grouped: bool | None = None,
    bounded: bool = False,
) -> tuple[Solvable, ...]:
    """None stands for any."""
    return tuple(
        row
        for row in SOLVABLE
        if (family is None or row.forms & family.forms)
        and (penalty is None or issubclass(penalty, row.penalty))
        and solver in (None, row.solver)
        and grouped in (None, row.grouped)
        and (row.bounds or not bounded)
    )


def solvers_for(family: type[Family], penalty: type[Penalty], **needs: Any) -> list[str]:
    return list(dict.fromkeys(row.solver for row in rows_for(family, penalty, **needs)))


def check_solver(solver: object, family: type[Family], penalty: type[Penalty]) -> str:
    """The solver's name."""
    if not (able := rows_for(family, penalty)):
        taken = _those(FAMILIES, lambda kind: rows_for(kind, penalty))
        raise ValueError(f"penalty={penalty.name!r} does not support family={family.name!r}, only {taken}.")
    name = able[0].solver if solver is None else checks.choice("solver", solver, SOLVERS)
    if rows_for(family, penalty, name):
        return name
    if not rows_for(None, penalty, name):
        taken = _those(PENALTIES, lambda kind: rows_for(None, kind, name))
        raise ValueError(
            f"solver={name!r} does not support penalty={penalty.name!r}, only {taken}. Use solver={able[0].solver!r}."
        )
    families = {each: [key for key, kind in FAMILIES.items() if rows_for(kind, penalty, each)] for each in SOLVERS}
    pairs = "; ".join(f"{each!r} with {', '.join(keys)}" for each, keys in families.items() if keys)
    if rows_for(family, None, name):
        others = _those(PENALTIES, lambda kind: rows_for(family, kind, name))
        pairs += f". With {others} as the penalty, {name!r} does fit this family"
    raise ValueError(f"solver={name!r} does not support family={family.name!r}. The pairs that work are: {pairs}.")


def check_grouped(grouping: str, family: type[Family], penalty: type[Penalty], solver: str, *, bounded: bool) -> None:
    """`grouping` is the argument that asks for groups."""
    if not rows_for(None, penalty, grouped=True):
        taken = _those(PENALTIES, lambda kind: rows_for(None, kind, grouped=True))
        raise ValueError(f"{grouping} does not support penalty={penalty.name!r}, only {taken}.")
    if not (able := solvers_for(family, penalty, grouped=True)):
        raise ValueError(f"{grouping} does not support family={family.name!r}.")
    if solver not in able:
        raise ValueError(f"{grouping} does not support solver={solver!r}. Use solver={able[0]!r}.")
    if not rows_for(family, penalty, solver, grouped=True, bounded=bounded):
        raise ValueError(f"{grouping} does not support lower and upper.")


def check_bounded(family: type[Family], penalty: type[Penalty], solver: str) -> None:
    if not rows_for(None, penalty, bounded=True):
        raise ValueError(f"penalty={penalty.name!r} does not support lower and upper.")
    if not (able := solvers_for(family, penalty, bounded=True)):
        raise ValueError(f"family={family.name!r} does not support lower and upper.")
    if solver not in able:
        raise ValueError(f"solver={solver!r} does not support lower and upper. Use solver={able[0]!r}.")


def _those(kinds: Mapping[str, Any], is_taken: Callable[[Any], object]) -> str:
    return checks.listing(name for name, kind in kinds.items() if is_taken(kind))
