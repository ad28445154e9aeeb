"""How far apart the two results are, part by part.

A difference is relative to the value, or to the natural size of its kind if that is larger. So no verdict depends on
the units of X or y, and none on the rounding of a value near zero.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Floats, blocks
from .._inference.permutation import PermutationRates
from .._selection.cv_result import CVFit
from .._selection.measures import deviance_curve
from .pair import Pair, RatesOfR

OF_CURVE = {"curve length", "cve", "cvse", "pe", "Y", "null_dev", "bias", "lambda_min"}
_SMALL_SHARE = 1e-3  # of the natural size of a sum of squares, below which rounding is no longer relative
_TINY = 1e-300


class Part(NamedTuple):
    name: str
    gaps: Floats
    """The largest difference at each lambda, or in each row or column, or just one. Infinite for an exact mismatch."""
    describe: Callable[[int], str]
    """What is found at one of those places."""
    along_path: bool = False


def gap(here: Any, there: Any, size: Any) -> Floats:
    with np.errstate(invalid="ignore"):
        gaps = np.abs(here - there) / np.maximum(np.maximum(size, _TINY), np.abs(there))
    return np.where((here == there) | (np.isnan(here) & np.isnan(there)), 0.0, np.where(np.isnan(gaps), np.inf, gaps))


def measure_of(cv: CVFit) -> str:
    """A linear model's "mse" is its deviance."""
    return "deviance" if gap(cv.cve, deviance_curve(cv).estimate, 0).max() < 1e-12 else cv.measure


def contrast(here: Any, there: Any) -> str:
    """With as many digits as tell two numbers apart."""
    if isinstance(here, float) and isinstance(there, float):
        digits = next((k for k in range(3, 17) if f"{here:.{k}g}" != f"{there:.{k}g}"), 16) + 1
        return f"{here:.{digits}g} here, {there:.{digits}g} in R"
    return f"{here!r} here, {there!r} in R"


def parts_of_call(pair: Pair) -> Iterator[Part]:
    yield from _settings(pair)
    if pair.same_family:
        yield from _data(pair)


def parts_of_result(pair: Pair) -> Iterator[Part]:
    if not pair.same_family:
        return
    yield from _path(pair)
    if pair.ours.cv and pair.theirs.cv:
        yield from _cross_validation(pair, pair.ours.cv, pair.theirs.cv)
    if pair.ours.rates and pair.theirs.rates:
        yield from _rates(pair, pair.ours.rates, pair.theirs.rates)


def beta(pair: Pair) -> Part:
    """A slope's natural size moves the linear predictor by one unit for one standard deviation of its column."""
    here, there = map(pair.coefficients, pair.sides)
    fitted = pair.ours.fitted
    centering = np.abs(fitted.scaling.center[there.columns]) @ np.abs(there.values)
    slopes = np.broadcast_to(pair.unit / fitted.scaling.scale[there.columns, None], there.values.shape)
    names = ["(Intercept)", *(fitted.features.names[j] for j in there.columns)]
    stacked = (np.vstack([path.intercepts, path.values]) for path in (here, there))
    sizes = np.vstack([np.maximum(pair.unit, centering), slopes])
    return _along_path(pair, "beta", next(stacked), next(stacked), sizes, lambda row: repr(names[row]))


def exact(name: str, here: Any, there: Any) -> Part:
    same = here == there or (isinstance(here, float) and gap(here, there, 0) < 1e-12)
    return Part(name, np.array([0.0 if same else np.inf]), lambda _: contrast(here, there))


def _single(name: str, here: float, there: float, size: float) -> Part:
    return Part(name, np.atleast_1d(gap(here, there, size)), lambda _: contrast(here, there))


def _along_path(
    pair: Pair, name: str, here: Floats, there: Floats, size: Any, label: Callable[[int], str] | None = None
) -> Part:
    """Vectors with a value for each lambda, or matrices with a column for each, whose rows have labels."""
    count = min(here.shape[-1], there.shape[-1])
    here, there = np.atleast_2d(here)[:, :count], np.atleast_2d(there)[:, :count]
    gaps = gap(here, there, size)
    rows = gaps.argmax(axis=0)

    def describe(k: int) -> str:
        place = f"position {k} (lambda {pair.ours.fitted.lambdas[k]:.4g})" + (f", {label(rows[k])}" if label else "")
        return f"{place}: {contrast(float(here[rows[k], k]), float(there[rows[k], k]))}"

    return Part(name, gaps.max(axis=0), describe, along_path=True)


def _by_row(pair: Pair, name: str, here: Floats, there: Floats) -> Part:
    return _along_path(
        pair, name, here[pair.ours.order], there[pair.theirs.order], pair.unit, lambda i: f"row {pair.ours.order[i]}"
    )


def _settings(pair: Pair) -> Iterator[Part]:
    ours, theirs = (side.fitted.options for side in pair.sides)
    has_gamma = ours.penalty == theirs.penalty and ours.penalty_class.has_gamma
    for name in ("family", "penalty", "alpha", *["gamma"] * has_gamma):
        yield exact(name, getattr(ours, name), getattr(theirs, name))
    if pair.ours.cv and pair.theirs.cv:
        yield exact("measure", measure_of(pair.ours.cv), measure_of(pair.theirs.cv))
    # R records the factors of only the columns that vary.
    here, there = (side.fitted.options.penalty_factor[side.fitted.scaling.varies] for side in pair.sides)
    if pair.same_columns and len(here) == len(there) and len(here):
        columns, describe = np.flatnonzero(pair.ours.fitted.scaling.varies), pair.ours.fitted.features.describe
        yield Part(
            "penalty_factor",
            gap(here, there, 0),
            lambda k: f"{describe(columns[k])}: {contrast(float(here[k]), float(there[k]))}",
        )


def _data(pair: Pair) -> Iterator[Part]:
    ours, theirs = (side.fitted for side in pair.sides)
    yield exact("rows", len(ours.rows), len(theirs.rows))
    yield exact("columns", ours.features.count, theirs.features.count)
    # R changes some names, and a matrix has none, so only the same names in another order are a difference.
    if sorted(ours.features.names) == sorted(theirs.features.names):
        names = zip(ours.features.names, theirs.features.names, strict=True)
        yield exact("column order", *next((both for both in names if both[0] != both[1]), ("", "")))
    if not pair.same_rows:
        return
    here, there = (side.y.reshape(len(side.y), -1) for side in pair.sides)
    gaps = gap(here, there, here.std(axis=0) * _SMALL_SHARE)

    def describe(i: int) -> str:
        worst = gaps[i].argmax()
        return f"row {pair.ours.order[i]}: {contrast(float(here[i, worst]), float(there[i, worst]))}"

    if not isinstance(pair.theirs.rates, RatesOfR):
        yield Part("y", gaps.max(axis=1), describe)
    if pair.same_columns and ours.matrix is not None:
        yield _x_by_predictors(pair) if theirs.matrix is None else _x(pair)
    elif pair.same_columns and theirs.matrix is not None and ours.rows.offset is None:
        yield _x_by_predictors(Pair(pair.theirs, pair.ours, pair.tolerance))


def _x_by_predictors(pair: Pair) -> Part:
    """Where one side did not keep X, the other's must still turn its coefficients into its linear predictors."""
    ours, theirs = (side.fitted for side in pair.sides)
    data = replace(ours.data(), rows=theirs.rows)
    here, there = data.linear_predictors(ours.centered(theirs.coefficients)), theirs.linear_predictors
    # R can leave its last ones at zero.
    gaps = gap(here[pair.ours.order], there[pair.theirs.order], pair.unit)[:, there.any(axis=0)].max(axis=1, initial=0)
    return Part("X", gaps, lambda i: f"row {pair.ours.order[i]}, judging by the linear predictors")


def _x(pair: Pair) -> Part:
    features, scale = pair.ours.fitted.features, pair.ours.fitted.scaling.scale
    columns = np.arange(features.count)

    def gaps(part: slice) -> Floats:
        return gap(pair.ours.columns(columns[part]), pair.theirs.columns(columns[part]), scale[part])

    def describe(j: int) -> str:
        i = gaps(slice(j, j + 1)).argmax()
        values = (float(side.columns(columns[j : j + 1])[i, 0]) for side in pair.sides)
        return f"{features.describe(j)}, row {pair.ours.order[i]}: {contrast(*values)}"

    parts = blocks(features.count, len(pair.ours.y))
    return Part("X", np.concatenate([gaps(part).max(axis=0) for part in parts]), describe)


def _path(pair: Pair) -> Iterator[Part]:
    ours, theirs = (side.fitted for side in pair.sides)
    yield exact("path length", len(ours.lambdas), len(theirs.lambdas))
    yield _along_path(pair, "lambda_", ours.lambdas, theirs.lambdas, 0)
    if pair.same_columns:
        yield beta(pair)
    if pair.same_rows:
        yield _by_row(pair, "linear_predictors", ours.linear_predictors, theirs.linear_predictors)
    yield _along_path(pair, "loss", ours.trace.loss, theirs.trace.loss, _SMALL_SHARE * ours.n * pair.unit**2)
    if ours.options.convex:
        yield exact("convex_min", ours.trace.convex_min, theirs.trace.convex_min)


def _cross_validation(pair: Pair, ours: CVFit, theirs: CVFit) -> Iterator[Part]:
    size = _SMALL_SHARE * pair.unit**2
    our_fold, their_fold = (side.fold for side in pair.sides)
    if pair.same_rows:
        yield _folds(pair, our_fold, their_fold)
    yield exact("curve length", len(ours.lambda_), len(theirs.lambda_))
    yield _along_path(pair, "cve", ours.cve, theirs.cve, size)
    yield _along_path(pair, "cvse", ours.cvse, theirs.cvse, size)
    if ours.pe is not None and theirs.pe is not None:
        yield _along_path(pair, "pe", ours.pe, theirs.pe, 1)
    if ours.Y is not None and theirs.Y is not None and pair.same_rows:
        yield _by_row(pair, "Y", ours.Y, theirs.Y)
    yield _single("null_dev", ours.null_dev, theirs.null_dev, size)
    # R's bias takes a number that no fold has for an empty fold.
    if their_fold.max() == len(np.unique(their_fold)) and ours.bias is not None and theirs.bias is not None:
        yield _single("bias", ours.bias, theirs.bias, pair.unit**2)
    # On a flat curve rounding decides the position, so the choices are compared by what they achieve.
    achieved = theirs.cve[ours.min] if ours.min < len(theirs.cve) else np.inf
    distance = min(gap(ours.lambda_min, theirs.lambda_min, 0), gap(achieved, theirs.cve[theirs.min], size))
    basis = " (the gap is in R's cve at the two)" * bool(distance < gap(ours.lambda_min, theirs.lambda_min, 0))
    yield Part("lambda_min", np.array([distance]), lambda _: contrast(ours.lambda_min, theirs.lambda_min) + basis)


def _rates(pair: Pair, ours: PermutationRates, theirs: PermutationRates) -> Iterator[Part]:
    sizes = {"s": 1, "ef": 1, "mfdr": 1, "loss": _SMALL_SHARE * pair.ours.fitted.n * pair.unit**2}
    for field, size in sizes.items():
        name = "permuted loss" if field == "loss" else field
        yield _along_path(pair, name, getattr(ours, field), getattr(theirs, field), size)


def _folds(pair: Pair, here: Any, there: Any) -> Part:
    """What the folds are called does not matter, only which rows share one."""

    def first_member(fold: Any) -> Any:
        _, first, member_of = np.unique(fold, return_index=True, return_inverse=True)
        return first[member_of]

    def describe(_: int) -> str:
        i = (here != there).argmax()
        return f"row {pair.ours.order[i]}: {contrast(int(here[i]), int(there[i]))}"

    return Part("fold", np.array([0.0 if (first_member(here) == first_member(there)).all() else np.inf]), describe)
