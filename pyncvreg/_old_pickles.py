"""Pickles made before fits had a versioned state. They name private classes, some of which have since moved or gone.

The package imports this at once, so it imports nothing heavy.
"""

from __future__ import annotations

import functools
import importlib
import sys
import types
from typing import Any

# For each module that is gone, where its names are now. None is for a class whose attributes are all that is needed.
_MOVED: dict[str, dict[str, str | None]] = {
    "_files.fits.unscaled": {"UnscaledTraining": None},
    "_files.dataset": {"Dataset": "_reading.dataset", "Note": "_reading.dataset"},
    "_fit.training": {"Training": None},
    "_path.coefficients": {"Coefficients": "_problem.coefficients"},
    "_problem.data": {"Observations": None},
    "_selection.frequency_result": {"SelectionFrequency": "_selection.frequency"},
}
_TRACE = ("iter", "loss", "converged", "newton_steps", "sweeps", "stop_reason", "convex_min", "lambda_star")


def register_old_modules() -> None:
    for name, places in _MOVED.items():
        module = types.ModuleType(f"{__package__}.{name}")
        vars(module)["__getattr__"] = functools.partial(_find, places)
        sys.modules.setdefault(module.__name__, module)


def upgrade_fit(old: dict[str, Any]) -> dict[str, Any]:
    """The attributes of an old `Fit`, as version 1 of the state."""
    training, features = old["_training"], old["_training"].features
    scaling = {name: getattr(training, name) for name in ("center", "scale", "varies", "null_scores")}
    matrix = vars(training.matrix) if training.matrix else {}
    return {
        "options": vars(training.options),
        "features": {
            "count": features.count,
            "labels": features.labels,
            "factors": {position: vars(factor) for position, factor in features.factors.items()},
        },
        "rows": vars(training.observations),
        "scaling": scaling | {"known": type(training).__name__ == "Training"},
        "lambdas": old["lambda_"],
        "coefficients": vars(old["_coefficients"]),
        "trace": {name: old[name] for name in _TRACE},
        "reach": old["_reach"]._asdict(),
        "X": matrix.get("csc", matrix.get("array")),
        "epsilon": 0.0,
        "linear_predictors": old.get("linear_predictors"),
    }


def _find(places: dict[str, str | None], name: str) -> Any:
    if name not in places:
        raise AttributeError(name)
    if places[name] is None:
        return type(name, (), {})
    return getattr(importlib.import_module(f"{__package__}.{places[name]}"), name)
