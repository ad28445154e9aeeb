"""What R's object does not record is found by fitting again."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._arrays import Bools
from .._fit.fitted import Fitted
from .._fit.fitting import Request, fit_quietly, solve
from .._path.loop import Path
from .._running.tasks import Runner
from .._selection.cv_result import CVFit
from .pair import Pair, Side, fold_of
from .parts import beta
from .twins import Twin, find_twins

BY_CHANCE = 0.02
"""The share of the iterations by which rounding alone can move their number."""
_ROUND_VALUES = [float(f"1e-{digits}") for digits in range(1, 15)]
_NUDGE = 1e-12


def surplus(ours: Fitted, theirs: Fitted) -> float:
    """The log ratio of the iterations, but for the last lambda's, which max_iter may have cut short."""
    count = max(min(len(ours.lambdas), len(theirs.lambdas)) - 1, 1)
    # The padding keeps one sweep more from looking large on a short path.
    here, there = (fitted.trace.iter[:count].sum() + 1 / BY_CHANCE for fitted in (ours, theirs))
    return float(np.log(here / there))


def gives_r_coefficients(ours: Fitted, pair: Pair) -> bool:
    """Wherever it converged."""
    gaps = beta(Pair(Side(ours), pair.theirs, pair.tolerance)).gaps
    return bool((gaps <= pair.tolerance)[ours.trace.converged[: len(gaps)]].all())


def other_eps(pair: Pair) -> Fitted | None:
    """Our fit again, at the round eps whose iterations are most like R's, if that is not our own."""
    ours, theirs = (side.fitted for side in pair.sides)
    if ours.matrix is None or abs(start := surplus(ours, theirs)) < BY_CHANCE:
        return None
    best, budget = ours, max(ours.options.max_iter, int(theirs.trace.iter.sum()))
    candidates = [eps for eps in _ROUND_VALUES if (eps - ours.options.eps) * start > 0]
    for eps in sorted(candidates, reverse=start < 0):
        trial = _refit(ours, eps=eps, max_iter=budget)
        best = min(best, trial, key=lambda fitted: abs(surplus(fitted, theirs)))
        if surplus(trial, theirs) * start <= 0:
            break
    return None if best is ours else best


def matches_if_nudged(pair: Pair) -> bool:
    """Whether moving the first lambda by no more than rounding does turns our path into R's."""
    ours, theirs = (side.fitted for side in pair.sides)
    is_solved = theirs.trace.iter[0] > 0
    if ours.matrix is None or not (is_solved or ours.trace.iter[0]) or gives_r_coefficients(ours, pair):
        return False
    grid = ours.lambdas if ours.options.lambda_ is None else ours.options.lambda_
    for factor in (1 + _NUDGE, 1 - _NUDGE):
        # An automatic grid spends no iteration on its null model.
        budget = ours.options.max_iter + int(not is_solved)
        trial = _refit(ours, lambda_=np.append(grid[0] * factor, grid[1:]), max_iter=budget)
        if len(trial.lambdas) == len(theirs.lambdas) and gives_r_coefficients(trial, pair):
            return True
    return False


def a_fold_ends_unconverged(cv: CVFit) -> bool:
    """At the last lambda of the curve. Without X, a curve that ends before the path is taken for a sign of it."""
    fitted = Fitted.of(cv.fit)
    if fitted.matrix is None:
        return len(cv.lambda_) < len(fitted.lambdas) or not fitted.trace.converged[-1]
    return any(not path.steps["converged"][-1] for _, path in _fold_paths(cv))


def a_fold_selects_twins_of_its_own(cv: CVFit, overall: list[Twin]) -> bool:
    """Columns that are alike only without some fold, as rare indicators can be."""
    fitted = Fitted.of(cv.fit)
    if fitted.matrix is None:
        return False
    kind = {twin.column: twin.first for twin in overall}
    return any(
        kind.get(column, column) != kind.get(first, first) and np.isin([column, first], path.coefficients.columns).any()
        for training, path in _fold_paths(cv)
        for column, first, _ in find_twins(fitted, training)
    )


def _fold_paths(cv: CVFit) -> Iterator[tuple[Bools, Path]]:
    fitted = Fitted.of(cv.fit)
    data, options = fitted.data().for_fitting(), replace(fitted.options, lambda_=cv.lambda_)
    for training in (cv.fold != number for number in np.unique(fold_of(cv))):
        # A fold without which y is constant has no path.
        with contextlib.suppress(ValueError):
            work = partial(solve, Request(data.restricted_to(training), options), as_solved=True)
            yield training, Runner(progress=False).call(work, label="Refitting")[1]


def _refit(fitted: Fitted, **changes: Any) -> Fitted:
    request = Request(fitted.data().for_fitting(), fitted.options).with_options(convex=False, **changes)
    return Fitted.of(Runner(progress=False).call(lambda: fit_quietly(request)[0], label="Refitting"))
