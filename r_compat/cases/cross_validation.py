"""Seeded cross-validation."""

import numpy as np

import pyncvreg as ncv

from ..case import Case
from .paths import r_call


def cv_case(name, data, family, seed=1, **options):
    cox = family == "cox"
    extra = "auc = AUC(cv)" if cox else "bias = cv$Bias, pe = cv$pe, sigma = s$sigma"
    r = f"""
        set.seed({seed})
        cv <- {r_call("cv.", family, {**options, "returnY": True})}
        s <- summary(cv)
        list(fold = cv$fold, lambda = cv$lambda, cve = cv$cve, cvse = cv$cvse, best = cv$cve[cv$min],
             null_dev = cv$null.dev, Y = cv$Y[1:3, ], r_squared = s$r.squared, snr = s$snr, {extra})"""

    def python(X, y, **_):
        cross_validate, kind = (ncv.cv_ncvsurv, {}) if cox else (ncv.cv_ncvreg, {"family": family})
        cv = cross_validate(X, y, seed=seed, return_y=True, **kind, **options)
        summary = cv.summary()
        extra = {"auc": ncv.auc(cv)} if cox else {"bias": cv.bias, "pe": cv.pe, "sigma": summary.sigma}
        curve = {"fold": cv.fold, "lambda": cv.lambda_, "cve": cv.cve, "cvse": cv.cvse, "best": cv.cve[cv.min]}
        return {
            **curve,
            "null_dev": cv.null_dev,
            "Y": cv.Y[:3],
            "r_squared": summary.r_squared,
            "snr": summary.snr,
            **extra,
        }

    return Case(f"cv-{name}", data, r, python)


def chosen_model(X, y, **_):
    cv = ncv.cv_ncvreg(X, y, seed=1)
    return {
        "lambda_min": cv.lambda_min,
        "coef": cv.coef(),
        "nvars": cv.predict(type="nvars"),
        "fitted": cv.predict(X[:5]),
    }


CHOSEN_MODEL = """
    set.seed(1)
    cv <- cv.ncvreg(X, y)
    list(lambda_min = cv$lambda.min, coef = coef(cv), nvars = predict(cv, type = "nvars"),
         fitted = predict(cv, X[1:5, ]))"""

CASES = [
    cv_case("gaussian", "gaussian-tall", "gaussian"),
    cv_case("gaussian-wide", "gaussian-wide", "gaussian", seed=2, penalty="SCAD", nfolds=5),
    cv_case("gaussian-dfmax", "gaussian-wide", "gaussian", dfmax=8),
    cv_case("gaussian-leave-one-out", "gaussian-tall", "gaussian", nfolds=120, nlambda=10),
    cv_case("gaussian-given-folds", "gaussian-correlated", "gaussian", fold=[1, 2, 3, 3] * 20, alpha=0.5),
    cv_case("binomial", "binomial-tall", "binomial", seed=-7),
    cv_case("binomial-wide", "binomial-wide", "binomial", penalty="lasso"),
    cv_case("poisson", "poisson-tall", "poisson", penalty="SCAD"),
    cv_case("cox", "sorted-cox", "cox"),
    cv_case("cox-bootstrap", "sorted-Lung", "cox", se="bootstrap", penalty="lasso"),
    cv_case("Lung", "sorted-Lung", "cox"),
    cv_case("Prostate", "Prostate", "gaussian"),
    cv_case("Heart", "Heart", "binomial"),
    cv_case("leukemia", "leukemia", "binomial", seed=3, gamma=20),
    cv_case("rat", "rat", "gaussian"),
    Case("cv-rat-chosen", "rat", CHOSEN_MODEL, chosen_model),
    Case("cv-Prostate-chosen", "Prostate", CHOSEN_MODEL, chosen_model),
    Case(
        "cv-assign-fold",
        "binomial-tall",
        """list(two = assign_fold(y, 7, seed = 3), many = assign_fold(1:41, 7, seed = 2147483647),
                long = assign_fold(1:70000, 10, seed = 0)[1:200])""",
        lambda y, **_: {
            "two": ncv.assign_fold(y, 7, seed=3),
            "many": ncv.assign_fold(np.arange(41), 7, seed=2147483647),
            "long": ncv.assign_fold(np.arange(70000), 10, seed=0)[:200],
        },
    ),
]
