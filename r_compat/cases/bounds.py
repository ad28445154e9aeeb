"""The lasso with bounds, against glmnet's limits."""

import itertools

import numpy as np

from ..case import Case, r_arguments, r_literal
from ..datasets import FAMILIES
from .paths import fit
from .references import LAMBDAS, TIGHT, glmnet_arguments

# Each is repeated along the columns.
VARIATIONS = {
    "positive": {"lower": [0], "upper": [np.inf]},
    "box": {"lower": [-0.1, 0, -np.inf, -0.05], "upper": [0.2, np.inf, 0.03]},
    "raw-scale": {"lower": [-0.1], "upper": [0.2, 0, 0.1], "standardize": False},
}


def glmnet_case(family, name):
    flags = dict(VARIATIONS[name])
    lower, upper = flags.pop("lower"), flags.pop("upper")
    r = f"""
        if ("{family}" == "cox") colnames(y) <- c("time", "status")
        fit <- glmnet(X, y{glmnet_arguments(family)}{r_arguments(flags)},
                      weights = w, offset = o, lower.limits = rep_len({r_literal(lower)}, ncol(X)),
                      upper.limits = rep_len({r_literal(upper)}, ncol(X)))
        list(beta = as.matrix(coef(fit)))"""

    def python(X, y, w, o):
        bounds = {"lower": np.resize(lower, X.shape[1]), "upper": np.resize(upper, X.shape[1])}
        path = fit(X, y, family, penalty="lasso", lambda_=LAMBDAS, weights=w, offset=o, **bounds, **flags, **TIGHT)
        return {"beta": path.beta}

    return Case(f"bounds-{family}-{name}", f"{family}-tall", r, python, ("glmnet",), 1e-6)


CASES = list(itertools.starmap(glmnet_case, itertools.product(FAMILIES, VARIATIONS)))
