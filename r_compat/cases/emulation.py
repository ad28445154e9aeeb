"""`emulate_r=True`, on rows that are not sorted and columns that are not centered."""

import numpy as np

import pyncvreg as ncv

from ..case import Case, r_arguments

TIMES = [0, 0.05, 0.3, 1, 2.5, 30, 80, 411, 5000]


def cv_case(name, data, shift=0, **options):
    r = f"""
        set.seed(3)
        cv <- cv.ncvsurv(X + {shift}, y, returnY = TRUE{r_arguments(options)})
        kept <- seq_along(cv$lambda)
        list(fold = cv$fold, lambda = cv$lambda, cve = cv$cve, cvse = cv$cvse, lambda_min = cv$lambda.min,
             null_dev = cv$null.dev, Y = cv$Y[1:3, kept], auc = AUC(cv)[kept], coef = coef(cv))"""

    def python(X, y, **_):
        cv = ncv.cv_ncvsurv(X + shift, y, seed=3, return_y=True, emulate_r=True, **options)
        names = ("fold", "cve", "cvse", "lambda_min", "null_dev")
        others = {"lambda": cv.lambda_, "Y": cv.Y[:3], "auc": ncv.auc(cv), "coef": cv.coef()}
        return {name: getattr(cv, name) for name in names} | others

    return Case(f"emulation-cv-{name}", data, r, python)


def curves_case(data):
    r = f"""
        fit <- ncvsurv(X, y, nlambda = 12)
        at <- function(type) predict(fit, X[c(5, 50, 70), ], type = type, lambda = 0.07)
        curves <- function(type) t(sapply(at(type), function(curve) curve(c({", ".join(map(str, TIMES))}))))
        list(survival = curves("survival"), hazard = curves("hazard"), median = at("median"),
             medians = predict(fit, X, type = "median"))"""

    def python(X, y, **_):
        fit, rows = ncv.ncvsurv(X, y, nlambda=12), np.asarray(X)[[4, 49, 69]]
        at = {kind: fit.predict(rows, type=kind, lambda_=0.07, emulate_r=True) for kind in ("survival", "hazard")}
        return {
            **{kind: curves(TIMES) for kind, curves in at.items()},
            "median": fit.predict(rows, type="median", lambda_=0.07, emulate_r=True),
            "medians": fit.predict(X, type="median", emulate_r=True),
        }

    return Case(f"emulation-curves-{data}", data, r, python)


CASES = [
    cv_case("Lung", "Lung"),
    cv_case("bootstrap", "Lung", se="bootstrap", penalty="lasso", nlambda=20),
    cv_case("given-folds", "cox-tall", fold=[1, 2, 3, 3] * 30, penalty="SCAD", alpha=0.5, nlambda=20),
    cv_case("early-stop", "cox-wide", nfolds=5, dfmax=8),
    cv_case("overflow", "cox-tall", shift=1000, nlambda=20),
    curves_case("Lung"),
    curves_case("cox-tall"),
]
