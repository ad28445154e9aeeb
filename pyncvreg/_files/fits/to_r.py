"""A fit as the object that R's ncvreg would have made."""

from __future__ import annotations

from typing import Any

import numpy as np

from ... import __version__
from ..._arrays import Floats, Ints
from ..._fit.result import Fit
from ..._fit.training import Training
from ..._matrix.sparse import SparseMatrix
from ..._model.families import Cox
from ..._selection.cv_result import CVFit
from ..r.value import NULL, RValue
from ..r.write import strings, to_r
from .labels import write_labels
from .record import ATTRIBUTE, FORMAT_VERSION, OPTIONS
from .unscaled import UnscaledTraining

# R's summary, logLik, residuals and inference compute from these. A note in their place stops them with an error.
_FOR_INFERENCE = ("loss", "linear.predictors", "n", "y", "time", "fail", "X")
_WITHHELD = "Withheld: see $note."


def note_for_r(saved: Fit | CVFit) -> str | None:
    """What a user of R must know, if R's ncvreg could not have made this object."""
    fit = saved.fit if isinstance(saved, CVFit) else saved
    notes = []
    if _has_offset(fit):
        place = "$fit$beta, a column for each lambda, of which $min is the chosen one" if saved is not fit else "$beta"
        notes.append(
            "R's ncvreg has no offset and would predict without it, so in R this is a plain list, without methods. "
            f"The coefficients are in {place}."
        )
    elif foreign := _foreign_options(fit):
        notes.append(
            f"R's ncvreg has no {' or '.join(foreign)}. In R, coef(), predict() and plot() work, but what it would "
            "get wrong stops with an error: summary(), logLik(), residuals(), survival curves and inference."
        )
    if isinstance(saved, CVFit) and _chosen_otherwise(saved):
        notes.append(
            f"lambda.min has the best {saved.measure}, but in R cve is the deviance, which is least at another "
            "lambda. R's summary() would mix the two, and stops with an error."
        )
    return " ".join(notes) or None


def fit_to_r(fit: Fit) -> RValue:
    fields, ours = _r_fields(fit), _our_fields(fit)
    classes = ["ncvsurv", "ncvreg"] if fit.family == "cox" else ["ncvreg"]
    if note := note_for_r(fit):
        ours["withheld"] = {name: fields[name] for name in _FOR_INFERENCE if name in fields}
        fields |= dict.fromkeys(ours["withheld"], _WITHHELD) | {"note": note}
    if _has_offset(fit):
        # R's default coef() returns this field, whatever lambda it is asked for.
        classes, fields["coefficients"] = ["pyncvreg"], note
    return to_r(fields, {"class": strings(classes), ATTRIBUTE: ours})


def cv_to_r(cv: CVFit) -> RValue:
    deviance, cox = cv._deviance_curve(), cv.fit.family == "cox"
    fields: dict[str, Any] = {
        "cve": deviance.estimate,
        "cvse": deviance.standard_error,
        "fold": cv.fold.astype(np.float64),
        "lambda": cv.lambda_,
        "fit": fit_to_r(cv.fit),
        "min": cv.min + 1,
        "lambda.min": cv.lambda_min,
        "null.dev": cv.null_dev,
        "Bias": cv.bias,
        "pe": cv.pe,
        "Y": cv.Y,
        "note": note_for_r(cv),
    }
    ours: dict[str, Any] = {"version": FORMAT_VERSION, "measure": cv.measure}
    if cv.measure != "deviance":
        ours |= {"cve": cv.cve, "cvse": cv.cvse, "bias": fields.pop("Bias")}
    if _chosen_otherwise(cv):
        ours["withheld"], fields["null.dev"] = {"null.dev": cv.null_dev}, _WITHHELD
    classes = ["cv.ncvsurv", "cv.ncvreg"] if cox else ["cv.ncvreg"]
    if _has_offset(cv.fit):
        classes, fields["coefficients"] = ["pyncvreg"], fields["note"]
    present = {name: value for name, value in fields.items() if value is not None}
    return to_r(present, {"class": strings(classes), ATTRIBUTE: ours})


def _chosen_otherwise(cv: CVFit) -> bool:
    return cv.min != cv._deviance_curve().estimate.argmin()


def _has_offset(fit: Fit) -> bool:
    return fit._training.observations.offset is not None


def _foreign_options(fit: Fit) -> list[str]:
    options, observations = fit._training.options, fit._training.observations
    cox = fit.family == "cox"
    tied = cox and len(np.unique(observations.y[:, 0])) < len(observations)
    used = {
        "weights": observations.weights is not None and (observations.weights != 1).any(),
        "intercept=False": not (options.intercept or cox),
        "standardize=False": not options.standardize,
        f'ties="{options.ties}"': tied and options.ties != "order",
        'family="sqrt"': fit.family == "sqrt",
        'rescale="fixed"': options.rescale == "fixed" and fit.family in ("binomial", "poisson"),
    }
    return [name for name, is_used in used.items() if is_used]


def _row_order(fit: Fit) -> Ints | slice:
    """R keeps a Cox model's rows in order of time."""
    return Cox.row_order(fit.y, fit._training.options.ties) if fit.family == "cox" else slice(None)


def _r_fields(fit: Fit) -> dict[str, Any]:
    training, rows, cox = fit._training, _row_order(fit), fit.family == "cox"
    names = ["(Intercept)"] * (not cox) + training.features.names
    lambda_names = _lambda_names(fit.lambda_)
    predictors = {"linear.predictors": to_r(fit.linear_predictors[rows], _dimnames(NULL, lambda_names))}
    fields: dict[str, Any] = {
        "beta": to_r(fit._coefficients.dense(with_intercept=not cox), _dimnames(strings(names), lambda_names)),
        "iter": fit.iter,
        "lambda": fit.lambda_,
        "penalty": fit.penalty,
        **({} if cox else {"family": "gaussian" if fit.family == "sqrt" else fit.family}),
        "gamma": fit.gamma,
        "alpha": fit.alpha,
        "convex.min": None if fit.convex_min is None else fit.convex_min + 1,
        "loss": fit.loss,
        **({} if cox else predictors),
        "penalty.factor": fit.penalty_factor[training.varies],
        "n": len(fit.y),
    }
    if isinstance(rows, slice):
        fields["y"] = fit.y
    else:
        fields |= {"time": fit.y[rows, 0], "fail": fit.y[rows, 1], "order": rows + 1, **predictors}
    # Standardizing would fill in a sparse matrix.
    if training.saves_x() and not isinstance(training.matrix, SparseMatrix):
        fields["X"] = _standardized_x(fit, rows)
    return fields


def _standardized_x(fit: Fit, rows: Ints | slice) -> RValue:
    training = fit._training
    kept = np.flatnonzero(training.varies)
    attributes = {
        **_dimnames(NULL, strings(training.features.names[j] for j in kept)),
        "center": training.center,
        "scale": np.where(training.varies, training.scale, 0.0),
        "nonsingular": kept + 1,
    }
    return to_r(fit.X[rows], attributes)


def _our_fields(fit: Fit) -> dict[str, Any]:
    training = fit._training
    features, observations, options = training.features, training.observations, training.options
    factors = {
        str(position + 1): {"coding": factor.coding, "levels": write_labels(factor.levels)}
        for position, factor in features.factors.items()
    }
    scaled = not isinstance(training, UnscaledTraining)
    return {
        "version": FORMAT_VERSION,
        "written_by": __version__,
        "family": fit.family,
        "options": {name: getattr(options, name) for name in OPTIONS},
        "given_lambda": options.lambda_,
        "penalty_factor": options.penalty_factor,
        "converged": fit.converged,
        "stop_reason": fit.stop_reason,
        "lambda_star": fit.lambda_star,
        "newton_steps": fit.newton_steps,
        "sweeps": fit.sweeps,
        "constant_from_lambda": float(fit._reach.lambda_),
        "constant_is_first": fit._reach.is_first,
        "columns": None if features.labels is None else strings(map(str, features.labels)),
        "factors": factors,
        "classes": None if observations.classes is None else write_labels(observations.classes),
        "weights": observations.weights,
        "offset": observations.offset,
        "center": training.center if scaled else None,
        "scale": training.scale if scaled else None,
        "varies": training.varies,
        "null_scores": training.null_scores,
        "sparse_x": _sparse_x(training),
    }


def _sparse_x(training: Training) -> dict[str, Any] | None:
    if not (training.saves_x() and isinstance(training.matrix, SparseMatrix)):
        return None
    training.problem()
    csc = training.matrix.csc
    return {"i": csc.indices, "p": csc.indptr, "x": csc.data}


def _dimnames(rows: RValue, columns: RValue) -> dict[str, Any]:
    return {"dimnames": RValue("list", [rows, columns])}


def _lambda_names(lambdas: Floats) -> RValue:
    """As in R: four decimals, or as many more as tell the lambdas apart."""
    for decimals in range(4, 11):
        names = [f"{value:.{decimals}f}" for value in lambdas]
        if len(set(names)) == len(names):
            break
    return strings(names)
