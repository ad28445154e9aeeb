"""`compare`."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from .._arguments import checks
from .._arguments.keywords import explains_arguments
from .._files.from_r import r_doubles_first_loss
from .._fit.direct import DirectFit
from .._fit.fitted import Fitted
from .._fit.result import Fit
from .._inference.permutation import PermutationRates
from .._selection.cv_result import CVFit
from . import bridge
from .allowed import AllowedDifference, allowed_differences, allowed_for_bootstrap
from .causes import OTHER_SE, find_causes, r_is_wrong
from .direct import causes_of_direct, parts_of_direct
from .live import run_in_r
from .pair import Pair, RatesOfR, Result, Side
from .parts import OF_CURVE, Part, parts_of_call, parts_of_result
from .reference import read_reference, type_name
from .refits import Refits
from .report import Comparison

TOLERANCE = 1e-7


@explains_arguments
def compare(
    ours: Fit | CVFit | DirectFit | PermutationRates,
    reference: Any = None,
    *,
    tolerance: float = TOLERANCE,
    name: str | None = None,
) -> Comparison:
    """Compare a fit or a cross-validation with R's, and say why they differ.

    Parameters
    ----------
    ours : Fit, CVFit, DirectFit or PermutationRates
        The result of `ncvreg`, `ncvsurv`, their cross-validations, `ncvfit` or `perm_ncvreg`.
    reference : str, path or R object
        R's result: the file that R saved, or the object from `load`, `read_r` or rpy2. By default a live R runs the
        same call, with the same folds. That needs rpy2 and R's ncvreg, and a path or a cross-validation.
    tolerance : float
        The largest difference that counts as a match. Differences are relative, and free of the units of X and y.
    name : str
        Which fit to read, if the file holds several, as in `load`.

    Returns
    -------
    Comparison
        It prints as a report, and is true if the two match.

    Examples
    --------
    Here a fit that pyncvreg saved stands in for one from R.

    >>> import pyncvreg as ncv
    >>> data = ncv.load_dataset("Prostate")
    >>> ncv.ncvreg(data.X, data.y).save("from_r.rds")
    >>> ncv.compare(ncv.ncvreg(data.X, data.y, gamma=4), "from_r.rds").causes
    ['Another option: gamma is 4 here, 3 in R. Pass gamma=3.0.']
    """
    if not isinstance(ours, Result) or (isinstance(ours, PermutationRates) and not np.ndim(ours.lambda_)):
        given = "permres" if isinstance(ours, PermutationRates) else type_name(ours)
        raise TypeError(
            f"ours must be a result of ncvreg, ncvsurv, cv_ncvreg, cv_ncvsurv, ncvfit or perm_ncvreg, not {given}."
        )
    tolerance = checks.number("tolerance", tolerance, at_least=0)
    is_file = isinstance(reference, str | os.PathLike)
    if name is not None and not is_file:
        raise ValueError("name chooses among the fits in a file, but reference is not a file.")
    if reference is None:
        return _with_live_r(ours, tolerance)
    theirs, title = read_reference(reference, name, ours), Path(reference).name if is_file else "R's result"
    if isinstance(ours, DirectFit) and isinstance(theirs, DirectFit):
        parts = list(parts_of_direct(ours, theirs))
        return _judge(title, tolerance, parts, [], lambda failed: causes_of_direct(ours, theirs, failed), [])
    if isinstance(ours, DirectFit) or isinstance(theirs, DirectFit):
        raise ValueError(f"ours is {_kind(ours)}, but the reference is {_kind(theirs)}.")
    pair, notes = Pair(_side(ours), _side(theirs), tolerance), []
    if (pair.ours.cv and not pair.theirs.cv) or (pair.ours.rates and not pair.theirs.rates):
        path = "cv.fit" if pair.ours.cv else "its fit"
        raise ValueError(f"ours is {_kind(ours)}, but the reference is {_kind(theirs)}. To compare those, pass {path}.")
    if isinstance(ours, Fit) and not isinstance(theirs, Fit):
        notes.append(f"The reference is {_kind(theirs)}, of which only the path is compared.")
    return _judge_pair(pair, title, notes)


def _kind(result: Result) -> str:
    kinds = {CVFit: "a cross-validation", DirectFit: "a result of ncvfit", PermutationRates: "a permutation analysis"}
    return next((words for kind, words in kinds.items() if isinstance(result, kind)), "only a path")


def _side(result: Fit | CVFit | PermutationRates) -> Side:
    side = Side.of(result)
    side.fitted.options.structure.refuse_groups("compare is not defined for {}, which R's ncvreg does not have.")
    return side


def _with_live_r(result: Result, tolerance: float) -> Comparison:
    if isinstance(result, DirectFit | PermutationRates):
        lost = "its data" if isinstance(result, DirectFit) else "its shuffles"
        raise ValueError(
            f"ours is {_kind(result)}, which does not keep {lost}, so R cannot run the same call. "
            "Save R's result with saveRDS, and give its file as reference."
        )
    ours, notes = _side(result), []
    theirs = read_reference(run_in_r(ours))
    assert not isinstance(theirs, DirectFit)
    if ours.cv:
        is_prepared = ours.y.ndim == 2 and not ours.is_as_in_r
        prepared = ", and the rows sorted by time and the columns centered" if is_prepared else ""
        notes.append(f"R was given the folds that were used here{prepared}.")
    title = f"ncvreg {bridge.version('ncvreg')} in R {bridge.version('R')}"
    return _judge_pair(Pair(ours, Side.of(theirs), tolerance), title, notes, allowed_for_bootstrap(ours))


def _judge_pair(pair: Pair, title: str, notes: list[str], granted: Iterable[AllowedDifference] = ()) -> Comparison:
    of_call, refits = list(parts_of_call(pair)), Refits(pair)
    parts = [*of_call, *parts_of_result(pair)]
    differing = {part.name for part in parts if (part.gaps > pair.tolerance).any()}
    same_call = differing.isdisjoint(part.name for part in of_call)
    allowed = chain(granted, allowed_differences(refits, differing)) if same_call else ()
    report = _judge(title, pair.tolerance, parts, allowed, lambda failures: _causes(refits, failures), notes)
    if same_call:
        report.notes.extend(_standing_notes(pair))
    if report.mismatches.keys() <= OF_CURVE:
        report.notes.extend(_correction(refits))
    return report


def _causes(refits: Refits, failures: dict[str, int]) -> list[str]:
    """A defect of R that spoils the whole curve must not hide the user's own mistakes."""
    pair = refits.pair
    if not (pair.only_r_is_wrong and failures.keys() & OF_CURVE):
        return find_causes(refits, failures)
    own = []
    if before_curve := {name: place for name, place in failures.items() if name not in OF_CURVE}:
        own = find_causes(refits, before_curve)
    elif emulated := refits.as_in_r():
        of_bootstrap = [*allowed_for_bootstrap(pair.ours)]
        report = _judge_pair(replace(pair, ours=emulated), "", [], of_bootstrap)
        # The refit has the quick standard errors, so if those are R's, only ours are by bootstrap.
        own = [OTHER_SE] if of_bootstrap and report.differences["cvse"] <= pair.tolerance else report.causes
    return [*own, r_is_wrong(pair)]


def _correction(refits: Refits) -> Iterator[str]:
    """What R's Cox cross-validation would have chosen without its defects, on a path that both sides have."""
    ours, theirs = refits.pair.sides
    # R's result need not hold its X.
    unmet = (ours if ours.is_as_in_r and refits.pair.same_layout else theirs).unmet_for_cross_validation()
    if not (ours.cv and theirs.cv and theirs.is_as_in_r and unmet):
        return
    opening = f"R's cross-validation is wrong without {' and '.join(unmet)}."
    if (corrected := refits.corrected()) is None:
        yield f"{opening} For the right one, fit without emulate_r."
        return
    wrong, right = (_choice(ours.fitted, cv) for cv in (theirs.cv, corrected))
    yield f"{opening} As it is, {wrong}. Corrected, {right}."


def _choice(fitted: Fitted, cv: CVFit) -> str:
    names = fitted.leading_names(min(cv.min, len(fitted.lambdas) - 1))
    return f"lambda.min is {cv.lambda_min:.4g}, and selects {len(names)}: {checks.listing(names, most=50) or 'none'}"


def _judge(
    title: str,
    tolerance: float,
    parts: list[Part],
    allowed: Iterable[AllowedDifference],
    causes: Callable[[dict[str, int]], list[str]],
    notes: list[str],
) -> Comparison:
    beyond, remaining = {part.name: part.gaps > tolerance for part in parts}, iter(allowed)
    # Some take refits to establish, so none is asked for once all is explained.
    while any(places.any() for places in beyond.values()) and (difference := next(remaining, None)):
        for part in parts:
            if (covered := difference.covers(part) & beyond[part.name]).any():
                beyond[part.name] &= ~covered
                notes.append(difference.note)
    failures = {name: int(places.argmax()) for name, places in beyond.items() if places.any()}
    return Comparison(
        reference=title,
        tolerance=tolerance,
        differences={part.name: float(part.gaps.max()) for part in parts},
        mismatches={part.name: part.describe(failures[part.name]) for part in parts if part.name in failures},
        causes=causes(failures) if failures else [],
        notes=[*dict.fromkeys(notes)],
    )


def _standing_notes(pair: Pair) -> Iterator[str]:
    """Differences that the parts as compared do not show."""
    ours, theirs = pair.sides
    if r_doubles_first_loss(theirs.fitted):
        yield "R doubles its first loss, which spoils its logLik, AIC and BIC there. The right value is used."
    if pair.used_duplicates:
        yield "Duplicate or complementary columns are compared as one. R can count both, as in df."
    if ours.rates and isinstance(theirs.rates, RatesOfR):
        yield "R counts unpenalized columns as selected, and adds n * mean(y)^2 to a linear loss. Both are taken off."
    if not ours.fitted.options.convex and theirs.fitted.trace.convex_min is not None:
        yield "R's convex.min is not compared, since convex=False here."
    if ours.cv and theirs.cv and ours.y.ndim == 1 and (ours.cv.Y is None) != (theirs.cv.Y is None):
        yield "The held-out predictions are not compared, since return_y is true on one side only."
