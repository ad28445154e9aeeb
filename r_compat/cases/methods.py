"""What is done with a fit, and the smaller functions."""

import numpy as np

import pyncvreg as ncv

from ..case import Case, r_arguments
from .paths import fit, r_call


def methods_case(family):
    r = f"""
        fit <- {r_call("", family, {"nlambda": 12})}
        at <- function(type) predict(fit, X[1:8, ], type = type, lambda = 0.07)
        list(coef = coef(fit, lambda = 0.07), which = coef(fit, which = c(2, 5)), link = at("link"),
             response = at("response"), nvars = at("nvars"), vars = names(at("vars")),
             class = if ("{family}" == "binomial") at("class"), X = fit$X[1:3, ],
             linear_predictors = fit$linear.predictors[1:8, ], residuals = residuals(fit)[1:8, ],
             between = residuals(fit, lambda = 0.07), reml = if ("{family}" == "gaussian") logLik(fit, REML = TRUE))"""

    def python(X, y, **_):
        path = fit(X, y, family, nlambda=12)
        predictions = {
            kind: path.predict(X[:8], type=kind, lambda_=0.07) for kind in ("link", "response", "nvars", "vars")
        }
        return {
            **predictions,
            "coef": path.coef(lambda_=0.07),
            "which": path.coef(which=[1, 4]),
            "class": path.predict(X[:8], type="class", lambda_=0.07) if family == "binomial" else None,
            "X": path.X[:3],
            "linear_predictors": path.linear_predictors[:8],
            "residuals": path.residuals()[:8],
            "between": path.residuals(lambda_=0.07),
            "reml": path.loglik(reml=True) if family == "gaussian" else None,
        }

    return Case(f"methods-{family}", f"{family}-tall", r, python)


def curves_case(data, times):
    r = f"""
        fit <- ncvsurv(X, y, nlambda = 12)
        at <- function(type) predict(fit, X[c(5, 50, 100), ], type = type, lambda = 0.07)
        curves <- function(type) t(sapply(at(type), function(curve) curve(c({", ".join(map(str, times))}))))
        list(link = at("link"), response = at("response"), survival = curves("survival"), hazard = curves("hazard"),
             median = at("median"), medians = predict(fit, X, type = "median"), order = fit$order - 1,
             linear_predictors = fit$linear.predictors[1:8, ])"""

    def python(X, y):
        path = ncv.ncvsurv(X, y, nlambda=12)
        kinds = ("link", "response", "survival", "hazard", "median")
        at = {kind: path.predict(X[[4, 49, 99]], type=kind, lambda_=0.07) for kind in kinds}
        return {
            **at,
            "survival": at["survival"](times),
            "hazard": at["hazard"](times),
            "medians": path.predict(X, type="median"),
            "order": path.order,
            "linear_predictors": path.linear_predictors[:8],
        }

    return Case(f"methods-curves-{data}", data, r, python)


def ncvfit_case(name, data, **options):
    r = f"""
        fit <- ncvfit(cbind(1, X), y{r_arguments(options)})
        list(beta = fit$beta, iter = fit$iter, loss = fit$loss, resid = fit$resid)"""

    def python(X, y, **_):
        direct = ncv.ncvfit(np.column_stack([np.ones(len(y)), X]), y, **options)
        return {"beta": direct.beta, "iter": direct.iter, "loss": direct.loss, "resid": direct.resid}

    return Case(f"ncvfit-{name}", data, r, python)


def standardize(X, **_):
    S = ncv.std(X[:100])
    return {"S": S[:5], "center": S.center, "scale": S.scale, "new": ncv.std(S, X[100:])}


def expand(X, y):
    # The first factor's indicators are complementary, and rounding splits a coefficient between such columns.
    path, other = ncv.ncvreg(X, y, penalty="lasso", alpha=0.5), ncv.std(X[["stage", "smoker", "dose"]])
    return {"names": path.feature_names, "beta": path.beta, "other_names": list(other.columns), "other": other[:5]}


def refit_standardized(X, y, **_):
    path = ncv.ncvreg(ncv.std(X), y, nlambda=12)
    again = ncv.ncvreg(ncv.ncvreg(X, y, nlambda=12).X, y, nlambda=12)
    return {"beta": path.beta, "again": again.beta, "se": ncv.intervals(path, 0.1).SE}


def abbreviated(X, y, **_):
    cv = ncv.cv_ncvreg(X, y, family="b", penalty="S", nlambda=12, seed=1)
    return {kind: cv.predict(X[:8], type=kind) for kind in ("coef", "r", "cl", "n")}


CASES = [
    *map(methods_case, ("gaussian", "binomial", "poisson")),
    curves_case("sorted-Lung", [-1, 0, 1, 7.5, 80, 200, 999, 1000]),
    curves_case("sorted-cox", [0, 0.1, 0.5, 2, 100]),
    ncvfit_case("default", "gaussian-tall", lambda_=0.1, penalty_factor=[0] + [1] * 12),
    ncvfit_case("ridge", "gaussian-tall", lambda_=0.2, alpha=0.5, penalty="SCAD"),
    ncvfit_case("init", "gaussian-correlated", lambda_=0.05, init=[0.5, 0, -0.1, 0.2] * 6 + [0, 1], max_iter=20000),
    ncvfit_case("wide-init", "gaussian-wide", lambda_=0.5, penalty="lasso", init=[1, 0.3, -0.2] + [0] * 298),
    ncvfit_case("max-iter", "gaussian-correlated", lambda_=0.01, max_iter=25),
    Case(
        "methods-std",
        "gaussian-tall",
        """S <- std(X[1:100, ])
           list(S = S[1:5, ], center = attr(S, "center"), scale = attr(S, "scale"), new = std(S, X[101:120, ]))""",
        standardize,
    ),
    Case(
        "methods-std-as-x",
        "gaussian-tall",
        """fit <- ncvreg(std(X), y, nlambda = 12)
           list(beta = fit$beta, again = ncvreg(ncvreg(X, y, nlambda = 12)$X, y, nlambda = 12)$beta,
                se = intervals(fit, 0.1)$SE)""",
        refit_standardized,
    ),
    Case(
        "methods-abbreviations",
        "binomial-tall",
        """set.seed(1); cv <- cv.ncvreg(X, y, family = "b", penalty = "S", nlambda = 12)
           sapply(c("coef", "r", "cl", "n"), function(type) predict(cv, X[1:8, ], type = type), simplify = FALSE)""",
        abbreviated,
    ),
    Case(
        "methods-data-frame",
        "frame",
        """fit <- ncvreg(X, y, penalty = "lasso", alpha = 0.5)
           other <- std(X[c("stage", "smoker", "dose")])
           list(names = rownames(fit$beta)[-1], beta = fit$beta, other_names = colnames(other),
                other = other[1:5, ])""",
        expand,
    ),
]
