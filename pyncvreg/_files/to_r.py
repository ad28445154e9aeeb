"""A fit as the object that R's ncvreg would have made."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import __version__
from .._arrays import Floats, Ints
from .._fit.emulation import foreign_options
from .._fit.fitted import Fitted
from .._matrix.sparse import SparseMatrix
from .._reading.r.value import NULL, RValue
from .._selection.measures import deviance_curve
from .r_writing import strings, to_r
from .record import ATTRIBUTE, OPTIONS, write_labels

if TYPE_CHECKING:
    from .._selection.cv_result import CVFit

# R's summary, logLik, residuals and inference compute from these. A note in their place stops them with an error.
_FOR_INFERENCE = ("loss", "linear.predictors", "n", "y", "time", "fail", "X")
_WITHHELD = "Withheld: see $note."


def note_for_r(fitted: Fitted, cv: CVFit | None = None) -> str | None:
    """What a user of R must know, if R's ncvreg could not have made this object."""
    notes = []
    if fitted.family.outputs > 1:
        chosen = ", of which $min is the chosen one" if cv else ""
        notes.append(
            f"R's ncvreg has no {fitted.family.name} family, so in R this is a plain list, without methods. "
            f"The coefficients are in {'$fit' * bool(cv)}$beta, by column, class and lambda{chosen}."
        )
    elif _has_offset(fitted):
        place = "$fit$beta, a column for each lambda, of which $min is the chosen one" if cv else "$beta"
        notes.append(
            "R's ncvreg has no offset and would predict without it, so in R this is a plain list, without methods. "
            f"The coefficients are in {place}."
        )
    elif foreign := foreign_options(fitted.rows, fitted.options):
        notes.append(
            f"R's ncvreg has no {' or '.join(foreign)}. In R, coef(), predict() and plot() work, but what it would "
            "get wrong stops with an error: summary(), logLik(), residuals(), survival curves and inference."
        )
    if cv and _chosen_otherwise(cv):
        notes.append(
            f"lambda.min has the best {cv.measure}, but in R cve is the deviance, which is least at another "
            "lambda. R's summary() would mix the two, and stops with an error."
        )
    return " ".join(notes) or None


def fit_to_r(fitted: Fitted) -> RValue:
    classes = _r_classes(fitted)
    fields, ours = _r_fields(fitted), _our_fields(fitted)
    if note := note_for_r(fitted):
        ours["withheld"] = {name: fields[name] for name in _FOR_INFERENCE if name in fields}
        fields |= dict.fromkeys(ours["withheld"], _WITHHELD) | {"note": note}
    if _is_plain_in_r(fitted):
        # R's default coef() returns this field, whatever lambda it is asked for.
        classes, fields["coefficients"] = ["pyncvreg"], note
    return to_r(fields, {"class": strings(classes), ATTRIBUTE: ours})


def cv_to_r(cv: CVFit) -> RValue:
    deviance, fitted = deviance_curve(cv), Fitted.of(cv.fit)
    fields: dict[str, Any] = {
        "cve": deviance.estimate,
        "cvse": deviance.standard_error,
        "fold": None if cv.fold is None else cv.fold.astype(np.float64),
        "lambda": cv.lambda_,
        "fit": fit_to_r(fitted),
        "min": cv.min + 1,
        "lambda.min": cv.lambda_min,
        "null.dev": cv.null_dev,
        "Bias": cv.bias,
        "pe": cv.pe,
        "Y": cv.Y,
        "note": note_for_r(fitted, cv),
    }
    ours: dict[str, Any] = {"version": format_version(fitted), "measure": cv.measure}
    if cv.splits is not None:
        parts = {str(k): {"train": train + 1, "test": test + 1} for k, (train, test) in enumerate(cv.splits, start=1)}
        ours |= {"version": max(ours["version"], 2), "splits": parts}
    if cv.emulate_r:
        ours |= {"version": 4, "emulate_r": True}
    if cv.measure != "deviance":
        ours |= {"cve": cv.cve, "cvse": cv.cvse, "bias": fields.pop("Bias")}
    if _chosen_otherwise(cv):
        ours["withheld"], fields["null.dev"] = {"null.dev": cv.null_dev}, _WITHHELD
    classes = [f"cv.{name}" for name in _r_classes(fitted)]
    if _is_plain_in_r(fitted):
        classes, fields["coefficients"] = ["pyncvreg"], fields["note"]
    present = {name: value for name, value in fields.items() if value is not None}
    return to_r(present, {"class": strings(classes), ATTRIBUTE: ours})


def format_version(fitted: Fitted) -> int:
    """The earliest that has all of the fit's parts, which the readers of one before it would pass over."""
    formula = fitted.features.formula
    if fitted.rows.groups is not None or (formula and formula.roles):
        return 4
    if fitted.options.is_grouped:
        return 3
    return 2 if fitted.family.has_partial_risk_sets or fitted.options.is_bounded or formula else 1


def _r_classes(fitted: Fitted) -> list[str]:
    """A model that has not declared what R should take it for is not saved."""
    family, penalty = fitted.options.family_class, fitted.options.penalty_class
    if not family.r_classes or fitted.options.family_parameter is not None:
        raise ValueError(f"save is not defined for family={family.name!r}. Use pickle.")
    if not (penalty.known_to_r or fitted.options.tying):
        raise ValueError(f"save is not defined for penalty={penalty.name!r}. Use pickle.")
    return list(family.r_classes)


def _chosen_otherwise(cv: CVFit) -> bool:
    return cv.min != deviance_curve(cv).estimate.argmin()


def _is_plain_in_r(fitted: Fitted) -> bool:
    return _has_offset(fitted) or fitted.family.outputs > 1


def _has_offset(fitted: Fitted) -> bool:
    return fitted.rows.offset is not None


def _row_order(fitted: Fitted) -> Ints | slice:
    """R keeps a Cox model's rows in order of time."""
    order = fitted.family.row_order(fitted.rows.y, fitted.options.ties)
    return slice(None) if order is None else order


def _r_fields(fitted: Fitted) -> dict[str, Any]:
    family, rows = fitted.family, _row_order(fitted)
    names = ["(Intercept)"] * family.can_have_intercept + fitted.features.names
    classes = [strings(map(str, np.asarray(fitted.rows.classes).tolist()))] if family.outputs > 1 else []
    later_names = *classes, _lambda_names(fitted.lambdas)
    predictors = {"linear.predictors": to_r(fitted.linear_predictors[rows], _dimnames(NULL, *later_names))}
    fields: dict[str, Any] = {
        "beta": to_r(
            fitted.coefficients.dense(with_intercept=family.can_have_intercept), _dimnames(strings(names), *later_names)
        ),
        "iter": fitted.trace.iter,
        "lambda": fitted.lambdas,
        "penalty": fitted.options.penalty,
        **({"family": family.r_family} if family.r_family else {}),
        "gamma": fitted.options.gamma,
        "alpha": fitted.options.alpha,
        "convex.min": None if fitted.trace.convex_min is None else fitted.trace.convex_min + 1,
        "loss": fitted.trace.loss,
        **(predictors if isinstance(rows, slice) else {}),
        "penalty.factor": fitted.options.penalty_factor[fitted.scaling.varies],
        "n": len(fitted.rows.y),
    }
    if isinstance(rows, slice):
        fields["y"] = fitted.rows.y
    else:
        fields |= {"time": fitted.rows.y[rows, 0], "fail": fitted.rows.y[rows, 1], "order": rows + 1, **predictors}
    # Standardizing would fill in a sparse matrix.
    if fitted.saves_x() and not isinstance(fitted.matrix, SparseMatrix):
        fields["X"] = _standardized_x(fitted, rows)
    return fields


def _standardized_x(fitted: Fitted, rows: Ints | slice) -> RValue:
    kept = np.flatnonzero(fitted.scaling.varies)
    attributes = {
        **_dimnames(NULL, strings(fitted.features.names[j] for j in kept)),
        "center": fitted.scaling.center,
        "scale": np.where(fitted.scaling.varies, fitted.scaling.scale, 0.0),
        "nonsingular": kept + 1,
    }
    return to_r(fitted.standardized_x()[rows], attributes)


def _our_fields(fitted: Fitted) -> dict[str, Any]:
    features, rows, options = fitted.features, fitted.rows, fitted.options
    factors = {
        str(position + 1): {"coding": factor.coding, "levels": write_labels(factor.levels)}
        | ({"absent": np.array(factor.absent) + 1} if factor.absent else {})
        for position, factor in features.factors.items()
    }
    scaled = fitted.scaling.known
    return {
        "version": format_version(fitted),
        "written_by": __version__,
        "family": options.family,
        "options": {name: getattr(options, name) for name in OPTIONS},
        "given_lambda": options.lambda_,
        "penalty_factor": options.penalty_factor,
        "converged": fitted.trace.converged,
        "stop_reason": fitted.trace.stop_reason,
        "lambda_star": fitted.trace.lambda_star,
        "newton_steps": fitted.trace.newton_steps,
        "sweeps": fitted.trace.sweeps,
        "constant_from_lambda": float(fitted.reach.lambda_),
        "constant_is_first": fitted.reach.is_first,
        "columns": None if features.labels is None else strings(map(str, features.labels)),
        "factors": factors,
        "expanded_by_r": features.expanded_by_r,
        "formula": None if features.formula is None else json.dumps(features.formula.to_state()),
        "classes": None if rows.classes is None else write_labels(rows.classes),
        "weights": rows.weights,
        "offset": rows.offset,
        "strata": None if rows.strata is None else rows.strata + 1,
        "stratum_labels": None if rows.stratum_labels is None else write_labels(rows.stratum_labels),
        "entry": rows.entry,
        **({} if rows.groups is None else {"groups": rows.groups + 1}),
        "lower": options.lower,
        "upper": options.upper,
        **({"tying": options.tying._settings()} if options.tying else {}),
        **({} if fitted.trace.distinct is None else {"distinct": fitted.trace.distinct}),
        **_groups(fitted),
        "center": fitted.scaling.center if scaled else None,
        "scale": fitted.scaling.scale if scaled else None,
        "varies": fitted.scaling.varies,
        "null_scores": fitted.scaling.null_scores,
        "sparse_x": _sparse_x(fitted),
    }


def _groups(fitted: Fitted) -> dict[str, Any]:
    codes, labels = fitted.options.column_groups, fitted.options.group_labels
    return {} if codes is None or labels is None else {"column_groups": codes + 1, "group_labels": write_labels(labels)}


def _sparse_x(fitted: Fitted) -> dict[str, Any] | None:
    if not (fitted.saves_x() and isinstance(fitted.matrix, SparseMatrix)):
        return None
    fitted.problem()
    csc = fitted.matrix.csc
    return {"i": csc.indices, "p": csc.indptr, "x": csc.data}


def _dimnames(*axes: RValue) -> dict[str, Any]:
    return {"dimnames": RValue("list", list(axes))}


def _lambda_names(lambdas: Floats) -> RValue:
    """As in R: four decimals, or as many more as tell the lambdas apart."""
    for decimals in range(4, 11):
        names = [f"{value:.{decimals}f}" for value in lambdas]
        if len(set(names)) == len(names):
            break
    return strings(names)
