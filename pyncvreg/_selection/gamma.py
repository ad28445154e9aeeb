"""Choosing gamma (Breheny and Huang, 2011, section 4.3)."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, Unpack

import numpy as np

from .._arguments import checks
from .._arguments.keywords import explains_arguments
from .._fit.advice import Advice
from .._fit.api import AnyFamilyOptions
from .._fit.fitted import Fitted
from .._fit.fitting import Request, fit_quietly, run_quietly
from .._fit.result import Fit
from .._model.penalties import PENALTIES
from .._problem.options import check_gamma
from .._random.stream import RRandom
from .._running.tasks import Runner
from .criteria import CRITERIA, losses, overreach
from .cv import Plan, check_any_family, check_plan, cross_validate
from .cv_result import CVFit
from .folds import DEFAULT_FOLDS

if TYPE_CHECKING:
    import pandas as pd

_LARGER_GAMMAS = (5.0, 8.0, 12.0, 20.0, 50.0, 100.0)
_REFUSED = {"gamma": "give the values to try as gammas", "convex": "it always examines convexity"}


@dataclass(eq=False, repr=False)
class GammaTuning:
    """The gammas that `tune_gamma` tried, and its choice among them.

    Attributes
    ----------
    gamma : float
        The chosen gamma.
    cv : CVFit
        The cross-validated path at that gamma. Use it for coefficients and predictions.
    table : DataFrame
        A row for each gamma. `lambda` is the criterion's choice, and `size` is the number of variables there.
        `lambda_star` is where local convexity ends, or 0 if it never does, and `convex` says whether the choice comes
        before that. `stop_reason` is how the path ended. At the gammas that were cross-validated, `lambda_min`,
        `cv_size`, `cve` and `cvse` describe the best model.
    fits : dict of Fit
        The path at each gamma. Only the chosen one keeps X.
    cvs : dict of CVFit
        The cross-validation at each gamma that had one.
    method : str
        The method that chose gamma.
    criterion : str
        The criterion that chose the lambdas of `table`.

    Examples
    --------
    >>> import pyncvreg as ncv
    >>> data = ncv.load_dataset("Prostate")
    >>> tuning = ncv.tune_gamma(data.X, data.y, gammas=[1.5, 3, 8], seed=1)
    >>> tuning.table[["lambda", "size", "lambda_star", "convex"]].round(3)
           lambda  size  lambda_star  convex
    gamma
    1.5      0.12     3        0.195   False
    3.0      0.09     3        0.042    True
    8.0      0.12     3        0.000    True
    """

    __module__ = "pyncvreg"

    gamma: float
    cv: CVFit
    table: pd.DataFrame
    fits: dict[float, Fit]
    cvs: dict[float, CVFit]
    method: str
    criterion: str

    @explains_arguments
    def plot(self, *, type: str = "paths", gammas: Any = None, log_l: bool = True, ax: Any = None) -> Any:
        """Plot the results at several gammas.

        Parameters
        ----------
        type : "paths" or "cv"
            "paths" draws the coefficients in a panel for each gamma, with the nonconvex region shaded and a line at the
            criterion's choice. "cv" draws the cross-validated errors together.
        gammas : vector
            Which of the gammas that were tried to show, by default all.
        log_l : bool
            Whether lambda is on the log scale.
        ax : matplotlib Axes, or a list of them
            Where to draw: for "paths", one for each gamma. The default is a new figure.

        Returns
        -------
        matplotlib Axes
            The axes, or for "paths" an array of them.
        """
        from .._plots.gamma import plot_tuning

        return plot_tuning(self, kind=type, gammas=gammas, log_l=log_l, ax=ax)

    def __repr__(self) -> str:
        if self.method == "cv":
            reason = f"has the best cross-validated {self.cv.measure}"
        elif self.table["convex"].any():
            reason = f"is the smallest whose {self.criterion.upper()} choice is still locally convex, coming from above"
        else:
            reason = f"is the largest tried; none has a locally convex {self.criterion.upper()} choice"
        table = self.table.to_string(float_format="{:.4g}".format, na_rep="")
        return f"gamma = {self.gamma:g} {reason}\n{table}\n{self.cv!r}"


def tune_gamma(
    X: Any,
    y: Any,
    *,
    gammas: Any = None,
    method: str = "convexity",
    criterion: str = "bic",
    nfolds: int = DEFAULT_FOLDS,
    fold: Any = None,
    seed: int | RRandom | None = None,
    measure: str = "deviance",
    groups: Any = None,
    n_jobs: int | None = None,
    cluster: Any = None,
    progress: bool | None = None,
    **fit_options: Unpack[AnyFamilyOptions],
) -> GammaTuning:
    """Choose the gamma of MCP or SCAD, and cross-validate lambda at that gamma.

    Parameters
    ----------
    X, y
        As in `ncvreg`.
    gammas : vector
        The values to try. The default is 1.5, 2 and 3 for MCP, or 2.5, 3 and 3.7 for SCAD, and then 5, 8, 12, 20, 50
        and 100.
    method : "convexity" or "cv"
        How to choose. "convexity" is the rule of Breheny and Huang (2011): lower gamma for as long as the criterion
        still chooses a lambda in the locally convex region. "cv" cross-validates every gamma on the same folds, and
        takes the best.
    criterion : "bic", "aic", "ebic", "hbic" or "vc"
        The criterion of `Fit.select` that chooses a lambda at each gamma.
    nfolds, fold, seed, measure, groups, n_jobs, cluster, progress
        As in `cv_ncvreg`.
    **fit_options
        The other arguments of `ncvreg` or, with `family="cox"`, of `ncvsurv`, except `gamma` and `convex`.

    Returns
    -------
    GammaTuning
        The chosen gamma, its cross-validated path, and a table of all that were tried.

    Examples
    --------
    >>> import pyncvreg as ncv
    >>> data = ncv.load_dataset("Prostate")
    >>> ncv.tune_gamma(data.X, data.y, seed=1).gamma
    3.0
    """
    arguments = dict(locals())
    method = checks.choice("method", method, ("convexity", "cv"))
    criterion = checks.choice("criterion", criterion, CRITERIA)
    request, runner = check_any_family(tune_gamma, arguments, _REFUSED)
    values = _check_gammas(gammas, request.options.penalty)
    plan = check_plan(request, arguments)

    # X would travel back from a cluster with every fit, so the trials drop it and the winner is fitted again.
    shared = _GammaWork(request.with_options(return_x=False), criterion, plan if method == "cv" else None)
    results = runner.map(_try_gamma, shared, values, label="Trying gammas", entries=request.data.matrix.entries)
    trials = dict(zip(values, results, strict=True))
    gamma = _best_by_cv(trials) if method == "cv" else _smallest_convex(trials)

    winner, trial = request.with_options(gamma=gamma), trials[gamma]
    fit = run_quietly(winner, runner)[0]
    cv, advice = (trial.cv, trial.advice) if trial.cv else cross_validate(winner, fit, trial.advice, plan, runner)
    cv.fit = fit
    trials[gamma] = trial._replace(fit=fit, cv=cv, advice=advice)
    request.give(_advise(trials, gamma, method, criterion))
    fits = {value: trial.fit for value, trial in trials.items()}
    cvs = {value: trial.cv for value, trial in trials.items() if trial.cv}
    return GammaTuning(gamma, cv, _tabulate(trials), fits, cvs, method, criterion)


class _GammaWork(NamedTuple):
    request: Request
    criterion: str
    plan: Plan | None


class _GammaTrial(NamedTuple):
    fit: Fit
    position: int
    """The criterion's choice."""
    cv: CVFit | None
    advice: list[Advice]

    def is_convex(self) -> bool:
        return bool(self.fit.lambda_[self.position] >= (self.fit.lambda_star or 0.0))


def _check_gammas(gammas: Any, penalty: str) -> list[float]:
    kind = PENALTIES[penalty]
    if not kind.has_gamma:
        raise ValueError(f'penalty="{penalty}" has no gamma to tune; use cv_ncvreg.')
    if gammas is None:
        return sorted({kind.gamma_above + 0.5, kind.gamma_above + 1, kind.default_gamma, *_LARGER_GAMMAS})
    values = checks.finite_vector("gammas", gammas, "position")
    if not len(values):
        raise ValueError("gammas is empty.")
    return sorted({check_gamma(value, penalty) for value in values})


def _try_gamma(shared: _GammaWork, gamma: float) -> _GammaTrial:
    request = shared.request.with_options(gamma=gamma)
    try:
        fit, advice = fit_quietly(request)
        cv, advice = cross_validate(request, fit, advice, shared.plan, Runner()) if shared.plan else (None, advice)
        return _GammaTrial(fit, fit.select(shared.criterion), cv, advice)
    except ValueError as error:
        raise ValueError(f"At gamma={gamma:g}: {error}") from None


def _smallest_convex(trials: dict[float, _GammaTrial]) -> float:
    """Come down from the largest convex gamma for as long as the choice stays convex.

    Further down, a path can be convex again only because it is over by the time a second variable would enter.
    """
    from_largest = itertools.dropwhile(lambda gamma: not trials[gamma].is_convex(), reversed(trials))
    return min(itertools.takewhile(lambda gamma: trials[gamma].is_convex(), from_largest), default=max(trials))


def _best_by_cv(trials: dict[float, _GammaTrial]) -> float:
    """Among equals, the largest gamma, which is the most stable."""
    best = {gamma: losses(trial.cv).min() for gamma, trial in reversed(trials.items()) if trial.cv}
    return min(best, key=best.__getitem__)


def _advise(trials: dict[float, _GammaTrial], gamma: float, method: str, criterion: str) -> list[Advice]:
    advice = [each._replace(message=f"At gamma={gamma:g}: {each.message}") for each in trials[gamma].advice]
    if others := [other for other, trial in trials.items() if other != gamma and trial.advice]:
        first = trials[others[0]].advice[0]
        message = f"Of the gammas not chosen, {checks.listing(others)} gave warnings. At {others[0]:g}: {first.message}"
        advice.append(Advice(message, first.category))
    at_end = [value for value, trial in trials.items() if overreach(Fitted.of(trial.fit), criterion, trial.position)]
    if method == "convexity" and at_end and trials[gamma].is_convex():
        message = (
            f"{criterion.upper()} chooses the last lambda at {len(at_end)} of the {len(trials)} gammas "
            f"({checks.listing(at_end)}), as it tends to when there are more columns than rows, so the end of the path "
            'decides gamma. criterion="ebic" or "hbic" allows for that.'
        )
        advice.append(Advice(message))
    if method == "convexity" and not trials[gamma].is_convex():
        stricter = ', or a stricter criterion such as "ebic"' if criterion in ("aic", "bic") else ""
        message = (
            f"{criterion.upper()} chooses a lambda in the nonconvex region at every gamma, so the largest, {gamma:g}, "
            f'is used. Try larger gammas{stricter}, or method="cv".'
        )
        advice.append(Advice(message))
    return advice


def _tabulate(trials: dict[float, _GammaTrial]) -> pd.DataFrame:
    import pandas as pd

    rows = []
    for trial in trials.values():
        fit, cv, sizes = trial.fit, trial.cv, Fitted.of(trial.fit).sizes()
        choice = fit.lambda_[trial.position], sizes[trial.position], fit.lambda_star or 0.0, trial.is_convex()
        best = (cv.lambda_min, sizes[cv.min], cv.cve[cv.min], cv.cvse[cv.min]) if cv else (math.nan,) * 4
        rows.append((*choice, fit.stop_reason, *best))
    columns = ["lambda", "size", "lambda_star", "convex", "stop_reason", "lambda_min", "cv_size", "cve", "cvse"]
    return pd.DataFrame(rows, pd.Index(np.array(list(trials)), name="gamma"), columns)
