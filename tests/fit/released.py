"""Results of every kind, and what they answer. Run on a release, it stores them for later versions to open:

PYTHONPATH=<a checkout of the release> python tests/fit/released.py tests/fit/samples/<its commit>.pickle.xz

Run it on the oldest Python and libraries, as in build/oldest, since those cannot open the pickles of later ones.
"""

import lzma
import pickle
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import scipy.sparse

import pyncvreg as ncv
from pyncvreg.sklearn import NCVClassifier, NCVClassifierCV, NCVCox, NCVCoxCV, NCVRegressor, NCVRegressorCV

_rng = np.random.default_rng(0)
X = _rng.standard_normal((40, 3))
Y = X @ [1.0, -1.0, 0.0] + _rng.standard_normal(40)
FRAME = pd.DataFrame(X, columns=list("abc")).assign(site=list("uvwu") * 10, sick=X[:, 0] + X[:, 2] > 0)
LABELS, COUNTS = np.where(Y > 0, "yes", "no"), np.round(np.exp(Y / 2))
TIMES = np.column_stack([np.ceil(3 * np.exp(-Y / 2)), _rng.random(40) < 0.8])
CLASSES = np.array(["low", "middle", "high"])[np.digitize(Y, [-0.7, 0.7])]
ENTRY = TIMES[:, 0] * (np.arange(40) % 4) / 5
# So many scores are 0 that a quantile falls on the boundary.
STUDY = FRAME.assign(y=Y, count=COUNTS, start=ENTRY, time=TIMES[:, 0], died=TIMES[:, 1], score=X[:, 0].clip(0))
SHORT = {"nlambda": 6, "lambda_min": 0.1}
FOLDS = {"nfolds": 3, "seed": 1, **SHORT}
R_FILES = Path(__file__).parents[1] / "files/samples"


def results():
    """Each with the X that it takes."""
    found = fits() | estimators() | other_results()
    return found | groups_and_tied_penalties() if hasattr(ncv, "Slope") else found


def fits():
    weights, offset, patient = np.arange(40) % 3, np.sin(np.arange(40)), np.arange(40) // 2
    bases = "y ~ poly(a, 2) + bs(b, df = 4) + scale(c) * site + relevel(factor(sick), 'TRUE')"
    quantiles = "y ~ ns(score, df = 3) + cut(b, quantile(b, 0:3 / 3), include.lowest = TRUE)"
    added = {"lower": -0.5, "upper": 0.5, "penalty_factor": [0, 1, 2], "intercept": False, "standardize": False}
    return {
        "linear": (ncv.ncvreg(X, Y, **SHORT), X),
        "frame": (ncv.ncvreg(FRAME, Y, penalty="SCAD", weights=weights, **SHORT), FRAME),
        "sparse": (ncv.ncvreg(scipy.sparse.csc_array(X), Y, alpha=0.5, **SHORT), X),
        "without X": (ncv.ncvreg(X, COUNTS, family="poisson", return_x=False, **SHORT), X),
        "sqrt": (ncv.ncvreg(X, Y, family="sqrt", lambda_="pivotal"), X),
        "bounds": (ncv.ncvreg(X, Y, **added, **SHORT), X),
        "offset": (ncv.ncvreg(X, LABELS, family="binomial", offset=offset, solver="ssn", **SHORT), None),
        "stopped": (ncv.ncvreg(X, Y, max_iter=4, **SHORT), X),
        "formula": (ncv.ncvreg(bases, STUDY, **SHORT), STUDY),
        "formula quantiles": (ncv.ncvreg(quantiles, STUDY, penalty="lasso", nlambda=6), STUDY),
        "formula offset": (ncv.ncvreg("count ~ a + b + offset(c / 4)", STUDY, family="poisson", **SHORT), STUDY),
        "cox": (ncv.ncvsurv(FRAME, TIMES, ties="efron", **SHORT), FRAME),
        "cox in order": (ncv.ncvsurv(X, TIMES, **SHORT), X),
        "strata": (ncv.ncvsurv(X, TIMES, ties="breslow", strata=FRAME.site, **SHORT), X),
        "entry": (ncv.ncvsurv(X, TIMES, ties="efron", entry=ENTRY, weights=1 + weights, **SHORT), X),
        "cv": (ncv.cv_ncvreg(X, LABELS, family="binomial", measure="auc", **FOLDS), X),
        "cv of patients": (ncv.cv_ncvreg(FRAME, Y, groups=patient, return_y=True, **FOLDS), FRAME),
        "cox cv": (ncv.cv_ncvsurv(X, TIMES, ties="breslow", **FOLDS), X),
        "cox formula cv": (
            ncv.cv_ncvsurv("Surv(start, time, died) ~ a + b + strata(site)", STUDY, ties="efron", **FOLDS),
            STUDY,
        ),
        "from R": (ncv.load(R_FILES / "r-cv.rds"), None),
        "cox from R": (ncv.load(R_FILES / "r-cv-cox.rds"), None),
    }


def estimators():
    folds = {"lambdas": 6, "cv": 3, "random_state": 1}
    return {
        "regressor": (NCVRegressor().fit(FRAME[list("abc")], Y), FRAME[list("abc")]),
        "classifier": (NCVClassifier().fit(X, LABELS), X),
        "cox estimator": (NCVCox(ties="efron").fit(X, TIMES), X),
        "regressor cv": (NCVRegressorCV(**folds).fit(X, Y), X),
        "classifier cv": (NCVClassifierCV(**folds).fit(X, LABELS), X),
        "cox estimator cv": (NCVCoxCV(ties="efron", **folds).fit(X, TIMES), X),
    }


def other_results():
    path = ncv.ncvreg(FRAME, Y, penalty_factor={"c": 0}, **SHORT)
    cv = ncv.cv_ncvreg(X, LABELS, family="binomial", **FOLDS)
    cox, stratified = (ncv.ncvsurv(X, TIMES, ties="efron", strata=strata, **SHORT) for strata in (None, FRAME.site))
    stream = ncv.RRandom(1)
    stream.sample(10)
    with tempfile.TemporaryDirectory() as folder:
        STUDY.assign(a=STUDY.a.shift()).to_csv(Path(folder, "study.csv"), index=False)
        data = ncv.read_data(Path(folder, "study.csv"), response=["time", "died"], covariates="c", missing="drop_rows")
        ncv.ncvreg(X, Y, **SHORT).save(Path(folder, "fit.rds"))
        comparison = ncv.compare(ncv.ncvreg(X, Y, gamma=4, **SHORT), Path(folder, "fit.rds"))
    without_x = {
        "frequency": ncv.selection_frequency(FRAME, Y, splits=3, seed=1, **SHORT),
        "permres": ncv.permres(path, which=3, n=2, seed=1),
        "curves": cox.predict(X[:3], type="survival", which=4),
        "hazards of strata": stratified.predict(X, type="hazard", strata=FRAME.site, which=4),
        "summary": path.summary(which=4),
        "cv summary": cv.summary(include_fit=True),
        "terms": cv.table(),
        "intervals": ncv.intervals(path, which=4),
        "mfdr": ncv.mfdr(path),
        "local mfdr": ncv.local_mfdr(path, which=4),
        "data": data,
        "sparse data": ncv.Dataset(scipy.sparse.csc_array(X), STUDY.y),
        "comparison": comparison,
        "stream": stream,
    }
    return {name: (result, None) for name, result in without_x.items()} | {
        "adaptive": (ncv.adaptive_lasso(X, Y, seed=1, **SHORT), X),
        "gamma": (ncv.tune_gamma(X, Y, gammas=[3, 8], seed=1, **SHORT), X),
        "permuted": (ncv.perm_ncvreg(X, Y, n=2, seed=1, **SHORT), X),
        "direct": (ncv.ncvfit(X, Y, lambda_=0.1), X),
        "std": (ncv.std(FRAME), FRAME),
        "std array": (ncv.std(X), X),
    }


def groups_and_tied_penalties():
    slope, fused, clustered = ncv.Slope(weights=[3, 2, 1]), ncv.Fused(ratio=2), ncv.Clustered(ratio=0.3)
    return {
        "groups": (ncv.ncvreg(X, Y, column_groups=["one", "two", "one"], **SHORT), X),
        "groups of terms": (ncv.cv_ncvreg("y ~ ns(a, df = 2) + site", STUDY, column_groups="terms", **FOLDS), STUDY),
        "cox groups": (ncv.ncvsurv(X, TIMES, ties="breslow", column_groups=[0, 0, 1], **SHORT), X),
        "multinomial": (ncv.ncvreg(FRAME, CLASSES, family="multinomial", alpha=0.9, **SHORT), FRAME),
        "multinomial cv": (ncv.cv_ncvreg(X, CLASSES, family="multinomial", penalty="lasso", **FOLDS), X),
        "multinomial classifier": (NCVClassifier().fit(X, CLASSES), X),
        "slope": (ncv.ncvreg(X, Y, penalty=slope, **SHORT), X),
        "fused": (ncv.cv_ncvreg(X, Y, penalty=fused, **FOLDS), X),
        "clustered": (ncv.ncvreg(X, Y, family="sqrt", penalty=clustered, **SHORT), X),
        "slope regressor": (NCVRegressor(penalty=ncv.Slope(q=0.2)).fit(X, Y), X),
        "constrained": (ncv.constrained_lasso(FRAME, Y, sigma=1.2), FRAME),
        "k sparse": (ncv.k_sparse(X, Y, k=2), X),
        **{f"{type(each).__name__} itself": (each, None) for each in (slope, fused, clustered)},
    }


_FIT = """lambda_ beta iter loss converged stop_reason lambda_star y n classes feature_names penalty_factor df
    linear_predictors family penalty gamma alpha solver convex_min column_groups"""
ATTRIBUTES = {
    "Fit": _FIT,
    "SurvivalFit": f"{_FIT} ties strata order time fail",
    "CVFit": "cve cvse fold lambda_min lambda_1se bias pe Y null_dev measure",
    "AdaptiveLasso": "initial_lambda",
    "Comparison": "reference tolerance differences mismatches causes notes matches",
    "ConstrainedFit": "selected sigma converged feature_names",
    "CVSummary": "penalty model n p min lambda_ cve measure r_squared snr nvars sigma pe fit_summary",
    "Dataset": "X y name covariates",
    "DirectFit": "beta iter converged loss resid lambda_ penalty gamma alpha penalty_factor n feature_names",
    "GammaTuning": "table fits cvs method criterion",
    "LocalMfdrTable": "unpen_vars",
    "PermutationRates": "ef s mfdr reached table",
    "SelectionFrequency": "counts coefficients splits train test criterion measure table",
    "Standardized": "center scale nonsingular",
    "StandardizedFrame": "center scale nonsingular",
    "Summary": "penalty model n p lambda_ nvars table unpen_table custom",
    "SurvivalCurves": "kind time",
    "Slope": "q weights",
    "Fused": "ratio",
    "Clustered": "ratio",
}


def answers(result, new):
    """By name, as arrays and built-in values, which any version of any library can open."""
    names = ATTRIBUTES.get(type(result).__name__, "").split()
    found = {name: getattr(result, name) for name in names if hasattr(result, name)} | computed(result, new)
    flat = inner_answers(result, new)
    for name, value in found.items():
        flat |= flattened(name, value)
    return flat | {"class": type(result).__name__}


def inner_answers(result, new):
    """Those of the fit or the cross-validation that it holds."""
    for name in ("fit_", "cv", "fit"):
        if isinstance(inner := getattr(result, name, None), ncv.Fit | ncv.CVFit):
            return answers(inner, new)
    return {}


def computed(result, new):
    kind = type(result).__name__
    if isinstance(result, ncv.Fit):
        found = {"residuals": result.residuals(), "repr": repr(result)}
        return found if new is None else found | predictions(result, new)
    if isinstance(result, ncv.CVFit):
        return {"r_squared": result.summary().r_squared}
    if hasattr(result, "fit_"):
        found = {"predict": result.predict(new), "coef_": result.coef_, "cv_": getattr(result, "cv_", None)}
        return found | {"gamma": result.gamma, "parameters": result.get_params()}
    if kind == "AdaptiveLasso":
        return {"coef": result.coef(), "initial": result.initial.coef(), "chosen predict": result.predict(new)}
    if kind == "ConstrainedFit":
        return {"coef": result.coef(), "predict": result.predict(new)}
    if kind == "GammaTuning":
        return {"chosen gamma": result.gamma}
    if kind == "PermutationRates":
        return {"permuted lambda": result.lambda_, "permuted loss": result.loss}
    if kind == "SurvivalCurves":
        median = result.median() if result.kind == "survival" else None
        return {"values": result([1, 2, 5]), "first": result[0]([1, 2, 5]), "median": median}
    if kind == "RRandom":
        return {"next": pickle.loads(pickle.dumps(result)).runif(700)[::50]}
    if kind in ("Standardized", "StandardizedFrame"):
        return {"values": np.asarray(result), "new": np.asarray(ncv.std(result, new))}
    if isinstance(result, pd.DataFrame):
        return {"table": pd.DataFrame(result), "attrs": {k: v for k, v in result.attrs.items() if k != "notes"}}
    return {}


def predictions(fit, new):
    found = {"predict": fit.predict(new), "kkt": fit.kkt(X=new)}
    if isinstance(fit, ncv.SurvivalFit):
        given = {} if fit.strata is None or "time" in getattr(new, "columns", ()) else {"strata": FRAME.site}
        found["curves"] = fit.predict(new, type="survival", which=len(fit.lambda_) - 1, **given)
    return found


def flattened(name, value):
    if isinstance(value, pd.DataFrame):
        parts = {"rows": value.index} | {f"column {label}": column for label, column in value.items()}
    elif type(value).__name__ in ATTRIBUTES:
        parts = answers(value, None)
    elif isinstance(value, dict):
        parts = value
    elif isinstance(value, list | tuple) and not all(map(np.isscalar, value)):
        parts = dict(enumerate(value))
    else:
        return {name: value.toarray() if scipy.sparse.issparse(value) else np.asarray(value)}
    return {key: leaf for label, part in parts.items() for key, leaf in flattened(f"{name} {label}", part).items()}


def as_file(result):
    with tempfile.TemporaryDirectory() as folder:
        result.save(Path(folder, "fit.rds"))
        return Path(folder, "fit.rds").read_bytes()


if __name__ == "__main__":
    warnings.simplefilter("ignore", ncv.NcvregWarning)
    stored = {
        name: {
            "pickle": pickle.dumps(result),
            "file": as_file(result) if hasattr(result, "save") else None,
            "new": "none" if new is None else "array" if new is X else list(new),
            # A later version may print in other words.
            "answers": {key: value for key, value in answers(result, new).items() if not key.endswith("repr")},
        }
        for name, (result, new) in results().items()
    }
    Path(sys.argv[1]).write_bytes(lzma.compress(pickle.dumps(stored)))
