"""`ncvreg` and `ncvsurv`."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, cast

from .._arguments.keywords import explains_arguments
from .._problem.options import check_runner
from .fitting import check_request, fitter_of, run_request
from .result import Fit
from .survival import SurvivalFit


@explains_arguments
def ncvreg(
    X: Any,
    y: Any,
    *,
    family: str = "gaussian",
    penalty: str = "MCP",
    gamma: float | None = None,
    alpha: float = 1.0,
    lambda_min: float | None = None,
    nlambda: int = 100,
    lambda_: Any = None,
    eps: float = 1e-4,
    max_iter: int = 10_000,
    convex: bool = True,
    dfmax: int | None = None,
    penalty_factor: Any = None,
    lower: Any = None,
    upper: Any = None,
    warn: bool = True,
    return_x: bool | None = None,
    solver: str | None = None,
    rescale: str = "adaptive",
    weights: Any = None,
    offset: Any = None,
    intercept: bool = True,
    standardize: bool = True,
    contrasts: str | None = None,
    via_path: bool = False,
    ssn_steps: int | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Fit:
    """Fit a path of MCP-, SCAD- or lasso-penalized regressions.

    On standardized columns, and for each lambda, the linear model minimizes

        RSS / (2 n) + sum_j [ P(b_j; lambda alpha m_j, gamma) + lambda (1 - alpha) m_j b_j**2 / 2 ]

    where m is `penalty_factor`. The other families put minus the log-likelihood over n in place of the first term.

    Parameters
    ----------
    X : array, sparse matrix, table of any library, or AnnData, n x p
        Without an intercept column. A table's text, boolean and categorical columns are expanded as in R.
        Or an R formula, such as "y ~ a * site + bs(b, df=4)", with the table in place of y.
    y : vector
        For "binomial", any two values, of which the larger (or the later category) counts as 1.
    family : "gaussian", "binomial", "poisson" or "sqrt"
        "sqrt" is the linear model under the square-root loss, sqrt(RSS / n).
    penalty : "MCP", "SCAD" or "lasso"
    gamma : float
        The penalty's concavity: 3 for MCP and 3.7 for SCAD by default. Larger is closer to the lasso.
    alpha : float in (0, 1]
        The share of the penalty that is not ridge.
    lambda_min : float in [0, 1)
        The last lambda as a fraction of the first: 0.001 if n > p, and otherwise 0.05.
    nlambda : int
    lambda_ : float, vector or "pivotal"
        Your own values, in place of the automatic grid. "pivotal" is for family="sqrt".
    eps : float
        Coordinate descent stops when no coefficient changes the fit by this much. The Newton solvers have tighter
        tolerances of their own, which a smaller eps replaces.
    max_iter : int
        The budget of iterations for the whole path.
    convex : bool
        Whether to find lambda*, below which the objective is not locally convex.
    dfmax : int
        End the path at the first model with more nonzero coefficients than this.
    penalty_factor : vector, or dict by column name
        Multiplies each column's penalty: 0 keeps it in the model, and inf keeps it out.
    lower, upper : number, vector, or dict by column name
        Bounds on the coefficients, on the scale of X. They must allow 0, and need solver="cd".
    warn : bool
        Whether to warn, for example of a path that ends early. `stop_reason` and `converged` tell in any case.
    return_x : bool
        Whether the fit keeps X, which `kkt`, `summary` and the inference functions need. By default it does, without
        copying a large one, and leaves one of 100 MB or more out of a saved file.
    solver : "cd", "ssn", "pmm" or "ppdna"
        Coordinate descent, the default, gives R's numbers. Semi-smooth Newton and, for linear models, proximal
        majorization converge much further. "ppdna" is the solver of family="sqrt".
    rescale : "adaptive" or "fixed"
        For binomial and Poisson models, whether the penalty follows each column's curvature, as in R, or the
        objective is the textbook one.
    weights : vector
        Counts of each row. With them, a binomial y may be a proportion. Their sum is the sample size for standard
        errors, information criteria and the pivotal lambda, so divide sampling weights by their mean.
    offset : vector
        A known term of the linear predictor.
    intercept : bool
    standardize : bool
        With False, lambda applies to the coefficients on their original scale.
    contrasts : "treatment"
        Leave out the first level of every text, boolean or categorical column, so that each coefficient is a
        difference from that level. By default the coding is R's, in which the first such column keeps every level.
    via_path : bool
        Reach a single `lambda_` by a path from the null model, instead of R's cold start.
    ssn_steps : int
        With solver="ssn", run the algorithm as Shi et al. print it: this many steps per lambda, with no safeguard.
    n_jobs : int
        Threads; by default all cores, if the work is large enough. Results do not depend on it.
    progress : bool
        By default, long work shows a bar on a terminal or in a notebook.

    Examples
    --------
    >>> import pyncvreg as ncv
    >>> data = ncv.load_dataset("Prostate")
    >>> ncv.ncvreg(data.X, data.y).predict(type="vars", lambda_=0.1)
    ['lcavol', 'lweight', 'svi']
    """
    arguments = dict(locals())
    runner = check_runner(n_jobs, progress)
    return run_request(check_request(X, y, arguments), runner)


@explains_arguments
def ncvsurv(
    X: Any,
    y: Any,
    *,
    penalty: str = "MCP",
    gamma: float | None = None,
    alpha: float = 1.0,
    lambda_min: float | None = None,
    nlambda: int = 100,
    lambda_: Any = None,
    eps: float = 1e-4,
    max_iter: int = 10_000,
    convex: bool = True,
    dfmax: int | None = None,
    penalty_factor: Any = None,
    lower: Any = None,
    upper: Any = None,
    warn: bool = True,
    return_x: bool | None = None,
    solver: str | None = None,
    ties: str | None = None,
    strata: Any = None,
    entry: Any = None,
    weights: Any = None,
    offset: Any = None,
    standardize: bool = True,
    contrasts: str | None = None,
    via_path: bool = False,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> SurvivalFit:
    """Fit a path of penalized Cox regressions. The loss is minus the partial log-likelihood over n.

    Parameters
    ----------
    y : two columns, a DataFrame, or scikit-survival's structured array
        The time, and a status coded 0/1, False/True or 1/2, of which the second is the event.
        Or the table, if X is a formula such as "Surv(time, status) ~ . + strata(site)".
    ties : "order", "breslow" or "efron"
        R breaks tied times by the order of the rows. So does the default, which warns if any are tied.
        With strata or entry, which R lacks, the default is "efron".
    strata : a label for each row
        Each stratum has a baseline hazard of its own, and its rows are compared only with each other.
    entry : vector
        The time after which each row is at risk, for delayed entry or (start, stop] data.

    The other parameters are those of `ncvreg`.
    """
    arguments = dict(locals())
    runner = check_runner(n_jobs, progress)
    return cast(SurvivalFit, run_request(check_request(X, y, arguments), runner))


def fitter_for(options: Mapping[str, Any]) -> tuple[Callable[..., Fit], dict[str, Any]]:
    """The function that fits `options["family"]`, and the options as it takes them."""
    if fitter_of(options.get("family")) == "ncvsurv":
        return ncvsurv, {name: value for name, value in options.items() if name != "family"}
    return ncvreg, dict(options)
