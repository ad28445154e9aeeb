"""A fit from an R object. Ours is R's with an attribute, so each of our fields has a default that suits R's."""

from __future__ import annotations

import json
import math
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse

from .._arguments import checks
from .._arguments.warnings import warn_user
from .._arrays import Bools, Floats, Ints
from .._fit.fitted import Fitted, Scaling, Trace
from .._fit.location import Reach
from .._fit.result import Fit
from .._fit.survival import as_fit
from .._matrix.base import Matrix
from .._matrix.dense import DenseMatrix
from .._matrix.rounding import epsilon_of
from .._matrix.sparse import SparseMatrix
from .._model.families import FAMILIES, Family
from .._model.families.cox.risk_sets import TIES
from .._model.penalties import PENALTIES, TYINGS, Tying
from .._problem.coefficients import Coefficients
from .._problem.features import Features
from .._problem.formula.model import Formula
from .._problem.frames import Factor
from .._problem.inputs import Data, Rows
from .._problem.options import Options, check_gamma
from .._problem.problem import set_up
from .._reading.r.value import RValue
from .._selection.cv_result import CVFit
from .._selection.measures import MEASURES, Curve
from .record import ATTRIBUTE, FORMAT_VERSION, OPTIONS, SavedFields, invalid, read_labels

_R_MAX_ITER = 10_000
_STOP_REASONS = ("completed", "max_iter", "saturated", "diverged", "dfmax")
_CODINGS = ("indicators", "treatment", "polynomial")


def is_fit(value: RValue) -> bool:
    return value.kind == "list" and (ATTRIBUTE in value.attributes or bool({"ncvreg", "cv.ncvreg"} & {*value.classes}))


def from_r(value: RValue, X: Any) -> Fit | CVFit:
    return _read_cv(value, X) if "cve" in value.names else _read_fit(value, X)


def _records(value: RValue) -> tuple[SavedFields, SavedFields]:
    """R's fields, and ours."""
    ours = SavedFields(value.attribute(ATTRIBUTE).items())
    if ATTRIBUTE in value.attributes and (version := ours.scalar("version", int)) > FORMAT_VERSION:
        raise ValueError(
            f"It was saved in format version {version} by a newer pyncvreg, and this one reads up to version "
            f"{FORMAT_VERSION}. Upgrade pyncvreg."
        )
    return SavedFields(value.items() | ours.part("withheld").fields), ours


def _read_cv(value: RValue, X: Any) -> CVFit:
    fields, ours = _records(value)
    fit = _read_fit(fields["fit"], X)
    lambdas, n = fields.floats("lambda", None), len(fit.y)
    count = len(lambdas)
    if not count or not np.array_equal(lambdas, fit.lambda_[:count]):
        raise invalid("lambda")
    measure = ours.word("measure", MEASURES) if "measure" in ours else "deviance"
    deviance = Curve(fields.floats("cve", count), fields.floats("cvse", count))
    by_deviance = measure == "deviance"
    held_out = fields.optional_floats("Y", n, *Fitted.of(fit).coefficients.intercepts.shape[:-1], None)
    if held_out is not None and held_out.shape[-1] < count:
        raise invalid("Y")
    by_r = "order" in fields["fit"].names and "version" not in ours
    if by_r:
        warn_user(
            "R's cross-validation of Cox models is right only for centered columns and rows sorted by time. "
            "Its figures are loaded as they are; cv_ncvsurv computes them anew."
        )
    cv = CVFit(
        fit=fit,
        lambda_=lambdas,
        cve=deviance.estimate if by_deviance else ours.floats("cve", count),
        cvse=deviance.standard_error if by_deviance else ours.floats("cvse", count),
        fold=None if "splits" in ours else fields.ints("fold", n, least=1),
        splits=_splits(ours.part("splits"), n) or None,
        null_dev=fields.scalar("null.dev", float),
        measure=measure,
        bias=fields.optional("Bias", float) if by_deviance else ours.optional("bias", float),
        pe=fields.optional_floats("pe", count),
        Y=None if held_out is None else held_out[..., :count],
        _deviance=None if by_deviance else deviance,
        emulate_r=ours.optional("emulate_r", bool, by_r),
    )
    # R's Cox cross-validation can overflow to anything.
    if not cv.emulate_r:
        for name, holds in (("cve", ~np.isnan(cv.cve)), ("cvse", (cv.cvse >= 0) | np.isinf(cv.cve))):
            if not holds.all():
                raise invalid(name)
    return cv


def _splits(saved: SavedFields, n: int) -> list[tuple[Ints, Ints]]:
    parts = map(saved.part, saved.fields)
    return [(part.ints("train", None, 1, n) - 1, part.ints("test", None, 1, n) - 1) for part in parts]


def _read_fit(value: RValue, X: Any) -> Fit:
    fields, ours = _records(value)
    family = FAMILIES["cox" if "order" in fields else (ours if "family" in ours else fields).word("family", FAMILIES)]
    rows = _rows(fields, ours, family)
    outputs = family.output_labels(rows.classes)
    classes = () if outputs is None else outputs.shape
    lambdas, coefficients = _path(fields, family, classes)
    p = coefficients.p
    source = ours if "center" in ours else SavedFields(fields["X"].attributes if "X" in fields else {})
    scaling = _scaling(ours, source, _varies(fields, ours, source, coefficients), classes)
    options = _options(fields, ours, family, scaling.varies)
    fitted = Fitted(
        options=options,
        features=_features(ours, fields["beta"].dimnames(0)[-p:], p),
        rows=rows,
        scaling=scaling,
        lambdas=lambdas,
        coefficients=coefficients,
        trace=_trace(fields, ours, lambdas),
        reach=_reach(ours, lambdas, coefficients, options),
        matrix=_matrix(fields, ours, len(rows), scaling) if scaling.known else None,
    )
    eta = fields.finite("linear.predictors", len(rows), *classes, len(lambdas))[_input_order(fields, len(rows))]
    if X is not None:
        fitted = _with_x(fitted, X, eta)
    elif "version" in ours and fitted.matrix is not None and not _gives_predictors(fitted, fitted.data(), eta):
        raise invalid("beta")
    if "version" not in ours:
        fitted = _without_r_defects(fitted)
    # R can leave its last linear predictors at zero, so with X they are computed anew.
    return as_fit(fitted.with_predictors(eta) if "version" in ours or fitted.matrix is None else fitted)


def _path(fields: SavedFields, family: type[Family], classes: tuple[int, ...]) -> tuple[Floats, Coefficients]:
    lambdas = fields.finite("lambda", None)
    count, first_slope = len(lambdas), int(family.can_have_intercept)
    beta = fields.finite("beta", None, *classes, count)
    if not count or not (lambdas >= 0).all() or (lambdas[1:] > lambdas[:-1]).any():
        raise invalid("lambda")
    if len(beta) <= first_slope:
        raise invalid("beta")
    return lambdas, Coefficients.from_dense(beta[first_slope:], beta[0].copy() if first_slope else np.zeros(count))


def _trace(fields: SavedFields, ours: SavedFields, lambdas: Floats) -> Trace:
    count = len(lambdas)
    iterations = fields.ints("iter", count)
    loss = fields.floats("loss", count)
    # R's can overflow.
    if "version" in ours and np.isnan(loss).any():
        raise invalid("loss")
    # R records no reason for stopping, but its default budget shows in the total.
    exhausted = "version" not in ours and iterations.sum() == _R_MAX_ITER
    convex_min = int(fields.ints("convex.min", 1, 1, count)[0]) - 1 if "convex.min" in fields else None
    return Trace(
        iter=iterations,
        loss=loss,
        converged=ours.floats("converged", count) == 1 if "converged" in ours else np.arange(count) < count - exhausted,
        newton_steps=ours.ints("newton_steps", count) if "newton_steps" in ours else np.zeros(count, np.int64),
        sweeps=ours.ints("sweeps", count) if "sweeps" in ours else iterations,
        stop_reason=ours.word("stop_reason", _STOP_REASONS) if "stop_reason" in ours else _STOP_REASONS[int(exhausted)],
        convex_min=convex_min,
        lambda_star=None if convex_min is None else ours.optional("lambda_star", float, float(lambdas[convex_min])),
        distinct=ours.ints("distinct", count) if "tying" in ours or "distinct" in ours else None,
    )


def _input_order(fields: SavedFields, n: int) -> Any:
    """Undoes the sorting by time of a Cox model's rows."""
    if "order" not in fields:
        return slice(None)
    order = fields.ints("order", n, 1, n)
    if len(np.unique(order)) < n:
        raise invalid("order")
    return np.argsort(order)


def _reach(ours: SavedFields, lambdas: Floats, coefficients: Coefficients, options: Options) -> Reach:
    if "constant_from_lambda" in ours:
        return Reach(ours.scalar("constant_from_lambda", float), ours.scalar("constant_is_first", bool))
    penalized = options.penalty_factor[coefficients.columns] > 0
    return Reach() if coefficients.selected()[penalized, 0].any() else Reach(float(lambdas[0]), is_first=True)


def _scaling(ours: SavedFields, source: SavedFields, varies: Bools, classes: tuple[int, ...]) -> Scaling:
    p = len(varies)
    null_scores = ours.finite("null_scores", p, *classes) if "null_scores" in ours else None
    if "center" not in source:
        return Scaling(np.zeros(p), np.ones(p), varies, null_scores, known=False)
    # R leaves out a column with an infinite value, whose center is then not finite.
    center, scale = source.floats("center", p), np.where(varies, source.floats("scale", p), 1.0)
    if not np.isfinite(center[varies]).all():
        raise invalid("center")
    if not (np.isfinite(scale) & (scale > 0)).all():
        raise invalid("scale")
    return Scaling(np.nan_to_num(center, posinf=0, neginf=0), scale, varies, null_scores)


def _rows(fields: SavedFields, ours: SavedFields, family: type[Family]) -> Rows:
    n = fields.scalar("n", int)
    if "order" in fields:
        # R takes a status coded 1/2 as it is.
        y = np.column_stack([fields.floats("time", n), fields.ints("fail", n, 0, 2)])[_input_order(fields, n)]
    else:
        y = fields.floats("y", n)
    weights = ours.optional_floats("weights", n)
    least, most = family.y_range
    if n < 2 or not (np.isfinite(y) & (y >= least) & (y <= most)).all():
        raise invalid("time" if "order" in fields else "y")
    if weights is not None and not ((weights >= 0).all() and 0 < weights.sum() < math.inf):
        raise invalid("weights")
    classes = None
    if "class" in family.predictions:
        labels = read_labels(ours.part("classes")) if "classes" in ours else [0, 1]
        if not family.can_have_classes(y, len(labels)):
            raise invalid("classes")
        plain = len(set(map(type, labels))) == 1 and isinstance(labels[0], int | float)
        classes = np.array(labels, dtype=None if plain else object)
    groups = ours.ints("groups", n, 1, n) - 1 if "groups" in ours else None
    rows = Rows(y, classes, weights, ours.finite("offset", n) if "offset" in ours else None, groups=groups)
    return _with_risk_sets(rows, ours) if "order" in fields else rows


def _with_risk_sets(rows: Rows, ours: SavedFields) -> Rows:
    entry = ours.optional_floats("entry", len(rows))
    if entry is not None and not (np.isfinite(entry) & (entry < rows.y[:, 0])).all():
        raise invalid("entry")
    if "strata" not in ours:
        return replace(rows, entry=entry)
    labels = read_labels(ours.part("stratum_labels"))
    return replace(rows, strata=ours.ints("strata", len(rows), 1, len(labels)) - 1, stratum_labels=labels, entry=entry)


def _varies(fields: SavedFields, ours: SavedFields, scaling: SavedFields, coefficients: Coefficients) -> Bools:
    p = coefficients.p
    if "varies" in ours:
        return ours.floats("varies", p) == 1
    if "nonsingular" in scaling:
        return np.isin(np.arange(p) + 1, scaling.ints("nonsingular", None, 1, p))
    # Without X, the only trace of constant columns is that penalty.factor leaves them out.
    constant = p - len(fields.floats("penalty.factor", None))
    never_selected = np.setdiff1d(np.arange(p), coefficients.columns)
    if not 0 <= constant <= len(never_selected):
        raise invalid("penalty.factor")
    if 0 < constant < len(never_selected) and np.ptp(fields.floats("penalty.factor", None)):
        warn_user(
            f"R left {constant} constant columns out of this fit, and without X did not record which. "
            "The coefficients are right, but penalty_factor may be misaligned with them."
        )
    return ~np.isin(np.arange(p), never_selected[:constant])


def _options(fields: SavedFields, ours: SavedFields, family: type[Family], varies: Bools) -> Options:
    if "penalty_factor" in ours:
        penalty_factor = ours.floats("penalty_factor", len(varies))
    else:
        penalty_factor = np.ones(len(varies))
        penalty_factor[varies] = fields.floats("penalty.factor", int(varies.sum()))
    if not (penalty_factor >= 0).all():
        raise invalid("penalty.factor")
    saved = ours.part("options")
    given = {name: saved.scalar(name, kind) for name, kind in OPTIONS.items() if name in saved}
    if "order" in fields:
        given |= {"intercept": False, "ties": saved.word("ties", TIES) if "ties" in saved else "order"}
    if "lower" in ours or "upper" in ours:
        given |= {name: ours.floats(name, len(varies)) for name in ("lower", "upper")}
        if not ((given["lower"] <= 0) & (given["upper"] >= 0)).all():
            raise invalid("lower")
    penalty = fields.word("penalty", PENALTIES)
    if "column_groups" in ours:
        labels = given["group_labels"] = read_labels(ours.part("group_labels"))
        given["column_groups"] = ours.ints("column_groups", len(varies), 1, len(labels)) - 1
    if penalty in TYINGS:
        given["tying"] = _tying(ours.part("tying"), TYINGS[penalty], penalty_factor)
    return Options(
        family=family.name,
        penalty=penalty,
        gamma=check_gamma(fields.scalar("gamma", float), penalty),
        alpha=checks.number("alpha", fields.scalar("alpha", float), above=0),
        penalty_factor=penalty_factor,
        lambda_=ours.finite("given_lambda", None) if "given_lambda" in ours else None,
        **given,
    )


def _tying(saved: SavedFields, kind: type[Tying], penalty_factor: Floats) -> Tying:
    settings = {
        name: saved.floats(name, None) if name == "weights" else saved.scalar(name, float) for name in saved.fields
    }
    try:
        tying = kind(**settings)
        tying._check_count(int(np.count_nonzero(penalty_factor == 1)))
    except (TypeError, ValueError):
        raise invalid("tying") from None
    if not settings:
        raise invalid("tying")
    return tying


def _features(ours: SavedFields, names: list[str], p: int) -> Features:
    if "version" not in ours:
        unnamed = Features(p)
        return unnamed if names in ([], unnamed.names) else Features(p, names, expanded_by_r=True)
    labels = ours.strings("columns") if "columns" in ours else None
    factors = {}
    saved = ours.part("factors")
    for position in range(len(labels or ())):
        if str(position + 1) in saved:
            factor = saved.part(str(position + 1))
            levels = tuple(read_labels(factor.part("levels")))
            absent = (factor.ints("absent", None, 1, len(levels)) - 1).tolist() if "absent" in factor else ()
            factors[position] = Factor(levels, factor.word("coding", _CODINGS), tuple(absent))
    features = Features(p, labels, factors, ours.optional("expanded_by_r", bool, False), _formula(ours, p))
    if len(features.names) != p:
        raise invalid("columns")
    return features


def _formula(ours: SavedFields, p: int) -> Formula | None:
    if "formula" not in ours:
        return None
    try:
        formula = Formula.from_state(json.loads(ours.scalar("formula", str)))
    except (AttributeError, KeyError, OverflowError, RecursionError, TypeError, ValueError):
        raise invalid("formula") from None
    if sum(formula.widths) != p:
        raise invalid("formula")
    return formula


def _matrix(fields: SavedFields, ours: SavedFields, n: int, scaling: Scaling) -> Matrix | None:
    varies = scaling.varies
    if "sparse_x" in ours:
        parts = ours.part("sparse_x")
        values = parts.finite("x", None)
        rows, starts = parts.ints("i", len(values), 0, n - 1), parts.ints("p", len(varies) + 1, 0, len(values))
        if starts[0] or starts[-1] != len(values) or (np.diff(starts) < 0).any():
            raise invalid("sparse_x")
        csc = scipy.sparse.csc_array((values, rows, starts), shape=(n, len(varies)))
        # The file holds doubles, so only `varies` tells of a narrower column that was constant up to its rounding.
        return SparseMatrix(csc, epsilon=np.where(varies, 0.0, epsilon_of(np.float32)))
    if "X" not in fields:
        return None
    X = np.zeros((n, len(varies)), order="F")
    X[:, varies] = fields.finite("X", n, int(varies.sum()))[_input_order(fields, n)]
    X *= scaling.scale
    X += scaling.center
    return DenseMatrix(X)


def _with_x(fitted: Fitted, X: Any, eta: Floats) -> Fitted:
    """With the user's X, which must reproduce the saved linear predictors."""
    data, options = fitted.data(X), replace(fitted.options, return_x=fitted.options.return_x or None)
    fitted = replace(fitted, options=options, scaling=Scaling.of(set_up(data, options))).keeping(data)
    if not _gives_predictors(fitted, data, eta):
        raise ValueError("X is not the matrix that was fitted: it gives other linear predictors.")
    return fitted


def _gives_predictors(fitted: Fitted, data: Data, eta: Floats) -> bool:
    path = fitted.centered(fitted.coefficients)
    # Columns that are far from 0 cancel with the intercept, and leave their rounding.
    cancelled = np.abs(fitted.scaling.center[path.columns]) @ path.magnitudes()
    wrong = np.abs(data.linear_predictors(path) - eta) > 1e-6 * (1 + np.abs(eta).max()) + 1e-12 * cancelled
    return not wrong[:, eta.any(axis=0)].any()


def r_doubles_first_loss(fitted: Fitted) -> bool:
    """At the null model R reports the deviance, which is twice the loss of every other lambda."""
    return fitted.family.r_family in ("binomial", "poisson") and bool(fitted.trace.iter[0] == 0)


def _without_r_defects(fitted: Fitted) -> Fitted:
    if not r_doubles_first_loss(fitted):
        return fitted
    family, trace = fitted.family, fitted.trace
    null_loss = np.sum(family.deviance_residuals(np.full(fitted.n, fitted.coefficients.intercepts[0])) ** 2) / 2
    return replace(fitted, trace=replace(trace, loss=np.append(null_loss, trace.loss[1:])))
