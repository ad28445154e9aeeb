"""Cross-validation."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Unpack

import numpy as np

from .._arguments import checks
from .._arguments.keywords import defaults_of, refuse_unknown
from .._arguments.warnings import warn_user
from .._arrays import Floats
from .._fit import emulation
from .._fit.advice import Advice
from .._fit.api import NcvregOptions, NcvsurvOptions, fitter_for, ncvreg, ncvsurv
from .._fit.fitted import Fitted
from .._fit.fitting import Request, check_request, run_quietly
from .._fit.result import Fit
from .._problem.options import check_runner
from .._problem.problem import set_up
from .._random.stream import RRandom, as_stream
from .._running.tasks import Runner
from .criteria import losses
from .cv_result import CVFit
from .folds import DEFAULT_FOLDS, Division, choose_folds
from .held_out import check_folds, predict_held_out
from .measures import MEASURES, Curve, HeldOut, bootstrap_error, check_measure, concordance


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
    **fit_options: Unpack[NcvregOptions],
) -> CVFit:
    """Fit a path as `ncvreg` does, and estimate its error at each lambda by cross-validation.

    In R: `cv.ncvreg`.

    Parameters
    ----------
    X, y
        As in `ncvreg`.
    nfolds : int (R: nfolds)
        The number of folds.
    fold : vector, scikit-learn splitter, or list of (train, test) pairs of positions (R: fold)
        Your own folds, such as a label for each row. By default they are drawn at random, with each class, or events
        and censored times, spread evenly.
    seed : int or RRandom
        The seed of the random draws. `seed=k` gives those of R after `set.seed(k)`. By default each call differs.
    return_y : bool (R: returnY)
        Whether to keep the held-out predictions, as `CVFit.Y`.
    measure : "deviance", "mse", "mae", "misclassification" or "auc"
        The measure of error, which chooses lambda. A linear model's deviance is its squared error. The last two are
        for binomial models. A multinomial model takes "deviance" and "misclassification".
    groups : vector
        A label for each row. Rows with the same label, such as one patient's visits, stay in one fold, and the fit
        remembers them. A formula's `cluster(id)` means the same.
    n_jobs
        As in `ncvreg`.
    cluster : concurrent.futures.Executor or Dask client (R: cluster)
        Where to run the fits, in place of this process's threads. X is sent to each worker once.
    progress : bool (R: trace)
        Whether to show a progress bar. By default, long work shows one on a terminal or in a notebook.
    **fit_options
        The other arguments of `ncvreg`.

    Returns
    -------
    CVFit
        The error at each lambda, the best lambda, and the path on all the rows.

    Examples
    --------
    >>> import pyncvreg as ncv
    >>> data = ncv.load_dataset("Prostate")
    >>> cv = ncv.cv_ncvreg(data.X, data.y, seed=1)
    >>> cv
    MCP-penalized linear regression with n=97, p=8, cross-validated in 10 folds
      lambda_min = 0.0104: deviance 0.5938 +- 0.091, with 8 nonzero
      lambda_1se = 0.3915: deviance 0.6699 +- 0.096, with 1 nonzero
      selected at lambda_min: 'lcavol', 'svi', 'lweight', 'age', 'lcp', 'lbph', 'pgg45', 'gleason'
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
    emulate_r: bool = False,
    n_jobs: int | None = None,
    cluster: Any = None,
    progress: bool | None = None,
    **fit_options: Unpack[NcvsurvOptions],
) -> CVFit:
    """Fit a Cox path as `ncvsurv` does, and estimate its error at each lambda by cross-validation.

    In R: `cv.ncvsurv`.

    Parameters
    ----------
    X, y
        As in `ncvsurv`.
    se : "quick" or "bootstrap" (R: se)
        How to estimate the standard error of the deviance: by an approximation, or by resampling the held-out
        predictors.
    measure : "deviance" or "concordance"
        The measure of error, which chooses lambda. The deviance comes from the partial likelihood of the held-out
        predictors of all the folds together. The concordance is taken within each fold.
    emulate_r : bool
        Whether to give R's result with its defects, to reproduce one that R gave. R scrambles the folds unless the rows
        are sorted by time, and overstates the error unless the columns are centered. Options that R lacks are refused.
    nfolds, fold, seed, return_y, groups, n_jobs, cluster, progress
        As in `cv_ncvreg`.
    **fit_options
        The other arguments of `ncvsurv`.

    Returns
    -------
    CVFit
        The error at each lambda, the best lambda, and the path on all the rows.

    Examples
    --------
    >>> import pyncvreg as ncv
    >>> lung = ncv.load_dataset("Lung")
    >>> ncv.cv_ncvsurv(lung.X, lung.y, ties="efron", seed=1)
    MCP-penalized Cox regression with n=137, p=9, cross-validated in 10 folds
      lambda_min = 0.1466: deviance 7.575 +- 0.18, with 3 nonzero
      lambda_1se = 0.3632: deviance 7.728 +- 0.16, with 1 nonzero
      selected at lambda_min: 'karno', 'squamous', 'adeno'
    """
    return _cross_validate_call(cv_ncvsurv, ncvsurv, dict(locals()))


def auc(cv: CVFit) -> Floats:
    """Give the concordance of a cross-validated Cox model, from the held-out predictors of all the folds together.

    For a binomial model, use `cv_ncvreg` with `measure="auc"`.

    In R: `AUC`, `AUC.cv.ncvsurv`.

    Parameters
    ----------
    cv : CVFit (R: obj)
        The result of `cv_ncvsurv` with `return_y=True`.

    Returns
    -------
    array
        The concordance at each lambda. Chance gives 0.5, and a perfect ranking gives 1.

    Examples
    --------
    >>> import pyncvreg as ncv
    >>> lung = ncv.load_dataset("Lung")
    >>> cv = ncv.cv_ncvsurv(lung.X, lung.y, ties="efron", seed=1, return_y=True)
    >>> print(ncv.auc(cv)[cv.min].round(3))
    0.712
    """
    if not isinstance(cv, CVFit) or "concordance" not in Fitted.of(cv.fit).family.measures:
        raise TypeError('auc needs the result of cv_ncvsurv. For a binomial model, use cv_ncvreg(measure="auc").')
    if cv.Y is None:
        raise ValueError("auc needs the held-out predictors, which this fit did not keep; use return_y=True.")
    rows = Fitted.of(cv.fit).rows.restricted_to(~np.isnan(cv.Y[:, 0]))
    return concordance(cv.Y, rows.y[:, 0], rows.y[:, 1], rows.weights_or_ones(), rows.strata, rows.entry)


class Plan(NamedTuple):
    """The checked arguments of a cross-validation."""

    division: Division
    measure: str = "deviance"
    return_y: bool = False
    bootstrap: RRandom | None = None
    checks_end: bool = True
    """Whether to tell of a minimum at the end of the grid."""
    emulate_r: bool = False


def check_call(
    caller: Callable[..., Any], fitter: Callable[..., Any], arguments: Mapping[str, Any]
) -> tuple[Request, Runner]:
    """Check the data and options of a function that passes its `**fit_options` on to a fitter."""
    refuse_unknown(caller.__name__, arguments["fit_options"], {*defaults_of(caller), *defaults_of(fitter)})
    runner = check_runner(arguments["n_jobs"], arguments["progress"], arguments["cluster"])
    given = {**defaults_of(fitter), **arguments["fit_options"]}
    given |= {name: arguments.get(name) for name in ("groups", "fold")}
    return check_request(arguments["X"], arguments["y"], given), runner


def check_plan(request: Request, arguments: Mapping[str, Any]) -> Plan:
    arguments = {**arguments, **request.data.dividers}
    measure = check_measure(arguments["measure"], request.options.family_class)
    bootstrap = checks.choice("se", arguments.get("se", "quick"), ("quick", "bootstrap")) == "bootstrap"
    if bootstrap and measure != "deviance":
        raise ValueError('se="bootstrap" needs measure="deviance".')
    if arguments["fold"] is not None and arguments["seed"] is not None and not bootstrap and request.options.warn:
        warn_user("seed has no effect when fold is given.")
    random = as_stream(arguments["seed"])
    division = choose_folds(request, arguments["nfolds"], arguments["fold"], arguments["groups"], random)
    if bootstrap and division.fold is None:
        raise ValueError('se="bootstrap" needs folds that partition the rows.')
    if emulate_r := checks.flag("emulate_r", arguments.get("emulate_r", False)):
        division = _as_in_r(request, division, measure)
    check_folds(request, division, measure)
    return_y = checks.flag("return_y", arguments.get("return_y", False))
    return Plan(division, measure, return_y, random if bootstrap else None, emulate_r=emulate_r)


def _as_in_r(request: Request, division: Division, measure: str) -> Division:
    rows = request.data.rows
    used = {
        "groups": rows.groups is not None,
        f'measure="{measure}"': measure != "deviance",
        "via_path": request.options.via_path,
        "splits other than folds": division.fold is None,
    }
    emulation.require_known_to_r(rows, request.options, (name for name in used if used[name]))
    return Division(emulation.scrambled(np.asarray(division.fold), rows.y))


def cross_validate(
    request: Request, fit: Fit, on_path: list[Advice], plan: Plan, runner: Runner
) -> tuple[CVFit, list[Advice]]:
    """Cross-validate the fit that the request gave. The advice on its path comes back with that on the folds."""
    rows, options, division = request.data.rows, request.options, plan.division
    eta, advice = predict_held_out(request, Fitted.of(fit), division, runner, centered=not plan.emulate_r)
    if plan.emulate_r:
        cve, cvse = emulation.deviance(rows.y, eta, plan.bootstrap)
        cv = CVFit(fit, fit.lambda_[: len(cve)], cve, cvse, division.fold, float(cve[0]), Y=eta, emulate_r=True)
        return cv, advice
    held_out = HeldOut.of(division.held_out_rows(rows), options, eta, division.tested()[1])
    family = held_out.family
    deviance = _curve("deviance", held_out, division)
    curve = deviance if plan.measure == "deviance" else _curve(plan.measure, held_out, division)
    predictions = family.held_out_predictions(eta, wanted=plan.return_y)
    cv = CVFit(
        fit=fit,
        lambda_=fit.lambda_[: eta.shape[-1]],
        cve=curve.estimate,
        cvse=curve.standard_error if plan.bootstrap is None else bootstrap_error(rows, options, eta, plan.bootstrap),
        fold=division.fold,
        splits=division.as_positions(),
        null_dev=family.null_deviance(float(deviance.estimate[0])),
        measure=plan.measure,
        Y=None if predictions is None else division.by_row(predictions, len(rows)),
        _deviance=None if curve is deviance else deviance,
    )
    if "misclassification" in family.measures:
        cv.pe = MEASURES["misclassification"].evaluate(held_out).estimate
    if curve.by_fold is not None:
        losses = -curve.by_fold if MEASURES[plan.measure].higher_is_better else curve.by_fold
        cv.bias = float((losses[:, cv.min] - losses.min(axis=1)).mean())
    advice = advice or (advise_on_minimum(cv, request) if plan.checks_end else [])
    return cv, [each.sparing(cv.lambda_min) for each in on_path + advice]


def _curve(measure: str, held_out: HeldOut, division: Division) -> Curve:
    """Testing a row again brings no new outcome, so the standard error counts each row once."""
    curve = MEASURES[measure].evaluate(held_out)
    return curve._replace(standard_error=curve.standard_error * math.sqrt(division.reuse()))


def _cross_validate_call(caller: Callable[..., Any], fitter: Callable[..., Any], arguments: Mapping[str, Any]) -> CVFit:
    request, runner = check_call(caller, fitter, arguments)
    plan = check_plan(request, arguments)
    cv, advice = cross_validate(request, *run_quietly(request, runner), plan, runner)
    request.give(advice)
    return cv


# For the procedures that serve every family through one function, with family="cox" standing for `ncvsurv`.


def check_any_family(
    caller: Callable[..., Any], arguments: Mapping[str, Any], refused: Mapping[str, str]
) -> tuple[Request, Runner]:
    """As `check_call`. `refused` gives the reason against each option of the fitter that does not apply."""
    fitter, options = fitter_for(arguments["fit_options"])
    for name in sorted(refused.keys() & options.keys()):
        raise TypeError(f"{caller.__name__}() takes no {name}: {refused[name]}.")
    return check_call(caller, fitter, {**arguments, "fit_options": options})


# Whether a better model than the cross-validated one may lie beyond the last lambda.


_DEEP_ENOUGH = 0.0011  # a path that ends below this share of its first lambda is all but unpenalized there
_LEVEL, _SLIVER = 0.01, 0.05


def advise_on_minimum(cv: CVFit, request: Request) -> list[Advice]:
    """A path that ended early has said so, and one whose end the user chose has only a line in its printed form."""
    fitted = Fitted.of(cv.fit)
    is_default = request.options.is_automatic and request.options.lambda_min is None
    if not is_default or fitted.trace.stop_reason != "completed" or not fitted.could_grow(-1):
        return []
    ratio = fitted.lambdas[-1] / fitted.lambdas[0]
    if ratio < _DEEP_ENOUGH:
        return []
    if cv.min == len(fitted.lambdas) - 1 and _is_still_improving(cv):
        finding = "is at the last lambda"
    elif _is_level_to_the_end(cv, fitted) and _leaves_signal(fitted, request):
        finding = "is no better than at the last lambda, where the residuals still hold signal"
    else:
        return []
    message = (
        f"The best cross-validated {cv.measure} {finding}, so a better model may lie beyond the end of the path. "
        f"Lower lambda_min to go on, for example lambda_min={ratio / 10:.1g}."
    )
    return [Advice(message)]


def _is_still_improving(cv: CVFit) -> bool:
    """Over the last tenth of the path, and by more than a sliver of the standard error."""
    values = losses(cv)
    return bool(values[-2 - len(values) // 10] - values[-1] > _SLIVER * cv.cvse[-1])


def _is_level_to_the_end(cv: CVFit, fitted: Fitted) -> bool:
    """MCP's and SCAD's curves go flat once the large effects are no longer shrunk."""
    values, sizes = losses(cv), fitted.sizes()
    return bool(values[-1] <= values[cv.min] + cv.cvse[cv.min] and sizes[-1] <= 2 * sizes[cv.min])


def _leaves_signal(fitted: Fitted, request: Request) -> bool:
    """A score test of the columns that are out at the last lambda, corrected for their number."""
    problem, path = set_up(*request), fitted.standardized(fitted.coefficients)
    family = problem.family
    score = family.linearize(problem.predictor_at(path, -1))[0].score
    left_out = problem.eligible.copy()
    left_out[path.columns[path.selected()[:, -1]]] = False
    largest = np.abs(problem.design.transpose_times(score)[left_out]).max(initial=0.0)
    variance = float(np.max((1 / family.counts) @ score**2))
    return bool(largest**2 > 2 * math.log(fitted.candidates / _LEVEL) * variance)
