"""`constrained_lasso` and `k_sparse`: linear fits that are stated by a limit, and have no lambda."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._arguments import checks
from .._arguments.keywords import defaults_of, explains_arguments
from .._arguments.text import rounded_up
from .._arguments.warnings import ConvergenceWarning, warn_user
from .._arrays import Floats, State, new_state
from .._problem.coefficients import Coefficients
from .._problem.options import check_runner
from .._problem.problem import Problem, set_up
from .._running.memory import require_memory
from .._solvers.ppdna.blocks import row_scale
from .._solvers.ppdna.general.constrained import choose_columns, fit_within, least_radius
from .._solvers.ppdna.general.solver import WorkingSet
from .._solvers.shared.protocol import CONVERGED, EFFORT
from .api import ncvreg
from .fitted import Fitted, Scaling, Trace
from .fitting import Request, check_request
from .location import Reach
from .result import Fit

if TYPE_CHECKING:
    import pandas as pd

_ROUNDING = 1e-10  # of a residual, beside y's spread

_Solve = Callable[[Problem, State], tuple[Floats, bool]]
"""Gives the standardized slopes, and whether the work was finished."""


@dataclass(frozen=True, eq=False, repr=False)
class ConstrainedFit:
    """One linear model, as `constrained_lasso` and `k_sparse` return it. It can be pickled.

    Examples
    --------
    >>> import pyncvreg as ncv
    >>> data = ncv.load_dataset("Prostate")
    >>> ncv.k_sparse(data.X, data.y, k=3)
    least squares on at most k=3 columns, by a local search, with n=97, p=8
      3 nonzero: 'lcavol', 'lweight', 'svi'
      root mean square residual = 0.6929
    """

    __module__ = "pyncvreg"

    _fit: Fit
    _title: str

    @property
    def selected(self) -> list[str]:
        """The names of the columns whose coefficients are not zero."""
        return self._fit.predict(type="vars")

    @property
    def sigma(self) -> float:
        """The root mean square residual, with any weights."""
        return math.sqrt(self._fit.loss[0] / Fitted.of(self._fit).family.observations())

    @property
    def converged(self) -> bool:
        """Whether the solver finished. For `k_sparse` that does not mean that the subset is the best."""
        return bool(self._fit.converged[0])

    @property
    def feature_names(self) -> list[str]:
        """The names of the columns, once any factors are expanded."""
        return self._fit.feature_names

    def coef(self) -> pd.Series:
        """The coefficients.

        Returns
        -------
        Series
            On the scale of X, with the intercept first.
        """
        return self._fit.coef().rename(None)

    @explains_arguments
    def predict(self, X: Any, *, offset: Any = None, as_frame: bool = False) -> Any:
        """Predict the response.

        Parameters
        ----------
        X : array, sparse matrix or table
            New rows. A table's columns are matched by name.
        offset : vector
            That of the new rows, if the fit had one.
        as_frame : bool
            Whether to label the result by the rows of X.

        Returns
        -------
        array or Series
            A value for each row.
        """
        if X is None:
            raise ValueError("predict needs X, the rows to predict.")
        return self._fit.predict(X, type="response", offset=offset, as_frame=as_frame)

    def __repr__(self) -> str:
        fitted, names = Fitted.of(self._fit), self.selected
        lines = [
            f"{self._title} with n={fitted.n}, p={fitted.features.count}",
            *fitted.readings(),
            f"{len(names)} nonzero" + (f": {checks.listing(names)}" if names else ""),
            f"root mean square residual = {self.sigma:.4g}",
        ]
        return "\n  ".join(lines + ["not converged"] * (not self.converged))


@explains_arguments
def constrained_lasso(
    X: Any,
    y: Any,
    *,
    sigma: float,
    weights: Any = None,
    offset: Any = None,
    intercept: bool = True,
    standardize: bool = True,
    contrasts: str | None = None,
    max_iter: int = 10_000,
    warn: bool = True,
) -> ConstrainedFit:
    """Fit the linear model of least L1 norm that explains y down to a known level of noise.

    On the standardized coefficients b, it minimizes

        sum_j |b_j|    subject to    sqrt(RSS / n) <= sigma

    The result is the lasso at the lambda that leaves just this residual, or the null model if that leaves less.

    Parameters
    ----------
    X, y
        As in `ncvreg`.
    sigma : float, at least 0
        The standard deviation of the noise, in the units of y. One below the root mean square residual of least
        squares is an error, which gives that figure.
    weights, offset, intercept, standardize, contrasts, max_iter, warn
        As in `ncvreg`.

    Returns
    -------
    ConstrainedFit
        The model, with `coef` and `predict`.

    Examples
    --------
    >>> import pyncvreg as ncv
    >>> data = ncv.load_dataset("Prostate")
    >>> fit = ncv.constrained_lasso(data.X, data.y, sigma=0.8)
    >>> fit.selected, round(fit.sigma, 6)
    (['lcavol', 'lweight', 'svi'], 0.8)
    """
    arguments = dict(locals())
    sigma = checks.number("sigma", arguments.pop("sigma"), at_least=0)

    def solve(problem: Problem, effort: State) -> tuple[Floats, bool]:
        factors, spread = problem.penalty.l1_factor, problem.family.response_scale()
        stretch = np.where(
            factors > 0, factors / np.exp(np.log(factors[factors > 0]).mean() if factors.any() else 0), 1
        )
        working, radius = WorkingSet(problem, stretch), sigma / spread
        least = least_radius(working, radius + _ROUNDING)
        if least > radius + _ROUNDING:
            raise ValueError(
                f"sigma={sigma!r} is out of reach: least squares, with every column, leaves a root mean square "
                f"residual of {rounded_up(least * spread, 6):.6g}. Give a sigma of at least that."
            )
        outcome = fit_within(working, max(radius, least), effort)
        return working.standardized()[0], outcome == CONVERGED

    return _run(_check(X, y, arguments), solve, f"constrained lasso for sigma={sigma:g},")


@explains_arguments
def k_sparse(
    X: Any,
    y: Any,
    *,
    k: int,
    weights: Any = None,
    offset: Any = None,
    intercept: bool = True,
    contrasts: str | None = None,
    max_iter: int = 10_000,
    warn: bool = True,
) -> ConstrainedFit:
    """Choose at most k columns, and fit them by least squares. The search is local, and can miss the best subset.

    On the standardized coefficients b, it looks for a minimum of

        RSS / (2 n) + rho * (sum_j |b_j| - the sum of the k largest |b_j|)

    and raises rho until at most k are not zero. It then exchanges single columns while that lowers the RSS. It does
    so from several lassos, and keeps the best result.

    Parameters
    ----------
    X, y
        As in `ncvreg`.
    k : int, at least 1
        The most columns, not counting the intercept. Each level of a factor counts as one.
    weights, offset, intercept, contrasts, max_iter, warn
        As in `ncvreg`.

    Returns
    -------
    ConstrainedFit
        The model, with `coef` and `predict`.

    Examples
    --------
    >>> import pyncvreg as ncv
    >>> data = ncv.load_dataset("Prostate")
    >>> ncv.k_sparse(data.X, data.y, k=2).coef()[["lcavol", "lweight", "svi"]].round(3).to_dict()
    {'lcavol': 0.652, 'lweight': 0.665, 'svi': 0.0}
    """
    arguments = dict(locals())
    k = checks.whole_number("k", arguments.pop("k"), at_least=1)

    def solve(problem: Problem, effort: State) -> tuple[Floats, bool]:
        design, columns = problem.design, problem.penalized
        if min(k, len(columns)) > (most := design.n - problem.family.intercept):
            raise ValueError(f"k must be at most {most}, since that many columns already fit these rows exactly.")
        columns = columns[choose_columns(WorkingSet(problem, np.ones(design.p)), k, effort)]
        require_memory(24.0 * design.n * len(columns), "Least squares on the chosen columns", "Use a smaller k.")
        scale, slopes = row_scale(problem), np.zeros(design.p)
        target = scale * problem.null.at.score / problem.family.weights
        slopes[columns] = np.linalg.lstsq(design.columns(columns) * scale[:, None], target, rcond=1e-11)[0]
        return slopes, bool(effort["budget"] > 0)

    # Without standardizing every column is penalized, a constant one too. The search sets its own scales.
    request = _check(X, y, {**arguments, "standardize": False})
    return _run(request, solve, f"least squares on at most k={k} columns, by a local search,")


def _check(X: Any, y: Any, arguments: dict[str, Any]) -> Request:
    return check_request(X, y, {**defaults_of(ncvreg), **arguments, "penalty": "lasso", "return_x": False})


def _run(request: Request, solve: _Solve, title: str) -> ConstrainedFit:
    fit = check_runner(None, None).call(lambda: _fit(request, solve), label="Fitting", quick=False)
    if request.options.warn and not fit.converged[0]:
        ran_out = fit.stop_reason == "max_iter"
        cause = f"The max_iter={request.options.max_iter} iterations ran out" if ran_out else "The solver stalled"
        warn_user(
            f"{cause} before the fit had converged." + (" Raise max_iter." if ran_out else ""), ConvergenceWarning
        )
    return ConstrainedFit(fit, title)


def _fit(request: Request, solve: _Solve) -> Fit:
    """As a path of one model, which knows how to read new rows. Its lambda stands for nothing."""
    data, options = request
    problem, effort = set_up(data, options), new_state(EFFORT)
    effort["budget"] = options.max_iter
    slopes, converged = solve(problem, effort)
    path, design = Coefficients.from_dense(slopes[:, None], np.array([problem.null.intercept])), problem.design
    trace = Trace(
        iter=np.array([options.max_iter - effort["budget"]]),
        loss=problem.family.reported_loss(np.array([problem.family.linearize(problem.predictor_at(path, 0))[1]])),
        converged=np.array([converged]),
        newton_steps=np.array([effort["newton_steps"]]),
        sweeps=np.zeros(1, np.int64),
        stop_reason="max_iter" if effort["budget"] <= 0 and not converged else "completed",
        convex_min=None,
        lambda_star=None,
    )
    original = path.to_original_scale(design.center, design.scale)
    fitted = Fitted(options, data.features, data.rows, Scaling.of(problem), np.zeros(1), original, trace, Reach(), None)
    return Fit(fitted.keeping(data))
