"""Fitting each fold, and predicting the rows that it left out."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple, cast

import numpy as np

from .._arguments import checks
from .._arguments.warnings import ConvergenceWarning, EarlyStopWarning, SaturationWarning
from .._arrays import Floats
from .._fit.advice import SEPARATING, Advice, cause_of_ending
from .._fit.fitted import Fitted
from .._fit.fitting import Request, on_original_scale, solve
from .._model.families import Family
from .._problem.coefficients import Coefficients
from .._problem.inputs import Data
from .._problem.options import Options
from .._problem.subtraction import WholeSums, whole_sums
from .._running.memory import require_memory
from .._running.tasks import Runner, single_threaded_blas
from .folds import Division
from .measures import MEASURES, HeldOut, fold_concordances

_EARLY_ENDINGS = {
    "max_iter": ("ran out of iterations there", ConvergenceWarning),
    "separating": (f"ran out of iterations there{SEPARATING}", ConvergenceWarning),
    "diverged": ("diverged there", ConvergenceWarning),
    "saturated": ("saturated there", SaturationWarning),
    "dfmax": ("passed dfmax there", EarlyStopWarning),
}


def check_folds(request: Request, division: Division, measure: str) -> None:
    """Find, before any fitting, a fold that could not be fitted or scored."""
    data, options = request
    lambdas = options.nlambda if options.lambda_ is None else len(options.lambda_)
    numbers = division.tested()[1]
    whole = data.rows.bind(options)[0]
    require_memory(16.0 * len(numbers) * lambdas * whole.outputs, "The held-out predictions", "Use fewer lambdas.")
    for number in division.numbers():
        training = data.rows.restricted_to(division.split(number).train)
        if (count := np.count_nonzero(training.weights_or_ones())) < 2:
            raise ValueError(f"Without fold {number}, only {count} of the rows would be left to fit.")
        family = training.bind(options)[0]
        whole.check_fold(family, number)
        try:
            _is_informative(family)
        except ValueError as error:
            raise ValueError(f"Without fold {number}: {error}") from None
    if MEASURES[measure].higher_is_better:
        fold_concordances(HeldOut.of(division.held_out_rows(data.rows), options, np.zeros((len(numbers), 1)), numbers))


def _is_informative(family: Family) -> bool:
    """A fold whose y is constant still has a null model, unless it has lost a whole class."""
    try:
        family.check_informative()
    except ValueError:
        if "class" in family.predictions:
            raise
        return False
    return True


class _Folds(NamedTuple):
    request: Request
    division: Division
    center: Floats | None
    """Without an intercept, every fold's predictors are those of the columns centered as in the whole data."""
    whole: WholeSums | None


class _FoldResult(NamedTuple):
    eta: Floats
    ending: str
    """As `cause_of_ending` gives it, or "constant"."""
    converged: bool


def predict_held_out(
    request: Request, fitted: Fitted, division: Division, runner: Runner, *, centered: bool = True
) -> tuple[Floats, list[Advice]]:
    center = None if fitted.family.can_have_intercept or not centered else fitted.scaling.center
    on_grid = request.with_options(lambda_=fitted.lambdas, pivotal=False)
    with single_threaded_blas():
        shared = _Folds(on_grid, division, center, whole_sums(*on_grid))
    numbers, fold = division.numbers(), division.tested()[1]
    eta = np.empty((len(fold), *fitted.coefficients.intercepts.shape))

    def store(number: int, result: _FoldResult) -> _FoldResult:
        """Only the width of its predictors stays in the result, so that they are never all held twice."""
        eta[fold == number, ..., : result.eta.shape[-1]] = result.eta
        return result._replace(eta=result.eta[:0].copy())

    run = partial(runner.map, label="Cross-validating", entries=request.data.matrix.entries)
    if runner.cluster is None:
        results = run(lambda folds, number: store(number, _fit_fold(folds, number)), shared, numbers)
    else:
        results = list(map(store, numbers, run(_fit_fold, shared, numbers)))
    reached = min(result.eta.shape[-1] for result in results)
    return np.ascontiguousarray(eta[..., :reached]), _advise_on_folds(results, fitted.lambdas, request.options)


def _fit_fold(shared: _Folds, number: int) -> _FoldResult:
    data, options = shared.request
    split = shared.division.split(number)
    training, held_out = data.restricted_to(split.train), np.flatnonzero(split.test)
    if not _is_informative(family := training.rows.bind(options)[0]):
        count = len(cast(Floats, options.lambda_))
        null = Coefficients.from_dense(np.zeros((0, count)), np.full(count, family.null_intercept()))
        return _FoldResult(data.linear_predictors(null, held_out), "constant", converged=True)
    sums = own = None
    if shared.whole and (split.train != split.test).all():
        # These rows are read several times, and picking them out of X costs a pass over all of it.
        own = Data(data.matrix.take(held_out), data.features, data.rows.take(held_out))
        sums = shared.whole.without(held_out, own.matrix)
    try:
        # Columns that are duplicates on these rows may not be on the held-out ones, so they are not merged.
        problem, path = solve(Request(training, options), sums=sums, as_solved=True)
    except ValueError as error:
        raise ValueError(f"Without fold {number}: {error}") from None
    coefficients = on_original_scale(problem, path)
    if shared.center is not None:
        coefficients = coefficients.centered_at(shared.center)
    if data.rows.strata is None:
        eta = own.linear_predictors(coefficients) if own else data.linear_predictors(coefficients, held_out)
    else:
        # Folds are pooled within a stratum, so their predictors must not differ in its level.
        eta = data.predictors_within_strata(coefficients)[held_out]
    return _FoldResult(eta, cause_of_ending(problem, path), bool(path.steps["converged"].all()))


def _advise_on_folds(results: list[_FoldResult], lambdas: Floats, options: Options) -> list[Advice]:
    advice, lengths = [], [result.eta.shape[-1] for result in results]
    shortest, reached = int(np.argmin(lengths)), min(lengths)
    if constant := [number for number, result in enumerate(results, start=1) if result.ending == "constant"]:
        message = (
            f"Without fold {checks.listing(constant)}, y is constant, so the model without predictors is used for "
            "that fold at every lambda. The errors of its rows say nothing about lambda."
        )
        advice.append(Advice(message))
    if reached < len(lambdas):
        cause = results[shortest].ending
        what, category = _EARLY_ENDINGS[cause]
        message = (
            f"Cross-validation keeps {reached} of the {len(lambdas)} lambdas, down to "
            f"lambda={lambdas[reached - 1]:.4g}, because fold {shortest + 1} {what}."
        )
        advice.append(Advice.on_ending(message, category, cause, options, lambdas[: reached - 1]))
    elif unconverged := [number for number, result in enumerate(results, start=1) if not result.converged]:
        message = f"The fits without fold {checks.listing(unconverged)} did not converge at every lambda."
        advice.append(Advice.on_ending(message, ConvergenceWarning, "max_iter", options, lambdas))
    return advice
