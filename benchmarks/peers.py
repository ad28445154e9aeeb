"""The contenders. Each is given a workload and R's default grid, and returns the call to time and a way to read it.

Work that a peer cannot do for itself, such as standardizing or copying the data into R, is done first and not timed.
"""

import importlib.util
import os
import warnings
from collections.abc import Callable
from importlib import metadata
from typing import NamedTuple

import numpy as np
import scipy.sparse

import pyncvreg as ncv
from benchmarks.accuracy import GAMMA
from r_compat import bridge

# Otherwise importing adelie would pin this process, and all that it starts, to one core.
os.environ["OMP_PROC_BIND"] = "FALSE"


class Path(NamedTuple):
    lambdas: np.ndarray
    intercepts: np.ndarray
    slopes: np.ndarray
    penalty: str = "MCP"
    adaptive: bool = True
    """Whether a GLM's penalty follows each column's curvature."""


class Contender(NamedTuple):
    run: Callable
    read: Callable


def ours(workload, **options):
    X, y, family = workload
    fitter, options = (ncv.ncvsurv, options) if family == "cox" else (ncv.ncvreg, {"family": family, **options})

    def run():
        # Like R's, the paths that run out of iterations warn. The tables show their lengths.
        with warnings.catch_warnings(action="ignore", category=ncv.NcvregWarning):
            return fitter(X, y, n_jobs=1, progress=False, **options)

    return Contender(run, lambda fit: as_path(fit.lambda_, fit.beta, family))


def in_r(code, package, **variables):
    function, values = bridge.function(code, variables, [package]), [*map(bridge.to_r, variables.values())]
    return lambda: function(*values)


def ncvreg(workload, lambdas, penalty="MCP", alpha=1):
    X, y, family = workload
    options = f'penalty = "{penalty}", alpha = {alpha}'
    code = f"ncvsurv(X, y, {options})" if family == "cox" else f'ncvreg(X, y, family = "{family}", {options})'
    return Contender(
        in_r(code, "ncvreg", X=X, y=y),
        lambda fit: as_path(bridge.from_r(fit.rx2("lambda")), bridge.from_r(fit.rx2("beta")), family, penalty),
    )


def glmnet(workload, lambdas, penalty=None, alpha=1):
    """Whatever our penalty, it fits the lasso."""
    X, y, family = workload
    if scipy.sparse.issparse(X):
        X = bridge.function("Matrix(X, sparse = TRUE)", ["X"], ["Matrix"])(bridge.to_r(X.toarray()))
    response = "survival::Surv(y[, 1], y[, 2])" if family == "cox" else "y"
    coefficients = bridge.function("as.matrix(coef(fit))", ["fit"], ["glmnet"])
    code = f'glmnet(X, {response}, family = "{family}", alpha = {alpha}, lambda = grid, cox.ties = "breslow")'
    return Contender(
        in_r(code, "glmnet", X=X, y=y, grid=lambdas),
        lambda fit: as_path(bridge.from_r(fit.rx2("lambda")), bridge.from_r(coefficients(fit)), family, "lasso"),
    )


def adelie(workload, lambdas):
    import adelie

    y, (Z, restore) = workload.y, _standardized(workload.X)
    if workload.family == "cox":
        likelihood = adelie.glm.cox(np.zeros(len(y)), y[:, 0].copy(), y[:, 1].copy())
    else:
        likelihood = getattr(adelie.glm, workload.family)(y)
    return Contender(
        lambda: adelie.grpnet(Z, likelihood, lmda_path=lambdas, early_exit=False, progress_bar=False),
        lambda state: Path(state.lmdas, *restore(state.intercepts, state.betas.toarray().T), "lasso"),
    )


def pycasso(workload, lambdas):
    import pycasso

    def run():
        solver = pycasso.Solver(workload.X, workload.y, lambdas, workload.family, "mcp", GAMMA)
        # It warns of a path that it cannot finish. The tables show the length.
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            solver.train()
        return solver

    def read(solver):
        result = solver.coef()
        return Path(lambdas[: len(result["beta"])], result["intercept"], result["beta"].T, adaptive=False)

    return Contender(run, read)


def skglm(workload, lambdas):
    from skglm import MCPRegression

    y, (Z, restore) = workload.y, _standardized(workload.X)
    model, centered = MCPRegression(gamma=GAMMA, fit_intercept=False), y - y.mean()
    return Contender(lambda: model.path(Z, centered, lambdas), lambda path: Path(lambdas, *restore(y.mean(), path[1])))


PEERS = {
    ncvreg: ("gaussian", "binomial", "poisson", "cox"),
    glmnet: ("gaussian", "binomial", "poisson", "cox"),
    adelie: ("gaussian", "binomial", "cox"),
    pycasso: ("gaussian", "binomial"),
    skglm: ("gaussian",),
}


def installed_version(peer):
    name = peer.__name__
    if peer in (ncvreg, glmnet):
        return None if bridge.missing(name) else bridge.version(name)
    return metadata.version(name) if importlib.util.find_spec(name) else None


def versions():
    found = {peer.__name__: installed_version(peer) for peer in PEERS}
    if not bridge.missing("base"):
        found = {"R": bridge.version("base")} | found
        found["grpreg"] = None if bridge.missing("grpreg") else bridge.version("grpreg")
    return ", ".join(f"{name} {version or 'is not installed'}" for name, version in found.items())


def as_path(lambdas, beta, family, penalty="MCP"):
    return (
        Path(lambdas, np.zeros(len(lambdas)), beta, penalty)
        if family == "cox"
        else Path(lambdas, beta[0], beta[1:], penalty)
    )


def _standardized(X):
    center, scale = X.mean(axis=0), X.std(axis=0)

    def restore(intercepts, slopes):
        slopes = slopes / scale[:, None]
        return intercepts - center @ slopes, slopes

    return np.asfortranarray((X - center) / scale), restore
