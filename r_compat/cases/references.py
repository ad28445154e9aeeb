"""What R's ncvreg lacks or gets wrong, against glmnet, glm and coxph."""

import itertools

import numpy as np

import pyncvreg as ncv

from ..case import Case, r_arguments
from ..datasets import FAMILIES
from .paths import fit

TIGHT = {"eps": 1e-12, "max_iter": 10**6}
LAMBDAS = [0.3, 0.1, 0.03, 0.01]
VARIATIONS = {
    "plain": {},
    "weights": {"weights": "w"},
    "offset": {"offset": "o"},
    "raw-scale": {"standardize": False},
    "no-intercept": {"intercept": False},
    "everything": {"weights": "w", "offset": "o", "standardize": False, "intercept": False},
}


def glmnet_arguments(family):
    """glmnet's default for ties is to change to Efron's rule, so the rule is named."""
    given = r_arguments({"family": family, "lambda_": LAMBDAS})
    return f'{given}, cox.ties = "breslow", control = list(thresh = 1e-24, maxit = 1e7)'


def glmnet_case(family, name, options):
    options = {key: value for key, value in options.items() if family != "cox" or key != "intercept"}
    vectors = {key: value for key, value in options.items() if isinstance(value, str)}
    flags = {key: value for key, value in options.items() if key not in vectors}
    r = f"""
        if ("{family}" == "cox") colnames(y) <- c("time", "status")
        fit <- glmnet(X, y{glmnet_arguments(family)}{r_arguments(flags)}
                      {"".join(f", {key} = {value}" for key, value in vectors.items())})
        list(beta = as.matrix(coef(fit)))"""

    def python(X, y, **data):
        given = {key: data[value] for key, value in vectors.items()}
        return {"beta": fit(X, y, family, penalty="lasso", lambda_=LAMBDAS, **TIGHT, **flags, **given).beta}

    return Case(f"glmnet-{family}-{name}", f"{family}-tall", r, python, ("glmnet",), 1e-6)


def glm_case(family, intercept):
    r = f"""
        w <- ceiling(w)
        fit <- glm(y ~ X{"" if intercept else " - 1"}, family = {family}, weights = w, offset = o, epsilon = 1e-14)
        rows <- rep(seq_along(y), w)
        repeated <- update(fit, data = list(X = X[rows, ], y = y[rows], o = o[rows]), weights = NULL)
        list(beta = coef(fit), residuals = residuals(fit), fitted = fitted(fit),
             aic = AIC(repeated), bic = BIC(repeated))"""

    def python(X, y, w, o):
        path = fit(X, y, family, lambda_=0, weights=np.ceil(w), offset=o, intercept=intercept, **TIGHT)
        return {
            "beta": path.beta[0 if intercept else 1 :],
            "residuals": path.residuals(),
            "fitted": path.predict(X, type="response", offset=o),
            "aic": path.aic(),
            "bic": path.bic(),
        }

    return Case(f"glm-{family}{'' if intercept else '-no-intercept'}", f"{family}-tall", r, python, ("stats",), 1e-7)


def coxph_case(ties, weighted):
    times = [0.5, 1, 2, 3]
    r = f"""
        time <- pmin(ceiling(4 * y[, 1]) / 2, 4)
        if (!{str(weighted).upper()}) {{ w[] <- 1; o[] <- 0 }}
        fit <- coxph(Surv(time, y[, 2]) ~ X + offset(o), weights = w, ties = "{ties}", robust = FALSE, eps = 1e-11)
        curves <- survfit(fit, newdata = data.frame(X = I(X[1:3, ]), o = o[1:3]), stype = 1)
        list(beta = coef(fit), loglik = fit$loglik[2], residuals = residuals(fit, "deviance") * sqrt(w),
             survival = t(summary(curves, times = c({", ".join(map(str, times))}))$surv))"""

    def python(X, y, w, o):
        y = np.column_stack([np.minimum(np.ceil(4 * y[:, 0]) / 2, 4), y[:, 1]])
        given = {"weights": w, "offset": o} if weighted else {}
        path = ncv.ncvsurv(X, y, lambda_=0, ties=ties, **given, **TIGHT)
        curves = path.predict(X[:3], type="survival", offset=o[:3] if weighted else None)
        return {"beta": path.beta, "loglik": path.loglik(), "residuals": path.residuals(), "survival": curves(times)}

    return Case(f"coxph-{ties}{'-weighted' * weighted}", "cox-tall", r, python, ("survival",), 1e-7)


def null_model_case(family):
    def python(X, y, **_):
        return {"loglik": fit(X, y, family).loglik()[0]}

    r = f"list(loglik = logLik(glm(y ~ 1, family = {family}, epsilon = 1e-14)))"
    return Case(f"glm-{family}-null", f"{family}-tall", r, python, ("stats",))


def concordance(X, y, w, **_):
    y = np.column_stack([np.ceil(4 * y[:, 0]), y[:, 1]])
    cv = ncv.cv_ncvsurv(X, y, weights=w, ties="breslow", lambda_=[10.0], seed=1)
    cv.Y = np.round(X[:, :2])
    return {"concordance": ncv.auc(cv)}


CASES = [
    *(
        glmnet_case(family, name, options)
        for family, (name, options) in itertools.product(FAMILIES, VARIATIONS.items())
        if (family, name) != ("cox", "no-intercept")
    ),
    *itertools.starmap(glm_case, itertools.product(FAMILIES[:3], (True, False))),
    *map(null_model_case, FAMILIES[:3]),
    *itertools.starmap(coxph_case, itertools.product(("breslow", "efron"), (False, True))),
    Case(
        "coxph-concordance",
        "cox-tall",
        """list(concordance = sapply(1:2, function(j)
               concordance(Surv(ceiling(4 * y[, 1]), y[, 2]) ~ round(X[, j]),
                           weights = w, reverse = TRUE)$concordance))""",
        concordance,
        ("survival",),
    ),
]
