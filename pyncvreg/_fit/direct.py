"""`ncvfit`."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._arguments import checks
from .._arguments.keywords import defaults_of, explains_arguments
from .._arguments.warnings import ConvergenceWarning, warn_user
from .._arrays import Floats
from .._model.penalties import Tying
from .._path.loop import Grid, trace_path
from .._problem.by_column import by_column
from .._problem.features import is_formula
from .._problem.options import check_runner
from .._problem.problem import Problem, set_up
from .._solvers.cd.solver import starting_from
from .api import ncvreg
from .fitting import Request, check_request

_AGREEMENT = 1e-6


@dataclass(frozen=True, eq=False, repr=False)
class DirectFit:
    """The solution of one penalized least squares problem, as `ncvfit` returns it.

    Attributes
    ----------
    beta : array
        The coefficients. R: `beta`.
    iter : int
        The number of iterations. R: `iter`.
    converged : bool
        Whether the solver met its tolerance.
    loss : float
        The residual sum of squares. R: `loss`.
    resid : array
        The residuals. R: `resid`.
    lambda_ : float
        The strength of the penalty. R: `lambda`.
    penalty : str
        The name of the penalty. R: `penalty`.
    gamma : float
        The concavity of the penalty. R: `gamma`.
    alpha : float
        The share of the penalty that is not ridge. R: `alpha`.
    penalty_factor : array
        The multiplier of each column's penalty. R: `penalty.factor`.
    n : int
        The number of rows. R: `n`.
    feature_names : list of str
        The names of the columns, once any factors are expanded.

    Examples
    --------
    >>> import pyncvreg as ncv
    >>> data = ncv.load_dataset("Prostate")
    >>> solution = ncv.ncvfit(ncv.std(data.X), data.y - data.y.mean(), lambda_=0.1)
    >>> solution.converged, round(solution.loss, 1)
    (True, 46.6)
    """

    __module__ = "pyncvreg"

    beta: Floats
    iter: int
    converged: bool
    loss: float
    resid: Floats
    lambda_: float
    penalty: str
    gamma: float
    alpha: float
    penalty_factor: Floats
    n: int
    feature_names: list[str]

    def __repr__(self) -> str:
        state = f"after {self.iter} iterations" + ("" if self.converged else ", not converged")
        size = f"{np.count_nonzero(self.beta)} of {len(self.beta)} coefficients nonzero"
        return f"{self.penalty}-penalized least squares at lambda={self.lambda_:.4g}: {size} {state}"


@explains_arguments
def ncvfit(
    X: Any,
    y: Any,
    *,
    lambda_: float,
    init: Any = None,
    r: Any = None,
    xtx: Any = None,
    penalty: str = "MCP",
    gamma: float | None = None,
    alpha: float = 1.0,
    eps: float = 1e-5,
    max_iter: int = 1000,
    penalty_factor: Any = None,
    contrasts: str | None = None,
    warn: bool = True,
) -> DirectFit:
    """Solve one penalized least squares problem as it stands, with no intercept, no standardizing and no path.

    It is a building block for other algorithms. To analyze data, use `ncvreg`.

    In R: `ncvfit`.

    Parameters
    ----------
    X : array, sparse matrix or table (R: X)
        The predictors, with n rows and p columns. For an intercept, add a column of ones with a `penalty_factor` of 0.
    y : vector (R: y)
        The response.
    lambda_ : float (R: lambda)
        The strength of the penalty.
    init : vector (R: init)
        The coefficients to start from, zero by default. They decide which local minimum is found.
    r : vector (R: r)
        The residuals at `init`. They are computed in any case, and any that you give are checked against them.
    xtx : vector (R: xtx)
        The mean square of each column. It too is computed in any case, and only checked.
    eps : float (R: eps)
        The tolerance. The solver stops when no coefficient changes the fit by this much.
    max_iter : int (R: max.iter)
        The most iterations to spend.
    warn : bool (R: warn)
        Whether to give warnings, such as that the iterations ran out.
    penalty : "MCP", "SCAD" or "lasso" (R: penalty)
        The penalty on each coefficient. MCP and SCAD shrink large coefficients less than the lasso does.
    penalty_factor : vector, or dict by column name (R: penalty.factor)
        A multiplier of each column's penalty, 1 by default. 0 keeps a column in the model, and `inf` keeps it out.
    gamma, alpha, contrasts
        As in `ncvreg`.

    Returns
    -------
    DirectFit
        The coefficients and residuals, and whether they converged.

    Examples
    --------
    >>> import pyncvreg as ncv
    >>> data = ncv.load_dataset("Prostate")
    >>> ncv.ncvfit(ncv.std(data.X), data.y - data.y.mean(), lambda_=0.1).beta.round(2)
    array([0.63, 0.27, 0.  , 0.  , 0.25, 0.  , 0.  , 0.  ])
    """
    if is_formula(X):
        raise TypeError("ncvfit takes no formula, since it solves the problem of a matrix as it stands. Use ncvreg.")
    if isinstance(penalty, Tying):
        raise ValueError(f"ncvfit does not support penalty={penalty!r}. Use ncvreg with intercept=False.")
    lambda_ = checks.number("lambda_", lambda_, at_least=0)
    given = {"penalty": penalty, "gamma": gamma, "alpha": alpha, "eps": eps, "max_iter": max_iter, "warn": warn}
    fixed = {"penalty_factor": penalty_factor, "contrasts": contrasts, "intercept": False, "standardize": False}
    request = check_request(X, y, {**defaults_of(ncvreg), **given, **fixed})
    p = request.data.matrix.shape[1]
    features, r = request.data.features, request.data.pairing.take("r", r)
    init, xtx = (
        None if each is None else by_column(name, each, features) for name, each in (("init", init), ("xtx", xtx))
    )
    start = np.zeros(p) if init is None else _sized("init", init, p, "columns")
    fit = check_runner(None, None).call(
        lambda: _fit(request, lambda_, start, r, xtx),
        label="Fitting",
        quick=request.is_quick(),
    )
    if warn and not fit.converged:
        warn_user(
            f"The max_iter={max_iter} iterations ran out at lambda={lambda_:.4g}. Raise max_iter.", ConvergenceWarning
        )
    return fit


def _fit(request: Request, lambda_: float, start: Floats, r: Any, xtx: Any) -> DirectFit:
    data, options = request
    problem = _with_scale_free_ridge(set_up(data, options))
    scale, y = problem.design.scale, data.rows.y

    def residuals(beta: Floats) -> Floats:
        return y - data.matrix.times(np.flatnonzero(beta), beta[beta != 0])

    if r is not None:
        _require_close("r", r, residuals(start), problem.family.response_scale(), "y - X @ init", "rows")
    if xtx is not None:
        squares = np.where(problem.varies, scale**2, 0.0)
        _require_close("xtx", xtx, squares, squares, "the mean square of each column of X", "columns")
    solver = starting_from(problem, options, np.where(problem.eligible, start * scale, 0.0))
    path = trace_path(problem, options, Grid(np.array([lambda_])), solver)
    beta = path.coefficients.dense()[:, 0] / scale
    resid, [step] = residuals(beta), path.steps
    return DirectFit(
        beta=beta,
        iter=int(step["iterations"]),
        converged=bool(step["converged"]),
        loss=float(resid @ resid),
        resid=resid,
        lambda_=lambda_,
        penalty=options.penalty,
        gamma=options.gamma,
        alpha=options.alpha,
        penalty_factor=options.penalty_factor,
        n=len(y),
        feature_names=data.features.names,
    )


def _with_scale_free_ridge(problem: Problem) -> Problem:
    """R's ncvfit rescales the ridge term by each column's mean square, as it does the rest of the penalty."""
    return replace(problem, penalty=problem.penalty.with_ridge_times(problem.design.scale**2))


def _sized(name: str, values: Any, length: int, unit: str) -> Floats:
    vector = checks.finite_vector(name, values, "position")
    if len(vector) != length:
        raise ValueError(f"{name} has {len(vector)} values, but X has {length} {unit}.")
    return vector


def _require_close(name: str, given: Any, actual: Floats, size: Floats | float, meaning: str, unit: str) -> None:
    values = _sized(name, given, len(actual), unit)
    checks.require(name, values, np.abs(values - actual) <= _AGREEMENT * size, f"must be {meaning}", "position")
