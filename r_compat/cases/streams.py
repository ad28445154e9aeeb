"""Whole scripts after one set.seed: the data are simulated, and every later draw goes on from there."""

import numpy as np

import pyncvreg as ncv

from ..case import Case

SIMULATE = """
    set.seed(11)
    X <- matrix(rnorm(60 * 5), 60); eta <- X[, 1] - X[, 2]"""
R_RESPONSES = {
    "gaussian": "y <- eta + rnorm(60)",
    "binomial": "y <- rbinom(60, 1, plogis(eta))",
    # R's cross-validation is right only for sorted rows and centered columns. Ours is given neither.
    "cox": """y <- cbind(-log(runif(60)) / exp(eta), rbinom(60, 1, 0.8))
              sorted <- order(y[, 1]); X <- scale(X[sorted, ], scale = FALSE); y <- y[sorted, ]""",
}


def simulate(family):
    stream = ncv.RRandom(11)
    X = stream.rnorm(60 * 5).reshape((60, 5), order="F")
    eta = X[:, 0] - X[:, 1]
    if family == "cox":
        return X, np.column_stack([-np.log(stream.runif(60)) / np.exp(eta), stream.rbinom(60, 1, 0.8)]), stream
    return X, eta + stream.rnorm(60) if family == "gaussian" else stream.rbinom(60, 1, 1 / (1 + np.exp(-eta))), stream


def twice_case(family):
    cox = family == "cox"
    call = 'cv.ncvsurv(X, y, se = "bootstrap"' if cox else f'cv.ncvreg(X, y, family = "{family}"'
    r = f"""{SIMULATE}; {R_RESPONSES[family]}
        first <- {call}, nlambda = 12); second <- {call}, nlambda = 12, nfolds = 4)
        list(folds = c(first$fold, second$fold), cve = c(first$cve, second$cve), cvse = c(first$cvse, second$cvse),
             after = runif(2))"""

    def python(**_):
        X, y, stream = simulate(family)
        run, options = (ncv.cv_ncvsurv, {"se": "bootstrap"}) if cox else (ncv.cv_ncvreg, {"family": family})
        both = [run(X, y, nlambda=12, nfolds=count, seed=stream, **options) for count in (10, 4)]
        return {
            "folds": np.concatenate([cv.fold[cv.fit.order] if cox else cv.fold for cv in both]),
            "cve": np.concatenate([cv.cve for cv in both]),
            "cvse": np.concatenate([cv.cvse for cv in both]),
            "after": stream.runif(2),
        }

    return Case(f"stream-{family}", "nothing", r, python)


PERMUTE = f"""{SIMULATE}; {R_RESPONSES["gaussian"]}
    X <- matrix(std(X), nrow(X))
    list(outcome = perm.ncvreg(X, y, N = 3, nlambda = 12)$EF,
         residuals = perm.ncvreg(X, y, N = 3, nlambda = 12, permute = "res")$EF,
         permres = permres(ncvreg(X, y), lambda = 0.1, N = 5)$EF, fold = assign_fold(y, 3), after = sample(9) - 1)"""


def permute(**_):
    X, y, stream = simulate("gaussian")
    return {
        "outcome": ncv.perm_ncvreg(X, y, n=3, nlambda=12, seed=stream).ef,
        "residuals": ncv.perm_ncvreg(X, y, n=3, nlambda=12, permute="res", seed=stream).ef,
        "permres": ncv.permres(ncv.ncvreg(X, y), 0.1, n=5, seed=stream).ef,
        "fold": ncv.assign_fold(y, 3, seed=stream),
        "after": stream.sample(9),
    }


CENSOR = f"""{SIMULATE}
    list(event = rexp(60, exp(eta)), site = sample(3, 60, TRUE) - 1, censoring = rexp(300, c(0.1, Inf, 2)),
         after = runif(2))"""


def censor(**_):
    stream = ncv.RRandom(11)
    X = stream.rnorm(60 * 5).reshape((60, 5), order="F")
    return {
        "event": stream.rexp(60, np.exp(X[:, 0] - X[:, 1])),
        "site": stream.sample(3, 60, replace=True),
        "censoring": stream.rexp(300, [0.1, np.inf, 2]),
        "after": stream.runif(2),
    }


CASES = [
    *map(twice_case, R_RESPONSES),
    Case("stream-permutations", "nothing", PERMUTE, permute),
    Case("stream-exponential", "nothing", CENSOR, censor, ("stats",), 1e-14),
]
