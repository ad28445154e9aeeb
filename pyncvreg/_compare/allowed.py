"""Differences that are no change: what rounding decides, and R's defects that spoil only a side figure."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from .._arrays import Bools
from .._model.families import Form
from .._selection.measures import MEASURES, HeldOut, deviance_curve
from .live import lacking_in_r
from .pair import Pair, Side
from .parts import Part, gap
from .refits import BY_CHANCE, a_fold_ends_unconverged, a_fold_selects_twins_of_its_own, matches_if_nudged, surplus

_OF_PATH = ("beta", "linear_predictors", "loss")
_OF_CURVE = ("cve", "cvse", "Y")
_EVERYWHERE = slice(None)
_STOPPING_ERROR = 20  # times eps: how far apart two runs can stop, on strongly correlated columns


class Excuse(NamedTuple):
    note: str
    parts: tuple[str, ...]
    positions: slice = _EVERYWHERE
    """For the parts that run along the path."""
    up_to: float = math.inf

    def covers(self, part: Part) -> Bools:
        covered = np.zeros(len(part.gaps), bool)
        covered[self.positions if part.along_path else _EVERYWHERE] = part.name in self.parts
        return covered & (part.gaps <= self.up_to)


def excuses(pair: Pair, differing: Collection[str]) -> Iterator[Excuse]:
    """Those whose conditions hold, the narrowest first, for two results of one call on the same data."""
    yield from _r_defects(pair)
    yield from _unconverged_end(pair)
    yield from _first_lambda(pair)
    yield from _twins(pair)
    yield from _at_lambda_max(pair)
    if "cve" in differing and "fold" not in differing and not pair.theirs.unmet_for_cross_validation():
        yield from _unconverged_fold(pair)
        yield from _twins_in_folds(pair)


def bootstrap_excuses(ours: Side) -> Iterator[Excuse]:
    """For a live R, which cannot be given the draws that were made here."""
    cv, fitted = ours.cv, ours.fitted
    if cv and cv.Y is not None and fitted.rows.y.ndim == 2:
        quick = MEASURES["deviance"].evaluate(HeldOut.of(fitted.rows, fitted.options, cv.Y, cv.fold))
        if gap(cv.cvse, quick.standard_error, 0).max() > 1e-9:
            yield Excuse('cvse is not compared, since R cannot be given the draws of se="bootstrap".', ("cvse",))


def _r_defects(pair: Pair) -> Iterator[Excuse]:
    ours, theirs = (side.fitted for side in pair.sides)
    if ours.trace.lambda_star == math.inf:
        yield Excuse("R's convex.min is wrong when, as here, the first lambda is already nonconvex.", ("convex_min",))
    if (infinite := ~np.isfinite(theirs.trace.loss)).any():
        note = "R's loss is not finite once the model is certain of a wrong class."
        yield Excuse(note, ("loss",), slice(int(infinite.argmax()), None))
    if not theirs.linear_predictors[:, -1].any() and not ours.trace.converged[-1]:
        note = "R left its last linear predictors at zero when the iterations ran out."
        yield Excuse(note, ("linear_predictors",), slice(len(theirs.lambdas) - 1, None))


def _unconverged_end(pair: Pair) -> Iterator[Excuse]:
    """Reweighting that does not converge can amplify rounding without limit."""
    ours, theirs = (side.fitted for side in pair.sides)
    if Form.REWEIGHTED not in ours.family.forms or pair.shared < 2:
        return
    note = "The iterations ran out at the last lambda, where rounding decides the unconverged solution."
    if not ours.trace.converged[-1] and ours.trace.iter.sum() == theirs.trace.iter.sum():
        yield Excuse(note, _OF_PATH, slice(len(ours.lambdas) - 1, None))
        if all(side.fitted.trace.convex_min in (None, pair.shared - 2, pair.shared - 1) for side in pair.sides):
            yield Excuse(note, ("convex_min",))


def _unconverged_fold(pair: Pair) -> Iterator[Excuse]:
    here, there = (side.cv for side in pair.sides)
    if not (
        here and there and len(here.cve) == len(there.cve) > 1 and Form.REWEIGHTED in pair.ours.fitted.family.forms
    ):
        return
    gaps, last = gap(deviance_curve(here).estimate, deviance_curve(there).estimate, 0), len(here.cve) - 1
    if gaps.argmax() == last and gaps[last] > 0 and a_fold_ends_unconverged(here):
        note = "A fold ran out of iterations at the curve's last lambda, where rounding decides its solution."
        chosen = ("lambda_min",) * (last in (here.min, there.min))
        yield Excuse(note, (*_OF_CURVE, "pe", "bias", *chosen), slice(last, None))


def _first_lambda(pair: Pair) -> Iterator[Excuse]:
    options = pair.ours.fitted.options
    if (options.penalty_factor == 0).any():
        note = "At the first lambda R keeps tiny coefficients that only the tolerance lets in. They are zero here."
        yield Excuse(note, (*_OF_PATH, *_OF_CURVE, "null_dev", "bias"), slice(1), math.sqrt(options.eps))


def _twins(pair: Pair) -> Iterator[Excuse]:
    """Rounding decides whether a twin enters. The sweeps that follow then differ, and stop at another point."""
    ours, twins = pair.ours.fitted, [(first, twin) for twin, first, _ in pair.twins if first in pair.used_columns]
    if not twins or lacking_in_r(pair.ours) or abs(surplus(ours, pair.theirs.fitted)) > BY_CHANCE:
        return
    names = " and ".join(repr(ours.features.names[j]) for j in twins[0])
    note = f"Rounding decides how duplicate or complementary columns, such as {names}, share a coefficient."
    rows, slack = np.isin(pair.used_columns, twins), _STOPPING_ERROR * ours.options.eps
    since = min(pair.coefficients(side).values[rows].any(axis=0).argmax() for side in pair.sides)
    yield Excuse(note, _OF_PATH, slice(since, None), slack)
    yield Excuse(note, ("convex_min",))
    if not pair.theirs.unmet_for_cross_validation():
        yield Excuse(note, (*_OF_CURVE, "null_dev", "bias", "lambda_min"), up_to=slack)


def _twins_in_folds(pair: Pair) -> Iterator[Excuse]:
    if pair.ours.cv and not lacking_in_r(pair.ours) and a_fold_selects_twins_of_its_own(pair.ours.cv, pair.twins):
        note = (
            "Some columns are duplicates without one of the folds. Nothing decides how they share a coefficient "
            "there, though that moves the fold's predictions."
        )
        yield Excuse(note, (*_OF_CURVE, "pe", "null_dev", "bias", "lambda_min"))


def _at_lambda_max(pair: Pair) -> Iterator[Excuse]:
    if matches_if_nudged(pair):
        note = (
            "The given grid starts at lambda_max, where rounding decides whether the first column enters. "
            "A refit in which it decides the other way gives R's coefficients."
        )
        yield Excuse(note, (*_OF_PATH, "convex_min", "path length"))
