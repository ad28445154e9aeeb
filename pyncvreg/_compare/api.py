"""`compare`."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from .._arguments import checks
from .._arguments.keywords import explains_arguments
from .._files.fits.from_r import r_doubles_first_loss
from .._fit.result import Fit
from .._selection.cv_result import CVFit
from . import bridge
from .allowed import Excuse, bootstrap_excuses, excuses
from .causes import find_causes
from .live import run_in_r
from .pair import Pair, Side
from .parts import parts_of_call, parts_of_result
from .reference import read_reference
from .report import Comparison

TOLERANCE = 1e-7


@explains_arguments
def compare(
    ours: Fit | CVFit, reference: Any = None, *, tolerance: float = TOLERANCE, name: str | None = None
) -> Comparison:
    """Compare a fit or a cross-validation with R's, and say why they differ.

    Parameters
    ----------
    ours : Fit or CVFit
        The result from pyncvreg.
    reference : str, path or R object
        R's result: the file that R saved, or the object from `load`, `read_r` or rpy2. By default a live R runs the
        same call, with the same folds. That needs rpy2 and R's ncvreg.
    tolerance : float
        The largest difference that counts as a match. Differences are relative, and free of the units of X and y.
    name : str
        Which fit to read, if the file holds several.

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
    if not isinstance(ours, Fit | CVFit):
        raise TypeError(
            f"ours must be a result of ncvreg, ncvsurv, cv_ncvreg or cv_ncvsurv, not {type(ours).__name__}."
        )
    tolerance, side = checks.number("tolerance", tolerance, at_least=0), Side.of(ours)
    _require_single_columns(side)
    is_file = isinstance(reference, str | os.PathLike)
    if name is not None and not is_file:
        raise ValueError("name chooses among the fits in a file, but reference is not a file.")
    if reference is None:
        return _with_live_r(side, tolerance)
    theirs, notes = Side.of(read_reference(reference, name)), []
    _require_single_columns(theirs)
    if side.cv and not theirs.cv:
        raise ValueError("ours is a cross-validation, but the reference is only a path. To compare those, pass cv.fit.")
    if theirs.cv and not side.cv:
        notes.append("The reference is a cross-validation, of which only the path is compared.")
    title = Path(reference).name if is_file else "R's result"
    return _judge(Pair(side, theirs, tolerance), title, notes)


def _require_single_columns(side: Side) -> None:
    if side.fitted.options.is_grouped:
        raise ValueError(f"compare is not defined for {side.fitted.options.grouping}, which R's ncvreg does not have.")


def _with_live_r(ours: Side, tolerance: float) -> Comparison:
    theirs, notes = Side.of(read_reference(run_in_r(ours))), []
    if ours.cv:
        prepared = ", and the rows sorted by time and the columns centered" * (ours.y.ndim == 2)
        notes.append(f"R was given the folds that were used here{prepared}.")
    title = f"ncvreg {bridge.version('ncvreg')} in R {bridge.version('R')}"
    return _judge(Pair(ours, theirs, tolerance), title, notes, bootstrap_excuses(ours))


def _judge(pair: Pair, title: str, notes: list[str], granted: Iterable[Excuse] = ()) -> Comparison:
    of_call = list(parts_of_call(pair))
    parts = {part.name: part for part in (*of_call, *parts_of_result(pair))}
    beyond = {name: part.gaps > pair.tolerance for name, part in parts.items()}
    same_call = not any(beyond[part.name].any() for part in of_call)
    if same_call and (differing := [name for name, places in beyond.items() if places.any()]):
        for excuse in (*granted, *excuses(pair, differing)):
            for name, part in parts.items():
                if (covered := excuse.covers(part) & beyond[name]).any():
                    beyond[name] &= ~covered
                    notes.append(excuse.note)
    failures = {name: int(places.argmax()) for name, places in beyond.items() if places.any()}
    return Comparison(
        reference=title,
        tolerance=pair.tolerance,
        differences={name: float(part.gaps.max()) for name, part in parts.items()},
        mismatches={name: parts[name].describe(place) for name, place in failures.items()},
        causes=find_causes(pair, failures) if failures else [],
        notes=[*dict.fromkeys(notes), *(_standing_notes(pair) if same_call else [])],
    )


def _standing_notes(pair: Pair) -> list[str]:
    """Differences that R's other functions would show, though the parts as compared do not."""
    notes = []
    if r_doubles_first_loss(pair.theirs.fitted):
        notes.append("R doubles its first loss, which spoils its logLik, AIC and BIC there. The right value is used.")
    if any(first in pair.used_columns for _, first, _ in pair.twins):
        notes.append("Duplicate or complementary columns are compared as one. R can count both, as in df.")
    return notes
