"""Formulas against model.matrix, on the fitted rows and on new ones, and against ncvreg and coxph."""

import numpy as np

import pyncvreg as ncv
from pyncvreg._arguments.keywords import defaults_of
from pyncvreg._fit.fitting import check_request

from ..case import Case, r_literal

# icuSetCollate gives the order of an English locale wherever R runs.
MATRICES = """
    function(text, fitted, new) {
        icuSetCollate(locale = "en_US"); on.exit(icuSetCollate(locale = "default"))
        frame <- model.frame(as.formula(text), fitted); terms <- terms(frame)
        X <- model.matrix(terms, frame); kept <- attr(X, "assign") > 0
        later <- model.matrix(terms, model.frame(terms, new, xlev = .getXlevels(terms, frame)))
        list(names = colnames(X)[kept], terms = attr(terms, "term.labels")[attr(X, "assign")],
             fitted = X[, kept], new = later[, kept], intercept = attr(terms, "intercept"))
    }"""
DESIGNS = {
    "mixed": "y ~ a * site + bs(b, df=4) + I(c^2)",
    "dot": "y ~ . - count - time + a:smoker",
    "dot-squared": "log(time) ~ (. - y - entry - status - count - dose.mg - stage - c)^2",
    "order": "y ~ b:a + site:c:a + c + (a + b + site)^2 - b",
    "no-margins": "y ~ site:arm + a:smoker + b:stage",
    "partial-margins": "y ~ a:b + a:site + arm + arm:smoker",
    "no-intercept": "y ~ 0 + a + stage * smoker + site",
    "nested": "y ~ site/a + (b + c) %in% arm + (smoker + a)/stage",
    "names": "y ~ `HLA-A` * dose.mg + log(`HLA-A` + 10) + I(1e5*a) + I(b/.0001) + I(-c**2 %% 2)",
    "logicals": "y ~ (count == 2) + I(a > 0 & !smoker | site != 'lung') + I(count %in% 1:2):b + I(stage >= 'II')",
    "factors": "y ~ factor(count > 1) + relevel(arm, ref='low') + ordered(status) + as.factor(site):a",
    "labels": "y ~ factor(status, levels=c(1, 0), labels=c('dead', 'alive')) + ifelse(a > 0, 'up', 'Down')",
    "cut": "y ~ cut(a, c(-Inf, -0.25, 1/3, Inf)) + cut(count, c(0, 2, 1000), right=FALSE, include.lowest=TRUE)",
    "functions": "y ~ sqrt(b) + exp(a) + log2(b) + log10(b) + log1p(b) + log(b, 3) + abs(c) + pmin(a, c, 1) + scale(c)",
    "branches": "y ~ ifelse(a > 0, 2 * log(a), -sqrt(-a)) + ifelse(smoker, ifelse(c < 0, 0, c^0.5), count > 1)",
    "poly": "y ~ poly(a, 4) * smoker + poly(b, degree=2, raw=TRUE) + poly(c, 1)",
    "bs": "y ~ bs(a, 7) + bs(b, degree=1, knots=c(1, 2)) + bs(c, df=5, intercept=T, Boundary.knots=c(-1, 1))",
    "ns": "y ~ ns(a, 4):site + ns(b, df=1) + splines::ns(c, knots=quantile(c, c(.3, .6)), intercept=TRUE)",
    "tied-knots": "y ~ ns(pmax(a, 0), df=3) + ns(pmin(c, 0), df=5) + bs(pmax(pmin(a, 0.3), -0.3), df=6)",
}


def matrices(text, fitted, new):
    """What MATRICES gives."""
    request = check_request(text, fitted, {**defaults_of(ncv.ncvreg), "warn": False})
    features, every = request.data.features, np.arange(request.data.features.count)
    return {
        "names": features.names,
        "terms": features.terms(),
        "fitted": request.data.matrix.columns(every),
        "new": features.read(new).columns(every),
        "intercept": request.options.intercept,
    }


def design_case(name, text):
    r = f"({MATRICES})({r_literal(text)}, fitted, new)"
    return Case(f"formula-{name}", "study", r, lambda fitted, new: matrices(text, fitted, new), ("splines",))


def fit_case(family, text):
    r = f"""frame <- model.frame({text}, fitted); terms <- terms(frame)
        fit <- ncvreg(model.matrix(terms, frame)[, -1], model.response(frame), family = "{family}", nlambda = 10,
                      lambda.min = 0.1)
        list(names = rownames(fit$beta), beta = fit$beta, new = predict(fit, model.matrix(terms, new)[, -1]))"""

    def python(fitted, new):
        fit = ncv.ncvreg(text, fitted, family=family, nlambda=10, lambda_min=0.1)
        return {"names": fit.coef().index.tolist(), "beta": fit.beta, "new": fit.predict(new)}

    return Case(f"formula-ncvreg-{family}", "study", r, python, ("ncvreg", "splines"))


def unpenalized_case(name, text, r_call, fitter, **options):
    r = f"fit <- {r_call.format(text)}; list(names = names(coef(fit)), beta = coef(fit), new = eta(fit))"
    eta = 'predict(fit, new, reference = "zero")' if fitter is ncv.ncvsurv else "predict(fit, new)"

    def python(fitted, new):
        fit = fitter(text, fitted, penalty="lasso", lambda_=[0.1, 0], eps=1e-12, max_iter=100_000, **options)
        return {"names": fit.coef().index.tolist(), "beta": fit.beta[:, 1], "new": fit.predict(new, which=1)}

    return Case(f"formula-{name}", "study", r.replace("eta(fit)", eta), python, ("survival", "splines"), 1e-6)


COX = {
    "strata": "Surv(time, status == 1) ~ a + ns(b, 2) + smoker + strata(site)",
    "entry": "Surv(entry, time, status + 1) ~ a * smoker + strata(site, count > 1)",
    "cluster": "Surv(time, status) ~ a + b + cluster(count)",
    "interaction": "Surv(time, event = status) ~ a * strata(site) + b:strata(smoker)",
}
CASES = [
    *(design_case(name, text) for name, text in DESIGNS.items()),
    fit_case("gaussian", DESIGNS["mixed"]),
    fit_case("binomial", "status ~ ns(a, 3) + stage + site * smoker"),
    unpenalized_case(
        "glm-offsets",
        "count ~ a + site + offset(log(b)) + offset(c/9)",
        "glm({}, poisson, fitted)",
        ncv.ncvreg,
        family="poisson",
    ),
    *(unpenalized_case(f"coxph-{name}", text, "coxph({}, fitted)", ncv.ncvsurv) for name, text in COX.items()),
]
