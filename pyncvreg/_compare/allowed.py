"""Differences that are no change: what rounding decides, and R's defects that spoil only a side figure."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from .._arrays import Bools
from .._fit import emulation
from .._model.families import Form
from .._path.convexity import last_convex
from .._problem.problem import set_up
from .._selection.measures import MEASURES, HeldOut
from .pair import Pair, Side
from .parts import Part, gap
from .refits import Refits

_OF_PATH = ("beta", "linear_predictors", "loss")
_OF_CURVE = ("cve", "cvse", "Y")
_FROM_CURVE = ("null_dev", "bias", "lambda_min")
_EVERYWHERE = slice(None)
_BEYOND_SPREAD = 3  # times what rounding did in a few refits, which need not have met the worst


class AllowedDifference(NamedTuple):
    note: str
    parts: tuple[str, ...]
    positions: slice = _EVERYWHERE
    """For the parts that run along the path."""
    up_to: float = math.inf

    def covers(self, part: Part) -> Bools:
        covered = np.zeros(len(part.gaps), bool)
        covered[self.positions if part.along_path else _EVERYWHERE] = part.name in self.parts
        return covered & (part.gaps <= self.up_to)


def allowed_differences(refits: Refits, differing: Collection[str]) -> Iterator[AllowedDifference]:
    """Those whose conditions hold, the narrowest and cheapest first, for two results of one call on the same data."""
    pair = refits.pair
    yield from _r_defects(pair)
    yield from _unconverged_end(pair)
    yield from _first_lambda(pair)
    if "beta" in differing and refits.other_eps:
        return
    yield from _duplicates_in_path(refits)
    yield from _at_lambda_max(refits)
    if "convex_min" in differing:
        yield from _convexity(pair)
    if {"cve", "curve length"} & {*differing} and "fold" not in differing and not pair.only_r_is_wrong:
        yield from _duplicates_in_folds(refits)
        yield from _unconverged_fold(refits)
        yield from _end_of_curve(refits)


def allowed_for_bootstrap(ours: Side) -> Iterator[AllowedDifference]:
    """For a live R or a refit, which cannot be given the draws that were made here."""
    cv, fitted = ours.cv, ours.fitted
    if cv and cv.Y is not None and fitted.rows.y.ndim == 2:
        if cv.emulate_r:
            quick = emulation.deviance(fitted.rows.y, cv.Y, None)[1]
        else:
            quick = MEASURES["deviance"].evaluate(HeldOut.of(fitted.rows, fitted.options, cv.Y, cv.fold)).standard_error
        if gap(cv.cvse, quick, 0).max() > 1e-9:
            note = 'cvse is not compared, since R cannot be given the draws of se="bootstrap".'
            yield AllowedDifference(note, ("cvse",))


def _r_defects(pair: Pair) -> Iterator[AllowedDifference]:
    ours, theirs = (side.fitted for side in pair.sides)
    if ours.trace.lambda_star == math.inf:
        note = "R's convex.min is wrong when, as here, the first lambda is already nonconvex."
        yield AllowedDifference(note, ("convex_min",))
    if (infinite := ~np.isfinite(theirs.trace.loss)).any():
        note = "R's loss is not finite once the model is certain of a wrong class."
        yield AllowedDifference(note, ("loss",), slice(int(infinite.argmax()), None))
    if not theirs.linear_predictors[:, -1].any() and pair.theirs.iterations == ours.options.max_iter:
        note = "R left its last linear predictors at zero when the iterations ran out."
        yield AllowedDifference(note, ("linear_predictors",), slice(len(theirs.lambdas) - 1, None))


def _unconverged_end(pair: Pair) -> Iterator[AllowedDifference]:
    """Reweighting that does not converge can amplify rounding without limit."""
    ours = pair.ours.fitted
    if Form.REWEIGHTED not in ours.family.forms or pair.shared < 2:
        return
    note = "The iterations ran out at the last lambda, where rounding decides the unconverged solution."
    if not ours.trace.converged[-1] and pair.ours.iterations == pair.theirs.iterations:
        yield AllowedDifference(note, _OF_PATH, slice(len(ours.lambdas) - 1, None))
        near_end = (None, pair.shared - 2, pair.shared - 1)
        if pair.request is None and all(side.fitted.trace.convex_min in near_end for side in pair.sides):
            yield AllowedDifference(note, ("convex_min",))


def _first_lambda(pair: Pair) -> Iterator[AllowedDifference]:
    if (pair.ours.fitted.options.penalty_factor == 0).any():
        note = "At the first lambda R keeps tiny coefficients that only the tolerance lets in. They are zero here."
        yield AllowedDifference(note, (*_OF_PATH, *_OF_CURVE, "null_dev", "bias"), slice(1), _stopping_error(pair))


def _at_lambda_max(refits: Refits) -> Iterator[AllowedDifference]:
    ours, theirs = (side.fitted for side in refits.pair.sides)
    if not refits.gives_r_coefficients(refits.pair.ours) and any(
        refit.fitted.trace.iter[0] != ours.trace.iter[0]
        and len(refit.fitted.lambdas) == len(theirs.lambdas)
        and refits.gives_r_coefficients(refit)
        for refit in refits.nudged
    ):
        note = (
            "The given grid starts at lambda_max, where rounding decides whether the first column enters. "
            "A refit in which it decides the other way gives R's coefficients."
        )
        yield AllowedDifference(note, (*_OF_PATH, "path length"))


def _stopping_error(pair: Pair) -> float:
    """How far apart two runs can stop at one minimum. On strongly correlated columns it is many times eps."""
    return math.sqrt(pair.ours.fitted.options.eps)


def _convexity(pair: Pair) -> Iterator[AllowedDifference]:
    """Which coefficients are nonzero decides it, however small, and those are compared by themselves."""
    ours, theirs = (side.fitted for side in pair.sides)
    if pair.request is None:
        return
    position = last_convex(set_up(*pair.request), ours.standardized(theirs.coefficients), theirs.lambdas)
    if theirs.trace.convex_min == (position and max(position, 0)):
        note = "R's convex.min is right for its own coefficients, where any that rounding let in counts."
        yield AllowedDifference(note, ("convex_min",))


def _duplicates_in_path(refits: Refits) -> Iterator[AllowedDifference]:
    pair = refits.pair
    if (since := refits.duplicates_explain_from) is None:
        return
    note = f"Rounding decides how {pair.describe(pair.used_duplicates or pair.duplicates)} share a coefficient."
    # Where one side took far fewer iterations at the last lambda, max_iter has cut it short.
    fewer, more = sorted(side.fitted.trace.iter[pair.shared - 1] for side in pair.sides)
    positions = slice(since, -1 if fewer + 2 < 0.75 * more else None)
    yield AllowedDifference(note, _OF_PATH, positions, _stopping_error(pair))
    # These sum the errors of all the coefficients.
    yield AllowedDifference(note, ("linear_predictors", "loss"), positions, 10 * _stopping_error(pair))
    if pair.end_at_one_budget:
        note = f"That also decides where the max_iter={pair.ours.fitted.options.max_iter} iterations run out."
        ends = ("path length", "curve length")
        yield AllowedDifference(note, (*_OF_PATH, *ends), slice(max(since, pair.shared - 1), None))


def _duplicates_in_folds(refits: Refits) -> Iterator[AllowedDifference]:
    pair, parts = refits.pair, (*_OF_CURVE, *_FROM_CURVE)
    if pair.used_duplicates and refits.duplicates_explain_from is None:
        return
    if duplicates := pair.used_duplicates or (pair.duplicates if refits.moves("cve") else []):
        note = f"Rounding decides how {pair.describe(duplicates)} share a coefficient."
        yield AllowedDifference(note, parts, up_to=_stopping_error(pair))
        yield AllowedDifference(note, ("pe",))
    if refits.duplicates_in_folds and refits.moves("cve"):
        note = (
            f"Without one of the folds, there are {pair.describe(refits.duplicates_in_folds)}. Rounding decides how "
            "they share a coefficient there, and that moves the fold's predictions."
        )
        yield AllowedDifference(note, ("pe",))
        for name in parts:
            spread = float(refits.spread.get(name if name in _OF_CURVE else "cve", np.zeros(1)).max())
            yield AllowedDifference(note, (name,), up_to=max(_stopping_error(pair), _BEYOND_SPREAD * spread))


def _end_of_curve(refits: Refits) -> Iterator[AllowedDifference]:
    pair = refits.pair
    lengths = [len(side.cv.cve) for side in (pair.ours, *refits.nudged) if side.cv]
    if pair.theirs.cv and pair.ours.fitted.options.dfmax is None and len(set(lengths)) > 1:
        there = len(pair.theirs.cv.cve)
        if min(lengths) - 1 <= there <= max(lengths) + 1:
            note = "Rounding decides where the iterations of a fold run out, and with them the curve."
            yield AllowedDifference(note, (*_OF_CURVE, "pe", "curve length"), slice(min(lengths[0], there) - 1, None))


def _unconverged_fold(refits: Refits) -> Iterator[AllowedDifference]:
    pair, (here, there) = refits.pair, (side.cv for side in refits.pair.sides)
    if not (here and there and len(here.cve) == len(there.cve) and Form.REWEIGHTED in pair.ours.fitted.family.forms):
        return
    last = len(here.cve) - 1
    # Without X, a curve that ends before the path is taken for a sign of it.
    if refits.moves("cve", slice(last, None)) if pair.request else last + 1 < pair.shared:
        note = "A fold ran out of iterations at the curve's last lambda, where rounding decides its solution."
        chosen = ("lambda_min",) * (last in (here.min, there.min))
        yield AllowedDifference(note, (*_OF_CURVE, "pe", "bias", *chosen), slice(last, None))
