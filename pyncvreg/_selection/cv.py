"""Cross-validation."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from .._arguments import checks
from .._arguments.keywords import defaults_of, refuse_unknown
from .._arguments.warnings import ConvergenceWarning, EarlyStopWarning, SaturationWarning, warn_user
from .._arrays import Floats, Ints
from .._fit.advice import Advice
from .._fit.api import ncvreg, ncvsurv
from .._fit.fitted import Fitted
from .._fit.fitting import Request, check_request, on_original_scale, run_request, solve
from .._fit.result import Fit
from .._problem.inputs import require_same_row_order
from .._problem.options import check_runner
from .._random import RRandom, as_stream
from .._running.memory import require_memory
from .._running.tasks import Runner
from .concordance import concordance
from .cv_result import CVFit
from .folds import DEFAULT_FOLDS, choose_folds
from .measures import MEASURES, HeldOut, bootstrap_error, check_measure, fold_concordances

_EARLY_ENDINGS = {
    "max_iter": ("ran out of iterations", "Raise max_iter to keep more.", ConvergenceWarning),
    "diverged": ("diverged", "Raise lambda_min or gamma.", ConvergenceWarning),
    "saturated": ("saturated", "Raise lambda_min, or use alpha < 1 or more folds.", SaturationWarning),
    "dfmax": ("passed dfmax", "Raise dfmax to keep more.", EarlyStopWarning),
}


def cv_ncvreg(
    X: Any,
    y: Any,
    *,
    nfolds: int = DEFAULT_FOLDS,
    fold: Any = None,
    seed: int | RRandom | None = None,
    return_y: bool = False,
    measure: str = "deviance",
    groups: Any = None,
    n_jobs: int | None = None,
    cluster: Any = None,
    progress: bool | None = None,
    **fit_options: Any,
) -> CVFit:
    """Fit a path as `ncvreg` does, and estimate its error at each lambda by cross-validation.

    Parameters
    ----------
    nfolds : int
    fold : a label for each row, or a scikit-learn splitter whose test sets partition the rows
        By default the folds are drawn at random, with two classes spread evenly.
    seed : int
        `seed=k` gives the folds of R's `set.seed(k)`.
    return_y : bool
        Whether to keep the held-out predictions, as `Y`.
    measure : "deviance", "misclassification", "auc", "mse" or "mae"
        What `cve` holds, and what chooses lambda.
    groups : a label for each row
        Rows with the same label stay in one fold.
    n_jobs : int
        Threads for the folds; by default all cores, if the work is large enough. Results do not depend on it.
    cluster : concurrent.futures.Executor or Dask client
        Where to fit the folds instead.
    progress : bool
        By default, long work shows a bar on a terminal or in a notebook.
    **fit_options
        The arguments of `ncvreg`.

    Examples
    --------
    >>> import pyncvreg as ncv
    >>> data = ncv.load_dataset("Prostate")
    >>> cv = ncv.cv_ncvreg(data.X, data.y, seed=1)
    >>> cv.predict(type="vars", lambda_="1se")
    ['lcavol']
    """
    return _cross_validate_call(cv_ncvreg, ncvreg, dict(locals()))


def cv_ncvsurv(
    X: Any,
    y: Any,
    *,
    nfolds: int = DEFAULT_FOLDS,
    fold: Any = None,
    seed: int | RRandom | None = None,
    se: str = "quick",
    return_y: bool = False,
    measure: str = "deviance",
    groups: Any = None,
    n_jobs: int | None = None,
    cluster: Any = None,
    progress: bool | None = None,
    **fit_options: Any,
) -> CVFit:
    """Fit a Cox path as `ncvsurv` does, and cross-validate it by the partial likelihood of the pooled predictors.

    `se` is "quick" or "bootstrap", and `measure` is "deviance" or "concordance". The other arguments are those of
    `cv_ncvreg` and `ncvsurv`.
    """
    return _cross_validate_call(cv_ncvsurv, ncvsurv, dict(locals()))


def auc(cv: CVFit) -> Floats:
    """The concordance of a cross-validated Cox model at each lambda, from its pooled held-out predictors."""
    if not isinstance(cv, CVFit) or "concordance" not in Fitted.of(cv.fit).family.measures:
        raise TypeError('auc needs the result of cv_ncvsurv. For a binomial model, use cv_ncvreg(measure="auc").')
    if cv.Y is None:
        raise ValueError("auc needs the held-out predictors, which this fit did not keep; use return_y=True.")
    rows = Fitted.of(cv.fit).rows
    return concordance(cv.Y, rows.y[:, 0], rows.y[:, 1], rows.weights_or_ones())


class Plan(NamedTuple):
    """The checked arguments of a cross-validation."""

    fold: Ints
    measure: str = "deviance"
    return_y: bool = False
    bootstrap: RRandom | None = None


def check_call(
    caller: Callable[..., Any], fitter: Callable[..., Any], arguments: Mapping[str, Any]
) -> tuple[Request, Runner]:
    """Check the data and options of a function that passes its `**fit_options` on to a fitter."""
    refuse_unknown(caller.__name__, arguments["fit_options"], {*defaults_of(caller), *defaults_of(fitter)})
    runner = check_runner(arguments["n_jobs"], arguments["progress"], arguments["cluster"])
    return check_request(arguments["X"], arguments["y"], {**defaults_of(fitter), **arguments["fit_options"]}), runner


def check_plan(request: Request, arguments: Mapping[str, Any]) -> Plan:
    measure = check_measure(arguments["measure"], request.options.family_class)
    bootstrap = checks.choice("se", arguments.get("se", "quick"), ("quick", "bootstrap")) == "bootstrap"
    if bootstrap and measure != "deviance":
        raise ValueError('se="bootstrap" needs measure="deviance".')
    if arguments["fold"] is not None and arguments["seed"] is not None and not bootstrap and request.options.warn:
        warn_user("seed has no effect when fold is given.")
    for name in ("fold", "groups"):
        require_same_row_order(name, arguments[name], arguments["X"])
    random = as_stream(arguments["seed"])
    fold = choose_folds(request, arguments["nfolds"], arguments["fold"], arguments["groups"], random)
    _check_folds(request, fold, measure)
    return Plan(fold, measure, checks.flag("return_y", arguments.get("return_y", False)), random if bootstrap else None)


def cross_validate(request: Request, fit: Fit, plan: Plan, runner: Runner) -> tuple[CVFit, list[Advice]]:
    """Cross-validate the fit that the request gave."""
    rows, options = request.data.rows, request.options
    eta, advice = _predict_held_out(request, Fitted.of(fit), plan.fold, runner)
    held_out = HeldOut.of(rows, options, eta, plan.fold)
    family = held_out.family
    deviance = MEASURES["deviance"].evaluate(held_out)
    curve = deviance if plan.measure == "deviance" else MEASURES[plan.measure].evaluate(held_out)
    cv = CVFit(
        fit=fit,
        lambda_=fit.lambda_[: eta.shape[1]],
        cve=curve.estimate,
        cvse=curve.standard_error if plan.bootstrap is None else bootstrap_error(rows, options, eta, plan.bootstrap),
        fold=plan.fold,
        null_dev=family.null_deviance(float(deviance.estimate[0])),
        measure=plan.measure,
        Y=family.held_out_predictions(eta, wanted=plan.return_y),
        _deviance=None if curve is deviance else deviance,
    )
    if "misclassification" in family.measures:
        cv.pe = MEASURES["misclassification"].evaluate(held_out).estimate
    if curve.by_fold is not None:
        losses = -curve.by_fold if MEASURES[plan.measure].higher_is_better else curve.by_fold
        cv.bias = float((losses[:, cv.min] - losses.min(axis=1)).mean())
    return cv, advice


def _cross_validate_call(caller: Callable[..., Any], fitter: Callable[..., Any], arguments: Mapping[str, Any]) -> CVFit:
    request, runner = check_call(caller, fitter, arguments)
    plan = check_plan(request, arguments)
    cv, advice = cross_validate(request, run_request(request, runner), plan, runner)
    request.give(advice)
    return cv


def _check_folds(request: Request, fold: Ints, measure: str) -> None:
    """Find, before any fitting, a fold that could not be fitted or scored."""
    data, options = request
    lambdas = options.nlambda if options.lambda_ is None else len(options.lambda_)
    require_memory(16.0 * len(fold) * lambdas, "The held-out predictions", "Use fewer lambdas.")
    for number in range(1, fold.max() + 1):
        training = data.rows.restricted_to(fold != number)
        if (count := np.count_nonzero(training.weights_or_ones())) < 2:
            raise ValueError(f"Without fold {number}, only {count} of the rows would be left to fit.")
        try:
            training.bind(options)[0].check_informative()
        except ValueError as error:
            raise ValueError(f"Without fold {number}: {error}") from None
    if MEASURES[measure].higher_is_better:
        fold_concordances(HeldOut.of(data.rows, options, np.zeros((len(fold), 1)), fold))


class _Folds(NamedTuple):
    request: Request
    fold: Ints
    center: Floats | None
    """Without an intercept, every fold's predictors are those of the columns centered as in the whole data."""


class _FoldResult(NamedTuple):
    eta: Floats
    ending: str
    converged: bool


def _predict_held_out(request: Request, fitted: Fitted, fold: Ints, runner: Runner) -> tuple[Floats, list[Advice]]:
    center = None if fitted.family.can_have_intercept else fitted.scaling.center
    shared = _Folds(request.with_options(lambda_=fitted.lambdas, pivotal=False), fold, center)
    numbers = range(1, int(fold.max()) + 1)
    results = runner.map(_fit_fold, shared, numbers, label="Cross-validating", entries=request.data.matrix.entries)
    reached = min(result.eta.shape[1] for result in results)
    eta = np.empty((len(fold), reached))
    for number, result in zip(numbers, results, strict=True):
        eta[fold == number] = result.eta[:, :reached]
    return eta, _advise_on_folds(results, fitted.lambdas)


def _fit_fold(shared: _Folds, number: int) -> _FoldResult:
    data, options = shared.request
    try:
        problem, path = solve(Request(data.restricted_to(shared.fold != number), options))
    except ValueError as error:
        raise ValueError(f"Without fold {number}: {error}") from None
    coefficients = on_original_scale(problem, path)
    if shared.center is not None:
        coefficients = coefficients.centered_at(shared.center)
    eta = data.linear_predictors(coefficients, np.flatnonzero(shared.fold == number))
    return _FoldResult(eta, path.ending, bool(path.steps["converged"].all()))


def _advise_on_folds(results: list[_FoldResult], lambdas: Floats) -> list[Advice]:
    lengths = [result.eta.shape[1] for result in results]
    shortest, reached = int(np.argmin(lengths)), min(lengths)
    if reached < len(lambdas):
        what, remedy, category = _EARLY_ENDINGS[results[shortest].ending]
        message = (
            f"Cross-validation keeps {reached} of the {len(lambdas)} lambdas, down to "
            f"lambda={lambdas[reached - 1]:.4g}, because fold {shortest + 1} {what} there. {remedy}"
        )
        return [Advice(message, category)]
    if unconverged := [number for number, result in enumerate(results, start=1) if not result.converged]:
        message = (
            f"The fits without fold {checks.listing(unconverged)} did not converge at every lambda. Raise max_iter."
        )
        return [Advice(message, ConvergenceWarning)]
    return []
