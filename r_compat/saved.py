"""Whole objects that R saved, which `compare` is tested on."""

import functools

import numpy as np

from . import bridge
from .case import RECORDED
from .datasets import load, simulate

FOLDER = RECORDED / "objects"
_CV = "nlambda = 12, nfolds = 4"
_SORT = "o <- order(y[, 1]); X <- scale(X[o, ], scale = FALSE); y <- y[o, ]"
CALLS = {
    "linear": ("gaussian", f'colnames(X) <- letters[1:10]; cv.ncvreg(X, y, penalty = "SCAD", {_CV}, returnY = TRUE)'),
    "without-x": ("gaussian", "ncvreg(X, y, nlambda = 12, returnX = FALSE)"),
    "short": ("gaussian", "ncvreg(X, y, nlambda = 12, max.iter = 40, returnX = FALSE)"),
    "dfmax": ("gaussian", "ncvreg(X, y, nlambda = 12, dfmax = 4, convex = FALSE, returnX = FALSE)"),
    "unpenalized": ("gaussian", f"cv.ncvreg(X, y, penalty.factor = rep(0:1, c(4, 6)), {_CV})"),
    "twins": ("twins", f'cv.ncvreg(X, y, penalty = "lasso", {_CV})'),
    "rare": ("rare", f'cv.ncvreg(X, y, penalty = "lasso", {_CV}, returnX = FALSE)'),
    "tiny": ("tiny", "ncvreg(X, y, nlambda = 12, returnX = FALSE)"),
    "nonconvex": ("gaussian", "ncvreg(X, y, gamma = 1.1, lambda = 0.01)"),
    "logistic": ("binomial", f'cv.ncvreg(X, y, family = "binomial", {_CV})'),
    "unconverged": ("binomial-wide", 'cv.ncvreg(X, y, family = "binomial", nlambda = 12, nfolds = 4, returnX = FALSE)'),
    "counts": ("counts", 'ncvreg(X, y, family = "poisson", returnX = FALSE)'),
    "cox": ("cox", f"cv.ncvsurv(X, y, {_CV})"),
    "cox-prepared": ("cox", f"{_SORT}; cv.ncvsurv(X, y, {_CV})"),
    "cox-status": ("cox", "ncvsurv(X, cbind(y[, 1], y[, 2] + 1), nlambda = 12, returnX = FALSE)"),
    "cox-minima": ("cox-correlated", "ncvsurv(X, y, nlambda = 25, lambda.min = 0.03, returnX = FALSE)"),
}


@functools.cache
def data(name):
    if name == "cox-correlated":
        source = simulate("cox", 80, 15, 0.8, seed=21)
    elif name == "binomial-wide":
        source = load(name)
    else:
        source = simulate(name if name in ("binomial", "cox") else "gaussian", 60, 10, 0.6)
    X, y = source["X"], source["y"]
    high = (X[:, 0] > np.median(X[:, 0])).astype(float)
    rare = (np.random.RandomState(0).uniform(size=(len(X), 150)) < 0.04).astype(float)
    return {
        "rare": (rare, 2 * rare[:, :10].sum(axis=1) + np.sin(np.arange(len(X)))),
        "twins": (np.c_[high, 1 - high, X[:, 1:], 2 * X[:, 3]], y),
        "tiny": (np.c_[X[:, 0] * 1e-8, X[:, 1:]], y),
        "counts": (X, np.round(np.exp(4 + (X[:, 0] - X[:, 0].mean()) / X[:, 0].std()) + 8 * np.sin(np.arange(len(X))))),
    }.get(name, (X, y))


def file(name):
    return FOLDER / f"{name}.rds"


def in_r(name):
    """The object, from a live R."""
    source, code = CALLS[name]
    return bridge.function(f"set.seed(1); {code}", ["X", "y"], ["ncvreg"])(*map(bridge.to_r, data(source)))


def record():
    FOLDER.mkdir(exist_ok=True)
    for name in CALLS:
        bridge.function('saveRDS(value, file, compress = "xz")', ["value", "file"])(in_r(name), str(file(name)))
