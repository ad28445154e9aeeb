"""solver="ssn" at lambda 0 and its default tolerance, against glm and coxph."""

import numpy as np

import pyncvreg as ncv

from ..case import Case
from .strata import cohort, r_cohort


def glm_case(family, stretch):
    """A stretched offset takes linear predictors past 10, where R's ncvreg rounds probabilities and glm does not."""
    r = f"""
        fit <- glm(y ~ X, family = {family}, weights = ceiling(w), offset = {stretch} * o, epsilon = 1e-15)
        list(beta = coef(fit))"""

    def python(X, y, w, o):
        given = {"weights": np.ceil(w), "offset": stretch * o}
        return {"beta": ncv.ncvreg(X, y, family=family, solver="ssn", lambda_=0, warn=False, **given).beta}

    return Case(f"newton-glm-{family}-{stretch}", f"{family}-tall", r, python, (), 1e-9)


def coxph_case(ties, elaborate):
    r = f"""{r_cohort(elaborate, elaborate)}
        fit <- coxph(outcome ~ X + offset(o) + strata(site), weights = w, ties = "{ties}", robust = FALSE, eps = 1e-11)
        list(beta = coef(fit), loglik = fit$loglik[2])"""

    def python(X, y, w, o):
        y, design = cohort(y, elaborate, elaborate)
        path = ncv.ncvsurv(X, y, solver="ssn", lambda_=0, ties=ties, weights=w, offset=o, warn=False, **design)
        return {"beta": path.beta, "loglik": path.loglik()}

    return Case(f"newton-coxph-{ties}{'-strata-entry' * elaborate}", "cox-tall", r, python, ("survival",), 1e-9)


CASES = [
    glm_case("binomial", 1),
    glm_case("binomial", 12),
    glm_case("poisson", 1),
    *(coxph_case(ties, elaborate) for ties in ("breslow", "efron") for elaborate in (False, True)),
]
