import warnings

import pandas as pd
import pytest

import pyncvreg as ncv
from r_compat import saved

CV = {"nlambda": 12, "nfolds": 4, "seed": 1}
OURS = {
    "linear": (ncv.cv_ncvreg, {"penalty": "SCAD", "return_y": True, **CV}),
    "without-x": (ncv.ncvreg, {"nlambda": 12}),
    "short": (ncv.ncvreg, {"nlambda": 12, "max_iter": 40}),
    "dfmax": (ncv.ncvreg, {"nlambda": 12, "dfmax": 4, "convex": False}),
    "unpenalized": (ncv.cv_ncvreg, {"penalty_factor": [0] * 4 + [1] * 6, **CV}),
    "twins": (ncv.cv_ncvreg, {"penalty": "lasso", **CV}),
    "rare": (ncv.cv_ncvreg, {"penalty": "lasso", **CV}),
    "tiny": (ncv.ncvreg, {"nlambda": 12}),
    "nonconvex": (ncv.ncvreg, {"gamma": 1.1, "lambda_": 0.01}),
    "logistic": (ncv.cv_ncvreg, {"family": "binomial", **CV}),
    "unconverged": (ncv.cv_ncvreg, {"family": "binomial", **CV}),
    "counts": (ncv.ncvreg, {"family": "poisson"}),
    "cox": (ncv.cv_ncvsurv, CV),
    "cox-prepared": (ncv.cv_ncvsurv, CV),
    "cox-status": (ncv.ncvsurv, {"nlambda": 12}),
    "cox-minima": (ncv.ncvsurv, {"nlambda": 25, "lambda_min": 0.03}),
}


@pytest.fixture
def ours():
    """Our side of one of R's saved calls, with other options, or with `data` applied to X and y."""

    def fit(name, data=lambda X, y: (X, y), **changes):
        (fitter, options), (X, y) = OURS[name], saved.data(saved.CALLS[name][0])
        X = pd.DataFrame(X, columns=list("abcdefghij")) if name == "linear" else X
        with warnings.catch_warnings(action="ignore", category=ncv.NcvregWarning):
            return fitter(*data(X, y), **options | changes)

    return fit
