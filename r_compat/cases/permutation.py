"""False discovery rates by permutation.

R's residuals are right only for a standardized X, so R is given one and we are not. R counts the unpenalized columns
as selected, and adds n * mean(y)^2 to a linear model's loss; both are taken off.
"""

import pyncvreg as ncv

from ..case import Case, r_arguments
from .inference import FACTORS

STANDARDIZE = "X <- matrix(std(X), nrow(X))"


def fields(rates, options):
    rate = {} if "penalty_factor" in options else {"mfdr": rates.mfdr}
    return {"ef": rates.ef, "s": rates.s, "loss": rates.loss, **rate}


def r_fields(options, excess_loss="0"):
    unpenalized = options.get("penalty_factor", []).count(0)
    rate = "" if "penalty_factor" in options else ", mfdr = p$mFDR"
    return f"list(ef = p$EF - {unpenalized}, s = p$S - {unpenalized}, loss = p$loss - {excess_loss}{rate})"


def path_case(name, data, **options):
    uncentered = not options.keys() & {"family", "permute"}
    r = f"""
        {STANDARDIZE}
        p <- perm.ncvreg(X, y, N = 4, seed = 7{r_arguments(options)})
        {r_fields(options, "length(y) * mean(y)^2" if uncentered else "0")}"""

    def python(X, y, **_):
        return fields(ncv.perm_ncvreg(X, y, n=4, seed=7, **options), options)

    return Case(f"permutation-{name}", data, r, python)


def permres_case(name, data, lambda_, **options):
    r = f"""
        {STANDARDIZE}
        p <- permres(ncvreg(X, y{r_arguments(options)}), lambda = {lambda_}, seed = 7)
        {r_fields(options)}"""

    def python(X, y, **_):
        return fields(ncv.permres(ncv.ncvreg(X, y, **options), lambda_, seed=7), options)

    return Case(f"permutation-permres-{name}", data, r, python)


def on_noise(X, o, **_):
    return fields(ncv.perm_ncvreg(X, o, permute="residuals", n=4, seed=7, nlambda=30, lambda_min=0.5), {})


CASES = [
    path_case("gaussian", "gaussian-tall"),
    path_case("Prostate", "Prostate"),
    path_case("gaussian-wide", "gaussian-wide", penalty="SCAD"),
    path_case("gaussian-correlated", "gaussian-correlated", penalty="lasso"),
    path_case("gaussian-factors", "gaussian-tall", nlambda=30, **FACTORS),
    path_case("binomial", "binomial-tall", family="binomial", nlambda=30),
    path_case("binomial-wide", "binomial-wide", family="binomial", penalty="lasso", nlambda=30),
    path_case("poisson", "poisson-tall", family="poisson", nlambda=30),
    path_case("residuals", "gaussian-tall", permute="residuals", nlambda=20),
    path_case("residuals-wide", "gaussian-wide", permute="residuals", nlambda=20, penalty="lasso"),
    permres_case("tall", "gaussian-tall", 0.1),
    permres_case("wide", "gaussian-wide", 0.2, penalty="lasso"),
    permres_case("factors", "gaussian-tall", 0.1, **FACTORS),
    Case(
        "permutation-residuals-noise",
        "gaussian-wide",
        f"""{STANDARDIZE}
            p <- perm.ncvreg(X, o, permute = "residuals", N = 4, seed = 7, nlambda = 30, lambda.min = 0.5)
            {r_fields({})}""",
        on_noise,
    ),
]
