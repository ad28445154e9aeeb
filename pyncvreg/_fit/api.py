"""`ncvreg` and `ncvsurv`."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, TypedDict, cast

from .._arguments.keywords import explains_arguments
from .._model.penalties import Tying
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
    penalty: str | Tying = "MCP",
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
    column_groups: Any = None,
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

    The path has a model for each of a decreasing sequence of lambdas. On standardized columns, the linear model
    minimizes

        RSS / (2 n) + sum_j [ P(b_j; lambda alpha m_j, gamma) + lambda (1 - alpha) m_j b_j**2 / 2 ]

    where P is the penalty and m is `penalty_factor`. The binomial, multinomial and Poisson families put minus the
    log-likelihood over n in place of the first term.

    In R: `ncvreg`.

    Parameters
    ----------
    X : array, sparse matrix, table of any library, AnnData or formula (R: X)
        The predictors, with n rows and p columns, and no column for the intercept. A table's text, boolean and
        categorical columns are expanded as in R. X can also be an R formula, such as `"y ~ a * site + bs(b, df=4)"`,
        with its table in place of y. Any argument that has a value for each row can then be the name of a column.
    y : vector (R: y)
        The response. A binomial y has any two values, of which the larger, or the later category, counts as 1. A
        multinomial y has any labels.
    family : "gaussian", "binomial", "poisson", "multinomial" or "sqrt" (R: family)
        The kind of model: linear, logistic or Poisson. R's ncvreg lacks the last two. "multinomial" is for any number
        of classes, and selects a column for all of them at once. "sqrt" is the linear model under the square-root
        loss, sqrt(RSS / n).
    penalty : "MCP", "SCAD", "lasso", Slope, Fused or Clustered (R: penalty)
        The penalty on each coefficient. MCP and SCAD shrink large coefficients less than the lasso does. `Slope`,
        `Fused` and `Clustered`, which R's ncvreg lacks, tie coefficients together.
    gamma : float (R: gamma)
        The concavity of the penalty. A larger gamma is closer to the lasso. The default is 3 for MCP, where it must be
        above 1, and 3.7 for SCAD, where it must be above 2.
    alpha : float in (0, 1] (R: alpha)
        The share of the penalty that is not ridge.
    lambda_min : float in [0, 1) (R: lambda.min)
        The last lambda, as a fraction of the first. The default is 0.001 if n > p, and otherwise 0.05. With 0, the
        path ends at the unpenalized fit. With `column_groups`, `ncvreg` takes grpreg's 0.0001 in place of 0.001.
    nlambda : int (R: nlambda)
        The number of lambdas, which are evenly spaced in their logarithm.
    lambda_ : float, vector or "pivotal" (R: lambda)
        Your own lambdas, in place of the automatic ones. A single value is solved from zero, as in R, with a warning;
        see `via_path`. With `family="sqrt"`, "pivotal" is a value that does not depend on the level of the noise.
    eps : float (R: eps)
        The tolerance. Coordinate descent stops when no coefficient changes the fit by this much. The Newton solvers
        have tighter tolerances of their own, which a smaller `eps` replaces.
    max_iter : int (R: max.iter)
        The most iterations to spend on the whole path.
    convex : bool (R: convex)
        Whether to find `Fit.lambda_star`, below which the objective is not locally convex.
    dfmax : int (R: dfmax)
        End the path at the first model with more nonzero coefficients than this. By default there is no limit.
    penalty_factor : vector, or dict by column name (R: penalty.factor)
        A multiplier of each column's penalty, 1 by default, which is used without rescaling. 0 keeps a column in the
        model, and `inf` keeps it out. With `column_groups`, a dict can name a group. A penalty that ties coefficients
        takes only 0, 1 and `inf`.
    column_groups : vector, dict by column name, or "terms"
        A label for each column. Columns with the same label enter the model together, by the group lasso, group MCP or
        group SCAD of R's grpreg. "terms" makes a group of each term of a formula, or of each factor of a table. By
        default each column enters alone.
    lower, upper : number, vector, or dict by column name
        Bounds on the coefficients, on the scale of X. They must allow 0, and they need `solver="cd"`. By default there
        are none.
    warn : bool (R: warn)
        Whether to give warnings, such as that the path ended early. `Fit.stop_reason` and `Fit.converged` record how
        it ended in either case.
    return_x : bool (R: returnX)
        Whether the fit keeps X, which `Fit.kkt`, `Fit.summary` and the inference functions need. By default it does,
        but a saved file leaves out an X of 100 MB or more. True puts even that in the file. False keeps only the linear
        predictors, so those functions must then be given `X=`.
    solver : "cd", "ssn", "pmm" or "ppdna"
        The algorithm. The default is coordinate descent, "cd", which gives R's numbers. Semi-smooth Newton, "ssn", and
        for linear models proximal majorization, "pmm", converge much further. `family="sqrt"` and the penalties
        that tie coefficients use "ppdna". Groups and the multinomial family need "cd".
    rescale : "adaptive" or "fixed"
        How a binomial or Poisson model scales its penalty. "adaptive" follows each column's curvature, as R does,
        and with groups or classes it follows one curvature for the whole loss, as grpreg does.
        "fixed" minimizes the objective exactly as it is written above.
    weights : vector
        How many times each row counts, once by default. With weights, a binomial y may be a proportion. Their sum is
        the sample size for standard errors, information criteria and the pivotal lambda, so divide sampling weights by
        their mean.
    offset : vector
        A known term of the linear predictor. `Fit.predict` then needs one for the new rows.
    intercept : bool
        Whether the model has an intercept, which is never penalized.
    standardize : bool
        Whether the penalty applies to standardized columns. With False it applies to the coefficients on the scale of
        X. The coefficients are reported on the scale of X in either case.
    contrasts : "treatment"
        How to code a table's text, boolean and categorical columns. The default is R's coding, in which the first such
        column keeps every level. "treatment" leaves out the first level of each, so that every coefficient is a
        difference from that level.
    via_path : bool
        Whether to reach a single `lambda_` by a path from the null model, so that the answer is the path's.
    ssn_steps : int
        With `solver="ssn"`, run the algorithm as Shi et al. published it: this many steps for each lambda, with no
        safeguard. By default it runs to convergence.
    n_jobs : int
        The number of threads. By default every core is used, once X has 50,000 entries. Results do not depend on it.
    progress : bool
        Whether to show a progress bar. By default, long work shows one on a terminal or in a notebook.

    Returns
    -------
    Fit
        The path. It has a copy of an X of up to 2 MB, and only refers to a larger one. If it later needs that X and
        finds it changed, it raises an error.

    Examples
    --------
    >>> import pyncvreg as ncv
    >>> data = ncv.load_dataset("Prostate")
    >>> fit = ncv.ncvreg(data.X, data.y)
    >>> fit
    MCP-penalized linear regression with n=97, p=8
      100 lambdas from 0.8434 to 0.0008434, with 0 to 8 nonzero
      locally convex down to lambda* = 0.04198
    >>> fit.predict(type="vars", lambda_=0.1)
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
    column_groups: Any = None,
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
    """Fit a path of MCP-, SCAD- or lasso-penalized Cox regressions.

    The objective is that of `ncvreg`, with minus the partial log-likelihood over n as its loss.

    In R: `ncvsurv`.

    Parameters
    ----------
    X : array, sparse matrix, table of any library, AnnData or formula (R: X)
        The predictors, with n rows and p columns. A table's text, boolean and categorical columns are expanded as in R.
        X can also be an R formula, such as `"Surv(time, status) ~ . + strata(site)"`, with its table in place of y.
    y : two columns, a DataFrame, or scikit-survival's structured array (R: y)
        The time and the status. The status is coded 0/1, False/True or 1/2, of which the second is the event. Three
        columns are start, stop and status, and the first is then `entry`.
    ties : "order", "breslow" or "efron"
        The rule for tied times. "order" is R's, which breaks ties by the order of the rows. The default is "order",
        with a warning if any times are tied. With `strata` or `entry`, the default is "efron". As in R's `coxph`,
        "breslow" and "efron" also tie times that differ only by rounding.
    strata : vector
        A label for each row. Each stratum has a baseline hazard of its own, and its rows are compared only with each
        other.
    entry : vector
        The time after which each row is at risk, for delayed entry or (start, stop] data.
    weights : vector
        How many times each row counts, once by default. Their sum is the sample size for standard errors and
        information criteria, so divide sampling weights by their mean.
    solver : "cd" or "ssn"
        The algorithm. The default is coordinate descent, "cd", which gives R's numbers. Semi-smooth Newton, "ssn",
        converges much further.
    lambda_ : float or vector (R: lambda)
        Your own lambdas, in place of the automatic ones. A single value is solved from zero, as in R, with a warning;
        see `via_path`.
    penalty : "MCP", "SCAD" or "lasso" (R: penalty)
        The penalty on each coefficient. MCP and SCAD shrink large coefficients less than the lasso does.
    gamma, alpha, lambda_min, nlambda, eps, max_iter, convex, dfmax, penalty_factor, lower, upper
        As in `ncvreg`.
    column_groups, warn, return_x, offset, standardize, contrasts, via_path, n_jobs, progress
        As in `ncvreg`.

    Returns
    -------
    SurvivalFit
        The path, which has no intercept.

    Examples
    --------
    >>> import pyncvreg as ncv
    >>> lung = ncv.load_dataset("Lung")
    >>> fit = ncv.ncvsurv(lung.X, lung.y, ties="efron")
    >>> fit.predict(type="vars", lambda_=0.15)
    ['karno', 'squamous', 'adeno']
    >>> fit.predict(lung.X[:3], type="median", lambda_=0.15)
    array([103., 139., 103.])
    """
    arguments = dict(locals())
    runner = check_runner(n_jobs, progress)
    return cast(SurvivalFit, run_request(check_request(X, y, arguments), runner))


def fitter_for(options: Mapping[str, Any]) -> tuple[Callable[..., Fit], dict[str, Any]]:
    """The function that fits `options["family"]`, and the options as it takes them."""
    if fitter_of(options.get("family")) == "ncvsurv":
        return ncvsurv, {name: value for name, value in options.items() if name != "family"}
    return ncvreg, dict(options)


# The options that other functions pass on to `ncvreg` and `ncvsurv`, typed for editors and type checkers.


class CommonOptions(TypedDict, total=False):
    gamma: float | None
    alpha: float
    lambda_min: float | None
    nlambda: int
    lambda_: Any
    eps: float
    max_iter: int
    convex: bool
    dfmax: int | None
    penalty_factor: Any
    column_groups: Any
    lower: Any
    upper: Any
    warn: bool
    return_x: bool | None
    solver: str | None
    weights: Any
    offset: Any
    standardize: bool
    contrasts: str | None
    via_path: bool


class NcvregOptions(CommonOptions, total=False):
    family: str
    penalty: str | Tying
    rescale: str
    intercept: bool
    ssn_steps: int | None


class CoxOptions(TypedDict, total=False):
    ties: str | None
    strata: Any
    entry: Any


class NcvsurvOptions(CommonOptions, CoxOptions, total=False):
    penalty: str


class AnyFamilyOptions(NcvregOptions, CoxOptions, total=False):
    """With family="cox" standing for `ncvsurv`."""
