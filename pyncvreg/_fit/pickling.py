"""A fit as a versioned dict of arrays and built-in values, so that a pickle names nothing private."""

from __future__ import annotations

from dataclasses import fields
from typing import Any

from .._old_pickles import upgrade_fit
from .._problem.coefficients import Coefficients
from .._problem.features import Features, to_matrix
from .._problem.inputs import Rows
from .._problem.options import Options
from .fitted import Fitted, Scaling, Trace
from .location import Reach

STATE_VERSION = 1
"""A new field with a default needs no new version. Any other change needs one, and a step in `from_state`."""


class HoldsTables:
    """A result whose tables are pickled as plain ones, and must keep text as text again when they are read."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        from .._tables import keeping_text

        vars(self).update({name: keeping_text(value) for name, value in state.items()})


def require_readable(state: dict[str, Any]) -> None:
    if state.get("version", 0) > STATE_VERSION:
        raise ValueError(
            f"This pickle has version {state['version']}, from a newer pyncvreg, and this one reads up to version "
            f"{STATE_VERSION}. Upgrade pyncvreg."
        )


def to_state(fitted: Fitted) -> dict[str, Any]:
    saves_x, options = fitted.saves_x(), plain(fitted.options)
    # Releases without these options can then read the pickle.
    for name in ("family_parameter", "learned_factors"):
        if options[name] is getattr(Options, name):
            del options[name]
    return {
        "version": STATE_VERSION,
        "options": options,
        "features": fitted.features.to_state(),
        "rows": plain(fitted.rows),
        "scaling": plain(fitted.scaling),
        "lambdas": fitted.lambdas,
        "coefficients": plain(fitted.coefficients),
        "trace": plain(fitted.trace),
        "reach": fitted.reach._asdict(),
        "X": _stored(fitted.matrix) if saves_x else None,
        "epsilon": getattr(fitted.matrix, "epsilon", 0.0),
        "linear_predictors": None if saves_x else fitted.linear_predictors,
    }


def from_state(state: dict[str, Any]) -> Fitted:
    require_readable(state)
    state = state if "version" in state else upgrade_fit(state)
    return Fitted(
        options=Options(**state["options"]),
        features=Features.from_state(state["features"]),
        rows=Rows(**state["rows"]),
        scaling=Scaling(**state["scaling"]),
        lambdas=state["lambdas"],
        coefficients=Coefficients(**state["coefficients"]),
        trace=Trace(**state["trace"]),
        reach=Reach(**state["reach"]),
        matrix=None if state["X"] is None else to_matrix(state["X"], state["epsilon"]),
    ).with_predictors(state["linear_predictors"])


def plain(value: Any) -> dict[str, Any]:
    return {field.name: getattr(value, field.name) for field in fields(value)}


def _stored(matrix: Any) -> Any:
    return matrix.csc if hasattr(matrix, "csc") else matrix.array
