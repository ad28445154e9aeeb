"""Results of every kind, and what they answer. Run on a release, it stores them for later versions to open:

PYTHONPATH=<a checkout of the release> python tests/fit/released.py tests/fit/samples/<its commit>.pickle.xz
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
from pyncvreg.sklearn import NCVClassifier, NCVClassifierCV, NCVRegressor, NCVRegressorCV

_rng = np.random.default_rng(0)
X = _rng.standard_normal((40, 3))
Y = X @ [1.0, -1.0, 0.0] + _rng.standard_normal(40)
FRAME = pd.DataFrame(X, columns=list("abc")).assign(site=list("uvwu") * 10, sick=X[:, 0] + X[:, 2] > 0)
LABELS, COUNTS = np.where(Y > 0, "yes", "no"), np.round(np.exp(Y / 2))
TIMES = np.column_stack([np.ceil(3 * np.exp(-Y / 2)), _rng.random(40) < 0.8])
SHORT = {"nlambda": 6, "lambda_min": 0.1}


def results():
    """Each with the X that it takes."""
    weights, r_file = np.arange(40) % 3, Path(__file__).parents[1] / "files/samples/r-cv.rds"
    return {
        "linear": (ncv.ncvreg(X, Y, **SHORT), X),
        "frame": (ncv.ncvreg(FRAME, Y, penalty="SCAD", weights=weights, **SHORT), FRAME),
        "sparse": (ncv.ncvreg(scipy.sparse.csc_array(X), Y, alpha=0.5, **SHORT), X),
        "without X": (ncv.ncvreg(X, COUNTS, family="poisson", return_x=False, **SHORT), X),
        "sqrt": (ncv.ncvreg(X, Y, family="sqrt", lambda_="pivotal"), X),
        "cox": (ncv.ncvsurv(FRAME, TIMES, ties="efron", **SHORT), FRAME),
        "cv": (ncv.cv_ncvreg(X, LABELS, family="binomial", measure="auc", nfolds=3, seed=1, **SHORT), X),
        "cox cv": (ncv.cv_ncvsurv(X, TIMES, ties="breslow", nfolds=3, seed=1, **SHORT), X),
        "from R": (ncv.load(r_file), None),
        "regressor": (NCVRegressor().fit(FRAME[list("abc")], Y), FRAME[list("abc")]),
        "classifier": (NCVClassifier().fit(X, LABELS), X),
        "regressor cv": (NCVRegressorCV(lambdas=6, cv=3, random_state=1).fit(X, Y), X),
        "classifier cv": (NCVClassifierCV(lambdas=6, cv=3, random_state=1).fit(X, LABELS), X),
        "adaptive": (ncv.adaptive_lasso(X, Y, seed=1, **SHORT), X),
        "gamma": (ncv.tune_gamma(X, Y, gammas=[3, 8], seed=1, **SHORT), X),
        "permuted": (ncv.perm_ncvreg(X, Y, n=2, seed=1, **SHORT), X),
        "direct": (ncv.ncvfit(X, Y, lambda_=0.1), X),
        "std": (ncv.std(FRAME), FRAME),
    }


def answers(result, new):
    if isinstance(result, pd.DataFrame):
        return {"new": ncv.std(result, new).to_numpy()}
    if isinstance(result, ncv.Fit):
        names = "lambda_ beta iter loss converged stop_reason lambda_star y n classes feature_names penalty_factor df"
        found = {name: getattr(result, name) for name in [*names.split(), "linear_predictors"]}
        found |= {"residuals": result.residuals(), "repr": repr(result)}
        return found if new is None else found | {"predict": result.predict(new), "kkt": result.kkt(X=new)}
    if isinstance(result, ncv.CVFit):
        found = {name: getattr(result, name) for name in ("cve", "cvse", "fold", "lambda_1se", "bias", "pe", "Y")}
        return found | answers(result.fit, new) | {"r_squared": result.summary().r_squared}
    if hasattr(result, "fit_"):
        return answers(result.fit_, new) | {"predict": result.predict(new), "gamma": result.get_params()["gamma"]}
    if hasattr(result, "cv") or hasattr(result, "fit"):
        return answers(result.cv if hasattr(result, "cv") else result.fit, new)
    return {"beta": result.beta}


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
            "answers": answers(result, new),
        }
        for name, (result, new) in results().items()
    }
    Path(sys.argv[1]).write_bytes(lzma.compress(pickle.dumps(stored)))
