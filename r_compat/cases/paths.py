"""Whole paths, at the default tolerance, nonconvex regions included."""

import itertools

import numpy as np

import pyncvreg as ncv

from ..case import Case, r_arguments
from ..datasets import FAMILIES, SHAPES

# What only the tolerance lets in at the first lambda is zero here, so R's fit is compared without it.
WITHOUT_NOISE = """
        slopes <- tail(seq_len(nrow(fit$beta)), ncol(X))
        noise <- fit$penalty.factor > 0 & abs(fit$beta[slopes, 1]) * apply(X, 2, sd) < 0.01
        fit$beta[slopes[noise], 1] <- 0"""


def r_call(prefix, family, options):
    if family == "cox":
        return f"{prefix}ncvsurv(X, y{r_arguments(options)})"
    return f"{prefix}ncvreg(X, y{r_arguments({'family': family, **options})})"


def fit(X, y, family, **options):
    return ncv.ncvsurv(X, y, **options) if family == "cox" else ncv.ncvreg(X, y, family=family, **options)


def path_case(name, data, family, **options):
    # R doubles the first loss of a binomial or Poisson path that starts at the null model.
    doubled = (
        family in ("binomial", "poisson") and "lambda_" not in options and 0 not in options.get("penalty_factor", [])
    )
    r = f"""
        fit <- {r_call("", family, options)}{WITHOUT_NOISE * (family == "cox" and "penalty_factor" in options)}
        if ({str(doubled).upper()}) fit$loss[1] <- fit$loss[1] / 2
        # Rounding decides the last solution of a binomial path that ran out of iterations.
        unsure <- "{family}" == "binomial" && sum(fit$iter) == {options.get("max_iter", 10000)}
        sure <- seq_len(length(fit$lambda) - unsure)
        list(lambda = fit$lambda, iter = fit$iter, convex_min = fit$convex.min - 1, beta = fit$beta[, sure],
             loss = fit$loss[sure], loglik = logLik(fit)[sure], aic = AIC(fit)[sure], bic = BIC(fit)[sure])"""

    def python(X, y, **_):
        path = fit(X, y, family, **options)
        sure = slice(-1 if family == "binomial" and path.iter.sum() == options.get("max_iter", 10000) else None)
        criteria = {"loss": path.loss, "loglik": path.loglik(), "aic": path.aic(), "bic": path.bic()}
        exact = {"lambda": path.lambda_, "iter": path.iter, "convex_min": path.convex_min}
        return {**exact, "beta": path.beta[:, sure], **{name: values[sure] for name, values in criteria.items()}}

    return Case(f"path-{name}", data, r, python)


SOME_UNPENALIZED = [0, 1, 2, 0, 0.5, 1, 1, 1, np.inf, 1, 3, 1]
VARIATIONS = {
    "alpha": ("correlated", {"alpha": 0.4}),
    "alpha-wide": ("wide", {"alpha": 0.7, "penalty": "SCAD", "nlambda": 40}),
    "factors": ("tall", {"penalty_factor": SOME_UNPENALIZED}),
    "factors-alpha": ("tall", {"penalty_factor": SOME_UNPENALIZED, "alpha": 0.5, "penalty": "SCAD"}),
    "grid": ("tall", {"lambda_": [0.02, 2.0, 0.2, 0.1, 0.05, 0.0]}),
    "to-zero": ("tall", {"lambda_min": 0, "nlambda": 20}),
    "dfmax": ("wide", {"dfmax": 5}),
    "max-iter": ("correlated", {"max_iter": 150}),
    "gamma": ("wide", {"gamma": 10, "lambda_min": 0.2}),
    "eps": ("tall", {"eps": 1e-8, "gamma": 1.5}),
}
REAL = {
    "Prostate": "gaussian",
    "rat": "gaussian",
    "riboflavin": "gaussian",
    "Heart": "binomial",
    "leukemia": "binomial",
    "Lung": "cox",
    "beer": "cox",
}

CASES = [
    *(
        path_case(f"{family}-{shape}-{penalty}", f"{family}-{shape}", family, penalty=penalty)
        for family, shape, penalty in itertools.product(FAMILIES, SHAPES, ("MCP", "SCAD", "lasso"))
    ),
    *(
        path_case(f"{family}-{name}", f"{family}-{shape}", family, **options)
        for family in FAMILIES
        for name, (shape, options) in VARIATIONS.items()
    ),
    *(
        path_case(f"{data}-{penalty}", data, family, penalty=penalty)
        for (data, family), penalty in itertools.product(REAL.items(), ("MCP", "SCAD", "lasso"))
    ),
    path_case("binomial-saturated", "binomial-wide", "binomial", penalty="lasso", lambda_min=0.0005),
    path_case("poisson-saturated", "poisson-wide", "poisson", penalty="lasso", lambda_min=0.001, max_iter=100_000),
    path_case("gaussian-more-active-than-gram", "gaussian-wide", "gaussian", alpha=0.005, lambda_min=0.001, nlambda=15),
]
