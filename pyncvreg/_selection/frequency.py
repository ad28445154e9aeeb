"""How often each variable is selected, over repeated splits into training and test rows."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, Unpack

import numpy as np

from .._arguments import checks
from .._arguments.keywords import explains_arguments
from .._arrays import Bools, Floats
from .._fit.advice import Advice
from .._fit.api import AnyFamilyOptions
from .._fit.fitted import Fitted
from .._fit.fitting import Request, fit_quietly
from .._fit.pickling import HoldsTables
from .._problem.coefficients import Coefficients
from .._random.stream import RRandom, as_stream
from .._running.tasks import Runner
from .criteria import CRITERIA, position_by, too_large
from .cv import Plan, check_any_family, check_plan, cross_validate
from .folds import DEFAULT_FOLDS, Split, choose_splits
from .measures import MEASURES, HeldOut, check_measure

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

# The models of repeated splits.


_LISTED = 10


@dataclass(eq=False, repr=False)
class SelectionFrequency(HoldsTables):
    """The models of repeated splits, as `selection_frequency` returns them. The splits are numbered from 1.

    Attributes
    ----------
    counts : Series
        For every column of X, the number of splits that selected it.
    coefficients : DataFrame
        A row for each variable that was ever selected, the most frequent first, and a column for each split.
    splits : DataFrame
        A row for each split: the chosen `lambda`, the model's `size`, its test `error`, the `null_error` of the model
        without predictors on the same rows, and the path's `stop_reason`.
    train : array
        For each split, a mask of its training rows.
    test : array
        For each split, a mask of its test rows.
    criterion : str
        What chose lambda.
    measure : str
        The measure of the errors.

    Examples
    --------
    >>> import pyncvreg as ncv
    >>> data = ncv.load_dataset("Prostate")
    >>> study = ncv.selection_frequency(data.X, data.y, splits=20, seed=1)
    >>> study.table.head(3).round(2)
             count  frequency  positive  mean_coef
    lcavol      20        1.0        20       0.57
    lweight     20        1.0        20       0.60
    svi         16        0.8        16       0.61
    """

    __module__ = "pyncvreg"

    counts: pd.Series
    coefficients: pd.DataFrame
    splits: pd.DataFrame
    train: Bools
    test: Bools
    criterion: str
    measure: str

    @property
    def table(self) -> pd.DataFrame:
        """A DataFrame with a row for each variable that was ever selected.

        `count` and `frequency` are the number and the share of the splits that selected it. `positive` counts those in
        which its coefficient was positive, and `mean_coef` is its mean over those that selected it.
        """
        from .._tables import SafeFrame

        values = self.coefficients.to_numpy()
        counts = (values != 0).sum(axis=1)
        columns = {
            "count": counts,
            "frequency": counts / len(self.splits),
            "positive": (values > 0).sum(axis=1),
            "mean_coef": values.sum(axis=1) / counts,
        }
        return SafeFrame(columns, self.coefficients.index)

    @explains_arguments
    def plot(self, *, type: str = "frequency", top: int = 20, ax: Axes | None = None) -> Axes:
        """Plot how often the variables were selected, or the test errors.

        Parameters
        ----------
        type : "frequency" or "error"
            "frequency" draws a bar for each variable, divided by sign. "error" draws each split's test error against
            the size of its model.
        top : int
            How many of the most frequent variables to show.
        ax
            As in `Fit.plot`.

        Returns
        -------
        matplotlib Axes
            The axes, which you can change further.
        """
        from .._plots.frequency import plot_frequency

        return plot_frequency(self, kind=type, top=top, ax=ax)

    def __repr__(self) -> str:
        splits, table = self.splits, self.table.head(_LISTED)
        size, error = splits["size"], splits["error"]
        lines = [
            f"{len(self.coefficients)} of {len(self.counts)} variables selected in {len(splits)} splits, "
            f"with lambda by {self.criterion}",
            f"model size {size.mean():.3g} (sd {size.std():.2g})",
            f"test {self.measure} {error.mean():.4g} (sd {error.std():.2g}); "
            f"without predictors, {splits['null_error'].mean():.4g}",
        ]
        if len(table):
            leaders = (f"{checks.listing([name])} {count}" for name, count in table["count"].items())
            lines.append(f"most often: {', '.join(leaders)}")
        for reason, count in splits["stop_reason"].value_counts().drop("completed", errors="ignore").items():
            lines.append(f"{count} of the paths stopped early: {reason}")
        return "\n  ".join(lines)


# Running the splits.


_BY_CV = {"cv_min": "min", "cv_1se": "1se"}
_REFUSED = dict.fromkeys(("convex", "return_x"), "it keeps only the chosen coefficients of each fit")


def selection_frequency(
    X: Any,
    y: Any,
    *,
    splits: Any = 50,
    test_size: float | None = None,
    criterion: str = "hbic",
    nfolds: int | None = None,
    measure: str = "deviance",
    groups: Any = None,
    seed: int | RRandom | None = None,
    n_jobs: int | None = None,
    cluster: Any = None,
    progress: bool | None = None,
    **fit_options: Unpack[AnyFamilyOptions],
) -> SelectionFrequency:
    """Count how often each variable is selected, over repeated splits of the rows.

    For each split it chooses a model on the training rows, and scores that model on the rest.

    Parameters
    ----------
    X, y
        As in `ncvreg`.
    splits : int, scikit-learn splitter, or list of (train, test) pairs of positions
        The number of random splits, or your own splits. Random ones keep the shares of two classes, or of events and
        censored times.
    test_size : float in (0, 1)
        The share of the rows, or of the groups, that a random split holds out. The default is 0.25.
    criterion : "hbic", "aic", "bic", "ebic", "vc", "cv_min" or "cv_1se"
        What chooses lambda from the training rows: a criterion of `Fit.select`, or cross-validation within those rows.
    nfolds : int
        The number of folds for "cv_min" and "cv_1se". The default is 10.
    measure : str
        The measure of the test error, and of any cross-validation. It is one of `cv_ncvreg` or `cv_ncvsurv`.
    groups : vector
        A label for each row. Rows with the same label stay on one side of each split.
    seed : int or RRandom
        The seed of the splits. One seed gives the same splits whatever the penalty, the solver and the criterion. By
        default each call differs.
    n_jobs, cluster, progress
        As in `cv_ncvreg`.
    **fit_options
        The other arguments of `ncvreg` or, with `family="cox"`, of `ncvsurv`, except `convex` and `return_x`.

    Returns
    -------
    SelectionFrequency
        The count of each variable, and the model and test error of each split.

    Examples
    --------
    >>> import pyncvreg as ncv
    >>> data = ncv.load_dataset("Prostate")
    >>> ncv.selection_frequency(data.X, data.y, splits=20, seed=1)
    7 of 8 variables selected in 20 splits, with lambda by hbic
      model size 3.5 (sd 1.4)
      test deviance 0.595 (sd 0.17); without predictors, 1.386
      most often: 'lcavol' 20, 'lweight' 20, 'svi' 16, 'age' 5, 'pgg45' 4, 'lbph' 3, 'lcp' 2
    """
    arguments = dict(locals())
    criterion = checks.choice("criterion", criterion, (*CRITERIA, *_BY_CV))
    if nfolds is not None and criterion not in _BY_CV:
        raise ValueError('nfolds applies only with criterion="cv_min" or "cv_1se".')
    request, runner = check_any_family(selection_frequency, arguments, _REFUSED)
    request.options.family_class.require_one_output("selection_frequency, which counts each coefficient's signs,")
    measure = check_measure(measure, request.options.family_class)
    groups = request.data.dividers.get("groups")
    random = as_stream(seed)
    tasks = []
    for number, split in enumerate(choose_splits(request, splits, test_size, groups, random), start=1):
        with _naming_split(number):
            _check_split(request, split, measure)
            plan = _plan_within(request, split, nfolds, measure, random) if criterion in _BY_CV else None
        tasks.append(_Task(number, split, plan))

    shared = _SplitWork(request.with_options(convex=False, return_x=None), criterion, measure)
    outcomes = runner.map(_run_split, shared, tasks, label="Refitting", entries=request.data.matrix.entries)
    request.give(_advise(outcomes, criterion))
    return _collect(shared, tasks, outcomes)


class _SplitWork(NamedTuple):
    request: Request
    criterion: str
    measure: str


class _Task(NamedTuple):
    number: int
    split: Split
    plan: Plan | None


class _SplitResult(NamedTuple):
    coefficients: Coefficients
    lambda_: float
    error: float
    null_error: float
    stop_reason: str
    cut_short: bool
    """Whether the choice is the path's last lambda, where a longer path might have given another."""
    advice: list[Advice]


@contextlib.contextmanager
def _naming_split(number: int) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"In split {number}: {error}") from None


def _check_split(request: Request, split: Split, measure: str) -> None:
    """Find, before any fitting, a split that could not be fitted or scored."""
    observations, options = request.data.rows, request.options
    if split.train.sum() < 2 or not split.test.any():
        raise ValueError(f"There are {split.train.sum()} training rows and {split.test.sum()} test rows: too few.")
    observations.restricted_to(split.train).bind(options)[0].check_informative()
    try:
        observations.restricted_to(split.test).bind(options)[0].check_scorable()
    except ValueError as error:
        raise ValueError(f"{error} Raise test_size.") from None
    try:
        _test_errors(request, split, measure, np.zeros((len(observations), 1)))
    except ValueError:
        raise ValueError("The test rows have no pair whose outcomes can be ranked. Raise test_size.") from None


def _plan_within(request: Request, split: Split, nfolds: Any, measure: str, random: RRandom) -> Plan:
    arguments = {"fold": None, "groups": None, "measure": measure, "seed": random.below(2**31 - 1)}
    return check_plan(_training(request, split), {**arguments, "nfolds": DEFAULT_FOLDS if nfolds is None else nfolds})


def _training(request: Request, split: Split) -> Request:
    return Request(request.data.restricted_to(split.train), request.options)


def _test_errors(request: Request, split: Split, measure: str, eta: Floats) -> Floats:
    """For each column of linear predictors, which has a value for every row."""
    held_out = HeldOut.of(request.data.rows.restricted_to(split.test), request.options, eta)
    return MEASURES[measure].evaluate(held_out).estimate


def _run_split(shared: _SplitWork, task: _Task) -> _SplitResult:
    request, criterion, measure = shared
    training = _training(request, task.split)
    with _naming_split(task.number):
        fit, advice = fit_quietly(training)
        if task.plan is None:
            position, compared = fit.select(criterion), len(fit.lambda_)
        else:
            cv, advice = cross_validate(training, fit, advice, task.plan, Runner())
            position, compared = position_by(cv, _BY_CV[criterion]), len(cv.lambda_)
    fitted = Fitted.of(fit)
    chosen = fitted.coefficients.take(np.array([position]))
    eta = request.data.linear_predictors(fitted.centered(chosen.with_null(fitted.family.null_intercept())))
    error, null_error = _test_errors(request, task.split, measure, eta)
    cut_short = bool(0 < position == compared - 1 and fitted.could_grow(position))
    advice = [] if _ends_beyond_criterion(fitted, criterion) else advice
    return _SplitResult(chosen, float(fit.lambda_[position]), error, null_error, fit.stop_reason, cut_short, advice)


def _ends_beyond_criterion(fitted: Fitted, criterion: str) -> bool:
    """Whether the path is sound for as long as the criterion looks at it, so that how it ends is of no account."""
    beyond = too_large(fitted)
    sound = fitted.trace.converged[: beyond.argmax()].all() and fitted.options.rescale == "adaptive"
    return bool(criterion in ("hbic", "vc") and beyond.any() and sound)


def _advise(outcomes: list[_SplitResult], criterion: str) -> list[Advice]:
    advice = []
    if troubled := [k for k, outcome in enumerate(outcomes) if outcome.advice]:
        first = outcomes[troubled[0]].advice[0]
        count = f"{len(troubled)} of the {len(outcomes)} splits gave warnings"
        advice.append(Advice(f"{count}. In split {troubled[0] + 1}: {first.message}", first.category))
    if short := sum(outcome.cut_short and not outcome.advice for outcome in outcomes):
        message = (
            f"In {short} of the {len(outcomes)} splits, {criterion} chose the last lambda of the path, so the path's "
            "end set the model's size. Lower lambda_min, raise any dfmax, or use a stricter criterion."
        )
        advice.append(Advice(message))
    return advice


def _collect(shared: _SplitWork, tasks: list[_Task], outcomes: list[_SplitResult]) -> SelectionFrequency:
    import pandas as pd

    from .._tables import SafeFrame, SafeSeries

    names, numbers = pd.Index(shared.request.data.features.names), pd.RangeIndex(1, len(tasks) + 1, name="split")
    columns = np.unique(np.concatenate([outcome.coefficients.columns for outcome in outcomes]))
    values = np.zeros((len(columns), len(outcomes)))
    for k, outcome in enumerate(outcomes):
        values[np.searchsorted(columns, outcome.coefficients.columns), k] = outcome.coefficients.values[:, 0]
    counts = np.zeros(len(names), np.int64)
    counts[columns] = np.count_nonzero(values, axis=1)
    order = np.argsort(-counts[columns], kind="stable")
    rows = [
        (each.lambda_, len(each.coefficients.columns), each.error, each.null_error, each.stop_reason)
        for each in outcomes
    ]
    return SelectionFrequency(
        counts=SafeSeries(counts, names, name="count"),
        coefficients=SafeFrame(values[order], names[columns[order]], numbers),
        splits=pd.DataFrame(rows, numbers, ["lambda", "size", "error", "null_error", "stop_reason"]),
        train=np.array([task.split.train for task in tasks]),
        test=np.array([task.split.test for task in tasks]),
        criterion=shared.criterion,
        measure=shared.measure,
    )
