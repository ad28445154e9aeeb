"""The same call, made in a live R."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np

from .._model.families import Form
from .._running.memory import require_memory
from . import bridge
from .pair import Side
from .parts import measure_of

_IN_R = ("penalty", "gamma", "alpha", "penalty_factor", "lambda_", "lambda_min", "nlambda", "eps", "max_iter", "dfmax")
# These change no number, or only the matrix or the folds, which R is given as they were made here.
_NO_OBSTACLE = (
    *("y", "classes", "stratum_labels", "groups"),
    *("family", "convex", "warn", "return_x", "contrasts", "tying"),
)
# ncvsurv fails unless the function that calls it has a name.
_CALL = """
    run <- function(...) getExportedValue("ncvreg", fitter)(X, y, ...)
    tryCatch(do.call("run", options), error = conditionMessage)"""


def lacking_in_r(ours: Side) -> list[str]:
    """The options in use that R's ncvreg does not have. Any that is not listed above counts, however new."""
    options, rows, family = ours.fitted.options, ours.fitted.rows, ours.fitted.family
    without_effect = {
        "intercept": not family.can_have_intercept,
        "ties": options.ties in (None, "order") or not family.has_ties(rows.y),
        "rescale": Form.REWEIGHTED not in family.forms,
        "weights": (rows.weights_or_ones() == 1).all(),
    }
    used: dict[str, Any] = {}
    if not family.r_classes or family.r_family not in (None, family.name):
        used["family"] = family.name
    if not options.penalty_class.known_to_r:
        used["penalty"] = options.penalty
    for holder in (options, rows):
        for field in dataclasses.fields(holder):
            value = getattr(holder, field.name)
            if not (
                _is_unset(value, field.default) or field.name in _IN_R + _NO_OBSTACLE or without_effect.get(field.name)
            ):
                used[field.name] = value
    if ours.cv and measure_of(ours.cv) != "deviance":
        used["measure"] = ours.cv.measure
    return [f"{name}={value!r}" if isinstance(value, str | bool) else name for name, value in used.items()]


def _is_unset(value: Any, default: Any) -> bool:
    if isinstance(value, np.ndarray):
        # A bound that was not given is infinite.
        return value.dtype.kind == "f" and bool(np.isinf(value).all())
    return value is None or (np.isscalar(value) and value == default)


def run_in_r(ours: Side) -> Any:
    """R's object. A cross-validation is given our folds."""
    if lacking := lacking_in_r(ours):
        raise ValueError(f"R's ncvreg has no {' or '.join(lacking)}, so it cannot run the same call.")
    if ours.fitted.matrix is None:
        raise ValueError("This fit did not keep X, so R cannot run the same call. Refit with return_x=True.")
    ours.fitted.problem()
    arguments = _arguments(ours)
    bridge.require("ncvreg")
    result = bridge.run(_CALL, arguments)
    if "character" in result.rclass:
        advice = " A constant column can break it, so fit without those." * (not ours.fitted.scaling.varies.all())
        if ours.cv and not advice:
            advice = " It cannot cross-validate a single lambda, which can be all that a huge predictor leaves it."
        raise ValueError(f"R's ncvreg could not run the same call, and stopped with {result[0]!r}.{advice}")
    return result


def _arguments(ours: Side) -> dict[str, Any]:
    fitted, cv = ours.fitted, ours.cv
    family, (n, p) = fitted.family, fitted.data().matrix.shape
    require_memory(40.0 * n * p, "The copies of X that R makes", "Compare with a file that R saved.")
    X, y = fitted.data().matrix.columns(np.arange(p)), fitted.rows.y
    given = {name: getattr(fitted.options, name) for name in (*_IN_R, "convex")}
    given |= {"family": family.r_family, "returnX": False, "fold": cv and ours.fold_as_given}
    if cv and y.ndim == 2 and not cv.emulate_r:
        # R cross-validates a Cox model rightly only for sorted rows and centered columns.
        X, y, given["fold"] = X[ours.order] - X.mean(axis=0), ours.y, ours.fold
    options = {name.rstrip("_").replace("_", "."): value for name, value in given.items() if value is not None}
    return {"fitter": "cv." * bool(cv) + family.fitter, "X": X, "y": y, "options": options}
