"""Cox models with strata and delayed entry, against coxph and glmnet; and the baseline curve, against ncvreg."""

import itertools

import numpy as np

import pyncvreg as ncv

from ..case import Case, r_arguments, r_literal
from .references import LAMBDAS, TIGHT

DESIGNS = {"strata": (True, False), "entry": (False, True), "both": (True, True)}
TIMES = [0.25, 0.5, 1, 1.5]


def r_cohort(stratified, delayed):
    """Times are tied with each other and with times of entry."""
    return f"""
        row <- seq_len(nrow(X)) - 1
        time <- pmin(ceiling(8 * y[, 1]) / 8, 3)
        site <- {"row %% 3" if stratified else "0 * row"}
        start <- floor(time * (row %% 4) * 2) / 8
        outcome <- Surv({"start, " * delayed}time, y[, 2])"""


def cohort(y, stratified, delayed):
    row, time = np.arange(len(y)), np.minimum(np.ceil(8 * y[:, 0]) / 8, 3)
    strata, entry = row % 3 if stratified else None, np.floor(time * (row % 4) * 2) / 8 if delayed else None
    return np.column_stack([time, y[:, 1]]), {"strata": strata, "entry": entry}


def coxph_case(name, ties, weighted):
    r = f"""{r_cohort(*DESIGNS[name])}
        if (!{r_literal(weighted)}) {{ w[] <- 1; o[] <- 0 }}
        fit <- coxph(outcome ~ X + offset(o) + strata(site), weights = w, ties = "{ties}", robust = FALSE, eps = 1e-11)
        list(beta = coef(fit), loglik = fit$loglik[2], residuals = residuals(fit, "deviance") * sqrt(w))"""

    def python(X, y, w, o):
        y, design = cohort(y, *DESIGNS[name])
        given = {"weights": w, "offset": o} if weighted else {}
        path = ncv.ncvsurv(X, y, lambda_=0, ties=ties, **design, **given, **TIGHT)
        return {"beta": path.beta, "loglik": path.loglik(), "residuals": path.residuals()}

    return Case(f"strata-coxph-{name}-{ties}{'-weighted' * weighted}", "cox-tall", r, python, ("survival",), 1e-7)


def curves_case(name):
    r = f"""{r_cohort(*DESIGNS[name])}
        fit <- coxph(outcome ~ X{" + strata(site)" * DESIGNS[name][0]}, weights = w, robust = FALSE, eps = 1e-11)
        new <- data.frame(site = site[1:3])
        new$X <- X[1:3, ]
        curves <- survfit(fit, newdata = new, stype = 1, se.fit = FALSE)
        list(survival = matrix(summary(curves, times = {r_literal(TIMES)})$surv, 3, byrow = TRUE))"""

    def python(X, y, w, **_):
        y, design = cohort(y, *DESIGNS[name])
        path = ncv.ncvsurv(X, y, lambda_=0, weights=w, **design, **TIGHT)
        strata = None if design["strata"] is None else design["strata"][:3]
        return {"survival": path.predict(X[:3], type="survival", strata=strata)(TIMES)}

    return Case(f"strata-survfit-{name}", "cox-tall", r, python, ("survival",), 1e-7)


def glmnet_case(name, weighted):
    stratified = DESIGNS[name][0]
    r = f"""{r_cohort(*DESIGNS[name])}
        if (!{r_literal(weighted)}) {{ w[] <- 1; o[] <- 0 }}
        glmnet.control(epsnr = 1e-14, mxitnr = 100)
        fit <- glmnet(X, {"stratifySurv(outcome, site)" if stratified else "outcome"}, weights = w, offset = o
                      {r_arguments({"family": "cox", "lambda_": LAMBDAS, "cox.ties": "breslow"})},
                      control = list(thresh = 1e-24, maxit = 1e7))
        glmnet.control(factory = TRUE)
        list(beta = as.matrix(coef(fit)))"""

    def python(X, y, w, o):
        y, design = cohort(y, *DESIGNS[name])
        given = {"weights": w, "offset": o} if weighted else {}
        path = ncv.ncvsurv(X, y, penalty="lasso", lambda_=LAMBDAS, ties="breslow", **design, **given, **TIGHT)
        return {"beta": path.beta}

    return Case(f"strata-glmnet-{name}{'-weighted' * weighted}", "cox-tall", r, python, ("glmnet", "survival"), 1e-6)


def concordance_case(name):
    r = f"""{r_cohort(*DESIGNS[name])}
        list(concordance = sapply(1:2, function(j)
             concordance(outcome ~ round(X[, j]) + strata(site), weights = w, reverse = TRUE)$concordance))"""

    def python(X, y, w, **_):
        y, design = cohort(y, *DESIGNS[name])
        cv = ncv.cv_ncvsurv(X, y, weights=w, lambda_=[10.0], seed=1, **design)
        cv.Y = np.round(X[:, :2])
        return {"concordance": ncv.auc(cv)}

    return Case(f"strata-concordance-{name}", "cox-tall", r, python, ("survival",))


def rounding_case(name, ties):
    """Each time is a difference of two ages, so equal ones differ in their last digits."""
    r = f"""{r_cohort(*DESIGNS[name])}
        outcome <- Surv({"(40.1 + row + 0.8 * start) - (40.1 + row), " * DESIGNS[name][1]}
                        (row / 10 + 0.8 * time) - row / 10, y[, 2])
        fit <- coxph(outcome ~ X + strata(site), ties = "{ties}", eps = 1e-11)
        list(beta = coef(fit), loglik = fit$loglik[2], concordance = fit$concordance[["concordance"]])"""

    def python(X, y, **_):
        (y, design), row = cohort(y, *DESIGNS[name]), np.arange(len(y))
        y[:, 0] = (row / 10 + 0.8 * y[:, 0]) - row / 10
        if design["entry"] is not None:
            design["entry"] = (40.1 + row + 0.8 * design["entry"]) - (40.1 + row)
        path = ncv.ncvsurv(X, y, lambda_=0, ties=ties, **design, **TIGHT)
        concordance = path.score(X, y, measure="concordance", **design)
        return {"beta": path.beta, "loglik": path.loglik(), "concordance": concordance}

    return Case(f"strata-rounding-{name}-{ties}", "cox-tall", r, python, ("survival",), 1e-7)


def baseline(X, y, **_):
    path = ncv.ncvsurv(X, y)
    curves = {kind: path.predict(type=kind, lambda_=0.05)(TIMES) for kind in ("survival", "hazard")}
    return {**curves, "median": path.predict(type="median", lambda_=0.05)}


CASES = [
    *itertools.starmap(coxph_case, itertools.product(DESIGNS, ("breslow", "efron"), (False, True))),
    *map(curves_case, DESIGNS),
    *itertools.starmap(glmnet_case, itertools.product(DESIGNS, (False, True))),
    *map(concordance_case, DESIGNS),
    *itertools.starmap(rounding_case, [("strata", "breslow"), ("both", "efron")]),
    *(
        Case(
            f"baseline-{data}",
            data,
            f"""fit <- ncvsurv(X, y)
            at <- function(type) suppressWarnings(predict(fit, type = type, lambda = 0.05))
            times <- {r_literal(TIMES)}
            list(survival = at("survival")(times), hazard = at("hazard")(times), median = at("median"))""",
            baseline,
        )
        for data in ("sorted-cox", "cox-tall")
    ),
]
