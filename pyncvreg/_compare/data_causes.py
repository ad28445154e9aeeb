"""How R's data were other than ours."""

from __future__ import annotations

from collections.abc import Collection, Iterator

import numpy as np

from .._arguments import checks
from .._arrays import Floats
from .pair import Pair
from .parts import contrast, gap

_R_LEAST_SCALE = 1e-6
_LOST_DIGITS = 1e-3
_MOST_COLUMNS = 200  # enough to tell what happened to X


def data_causes(pair: Pair, failed: Collection[str]) -> Iterator[str]:
    if "rows" in failed:
        counts = contrast(*(len(side.y) for side in pair.sides))
        yield f"Other data: the rows number {counts}. Were some dropped for missing values?"
    if "columns" in failed:
        yield _other_columns(pair)
    elif "column order" in failed:
        yield "Other data: the columns are in another order. Pass X[ncv.load(file).feature_names]."
    elif dropped := _dropped_by_r(pair):
        yield (
            f"R is wrong here: it drops {checks.listing(dropped)} for a standard deviation under 1e-6. "
            "Multiply such columns by a large number, on both sides."
        )
    elif "y" in failed:
        yield _other_y(pair)
    elif "X" in failed and pair.ours.fitted.matrix is None:
        yield "Other data: R's X was another. To learn how, fit without return_x=False."
    elif "X" in failed and pair.theirs.fitted.matrix is None:
        yield "Other data: R's X was another. To learn how, compare with the file of a fit made with returnX = TRUE."
    elif "X" in failed:
        yield f"Other data: {_other_x(pair)}{_on_factors(pair)}"


def _other_columns(pair: Pair) -> str:
    here, there = (side.fitted.features for side in pair.sides)
    text = f"Other data: the columns number {contrast(here.count, there.count)}."
    if here.labels is None or there.labels is None:
        return f"{text} X takes no column for the intercept."
    for side, own, other in (("here", here.names, set(there.names)), ("in R", there.names, set(here.names))):
        if only := [name for name in own if name not in other]:
            text += f" Only {side}: {checks.listing(only, most=4)}."
    return text + _on_factors(pair)


def _on_factors(pair: Pair) -> str:
    if not pair.ours.fitted.features.factors:
        return ""
    return " To code factors alike, check contrasts=, or save R's model matrix and read it with read_r."


def _dropped_by_r(pair: Pair) -> list[str]:
    ours, theirs = (side.fitted for side in pair.sides)
    if theirs.scaling.varies.sum() >= ours.scaling.varies.sum():
        return []
    return [
        ours.features.names[j] for j in np.flatnonzero(ours.scaling.varies & (ours.scaling.scale <= _R_LEAST_SCALE))
    ]


def _other_y(pair: Pair) -> str:
    here, there = (side.y for side in pair.sides)
    if here.ndim == 2 and there[:, 1].max() == 2:
        return "R is wrong here: it misreads a status coded 1/2 in a plain matrix. In R, pass Surv(time, status)."
    if here.ndim == 2 and (here[:, 1] == 1 - there[:, 1]).all():
        return "Other data: the status is reversed. 1 is the event."
    if pair.ours.fitted.rows.classes is not None and (here == 1 - there).all():
        return "Other data: y's classes are swapped. The one modeled is the larger value, or the later category."
    return "Other data: " + _how("y", here, there, pair.tolerance)


def _other_x(pair: Pair) -> str:
    ours, theirs = (side.fitted.scaling for side in pair.sides)
    sampled = np.flatnonzero(ours.varies & theirs.varies)
    moved = (gap(ours.scale, theirs.scale, 0) > pair.tolerance)[sampled]
    sampled = np.sort(sampled[np.argsort(~moved, kind="stable")[:_MOST_COLUMNS]])
    return _how("X", pair.ours.columns(sampled), pair.theirs.columns(sampled), pair.tolerance)


def _how(name: str, here: Floats, there: Floats, tolerance: float) -> str:
    spread = here.std(axis=0)

    def alike(left: Floats, right: Floats, size: Floats | float = spread, within: float = tolerance) -> bool:
        return bool(gap(left, right, size).max(initial=0) <= within)

    def standardized(values: Floats) -> Floats:
        return (values - values.mean(axis=0)) / np.maximum(values.std(axis=0), 1e-300)

    if alike(here, there):
        pass
    elif alike(np.sort(here, axis=0), np.sort(there, axis=0)):
        return f"the rows of {name} are in another order, on which folds and tied times depend. Sort them alike."
    elif here.ndim == 2 and alike(np.sort(here, axis=1), np.sort(there, axis=1), float(spread.min())):
        return f"the columns of {name} are in another order."
    elif alike(standardized(here), standardized(there), 1.0):
        return f"{name} is centered or scaled on one side only, or is in other units."
    elif alike(here, there, within=_LOST_DIGITS):
        return f"{name} has lost digits, as in a text file or float32. Save it with saveRDS, and read it with read_r."
    return f"{name} has other values. Save R's with saveRDS, and fit what read_r gives."
