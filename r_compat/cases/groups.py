"""Groups of columns against grpreg, and the multinomial lasso against glmnet."""

import itertools

import numpy as np

import pyncvreg as ncv

from ..case import Case, r_arguments, r_literal
from ..datasets import FAMILIES
from .paths import fit

TIGHT = {"eps": 1e-11, "max_iter": 10**7}
PENALTIES = {"lasso": "grLasso", "MCP": "grMCP", "SCAD": "grSCAD"}
# The groups are not adjacent. A Poisson objective is convex only for a gamma near the largest mean over the average.
LABELS = [3, 1, 1, 2, 3, 3, 4, 2, 5, 3, 1, 5]
GAMMAS = {"gaussian": 3.0, "binomial": 5.0, "poisson": 30.0, "cox": 8.0}


def call_grpreg(family, penalty, options):
    arguments = r_arguments({"penalty": PENALTIES[penalty], **options, **TIGHT})
    return (
        f"grpreg::grpsurv(X, y, g{arguments})"
        if family == "cox"
        else f'grpreg::grpreg(X, y, g, family = "{family}"{arguments})'
    )


def path_case(name, family, penalty, shape="tall", labels=LABELS, prepare=("", lambda X: X), ours=None, **options):
    options = options if penalty == "lasso" else {"gamma": GAMMAS[family], **options}
    r = f"""
        {prepare[0]}
        g <- {r_literal(labels)}
        fit <- {call_grpreg(family, penalty, options)}
        list(lambda = fit$lambda, beta = fit$beta, norm = predict(fit, type = "norm", which = 30)[as.character(1:5)])"""

    def python(X, y, w, o):
        given = {"column_groups": labels, "penalty": penalty, **options, **(ours or {}), **TIGHT}
        path = fit(prepare[1](X), y, family, **given)
        return {"lambda": path.lambda_, "beta": path.beta, "norm": path.predict(type="norm", which=29)[[1, 2, 3, 4, 5]]}

    return Case(f"groups-{family}-{name}", f"{family}-{shape}", r, python, ("grpreg",), 1e-7)


def deficient(X):
    """One group loses a rank to a redundant column, and another to a constant."""
    X = X.copy()
    X[:, 10], X[:, 9] = X[:, 1] - 2 * X[:, 2], 7
    return X


def cv_case(family):
    r = f"""
        g <- {r_literal(LABELS)}
        cv <- grpreg::cv.grpreg(X, y, g, family = "{family}", fold = rep_len(1:5, nrow(X)){r_arguments(TIGHT)})
        list(cve = cv$cve, cvse = cv$cvse, min = cv$min - 1)"""

    def python(X, y, w, o):
        fold = np.arange(len(X)) % 5
        cv = ncv.cv_ncvreg(X, y, family=family, penalty="lasso", column_groups=LABELS, fold=fold, **TIGHT)
        return {"cve": cv.cve, "cvse": cv.cvse, "min": cv.min}

    return Case(f"groups-{family}-cv", f"{family}-tall", r, python, ("grpreg",), 1e-7)


def multinomial_case(name, shape="tall", *, weighted=False, **options):
    """The classes are four ranges of a linear response."""
    flags = r_arguments(options) + ", control = list(thresh = 1e-22, maxit = 1e8)" + ", weights = w" * weighted
    r = f"""
        classes <- findInterval(y, c(-1, 0, 1.5))
        run <- function(...) glmnet(X, classes, family = "multinomial", type.multinomial = "grouped"{flags}, ...)
        first <- run(nlambda = 5, lambda.min.ratio = 0.5)$lambda[1]
        fit <- run(lambda = first * 0.05^(0:19 / 19))
        list(first = first, probabilities = c(predict(fit, X, type = "response")), nvars = fit$df[-1],
             deviance = deviance(fit))"""

    def python(X, y, w, o):
        given = {"penalty": "lasso", "nlambda": 20, "lambda_min": 0.05, "weights": w if weighted else None, **options}
        path = ncv.ncvreg(X, np.digitize(y, [-1, 0, 1.5]), family="multinomial", **given, **TIGHT)
        return {
            "first": path.lambda_[0],
            "probabilities": path.predict(X, type="response").ravel(order="F"),
            "nvars": path.predict(type="nvars")[1:],
            "deviance": 2 * path.loss,
        }

    return Case(f"multinomial-{name}", f"gaussian-{shape}", r, python, ("glmnet",), 1e-7)


_DEFICIENT = ("X[, 11] <- X[, 2] - 2 * X[, 3]; X[, 10] <- 7", deficient)
_WITH_ZERO = [0 if j == 4 else label for j, label in enumerate(LABELS)]
_WIDE = (np.arange(300) % 60 + 1).tolist()
CASES = [
    *(path_case(penalty, family, penalty) for family, penalty in itertools.product(FAMILIES, PENALTIES)),
    *(path_case("wide", family, "lasso", "wide", _WIDE) for family in FAMILIES),
    *(path_case("deficient", family, "MCP", prepare=_DEFICIENT) for family in FAMILIES),
    # grpreg leaves groups out of a linear model with a ridge term that belong in it.
    *(path_case("ridge", family, "SCAD", alpha=0.6) for family in FAMILIES[1:]),
    # grpsurv does not fit the unpenalized group at its first lambda.
    *(
        path_case("unpenalized", family, "lasso", labels=_WITH_ZERO, ours={"penalty_factor": {0: 0}})
        for family in FAMILIES[:3]
    ),
    *map(cv_case, FAMILIES[:3]),
    multinomial_case("plain"),
    multinomial_case("wide", "wide"),
    multinomial_case("correlated", "correlated"),
    multinomial_case("weights", weighted=True),
    multinomial_case("ridge", alpha=0.5),
    multinomial_case("raw-scale", standardize=False),
    multinomial_case("no-intercept", intercept=False),
]
