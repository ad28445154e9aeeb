"""Comparing two results of `ncvfit`, which hold neither the data nor the start."""

from __future__ import annotations

from collections.abc import Collection, Iterator

import numpy as np

from .._arrays import Floats
from .._fit.direct import DirectFit
from .._model.penalties import PENALTIES
from .parts import Part, contrast, exact, gap

_OPTIONS = ("penalty", "gamma", "alpha", "lambda_")
_NEARLY = 1e-3  # of the residuals: what another tolerance can do


def parts_of_direct(ours: DirectFit, theirs: DirectFit) -> Iterator[Part]:
    for name in _OPTIONS:
        if name != "gamma" or (ours.penalty == theirs.penalty and PENALTIES[ours.penalty].has_gamma):
            yield exact(name, getattr(ours, name), getattr(theirs, name))
    yield exact("rows", ours.n, theirs.n)
    yield exact("columns", len(ours.beta), len(theirs.beta))
    # X's units are unknown, so a small slope is measured by the largest. The residuals show what that would hide.
    sizes = {"penalty_factor": 0, "beta": np.abs(theirs.beta).max(), "resid": np.sqrt(theirs.loss / theirs.n)}
    for name, size in sizes.items():
        if len(here := getattr(ours, name)) == len(there := getattr(theirs, name)):
            yield _vectors(name, here, there, size, None if name == "resid" else ours.feature_names)
    yield Part("loss", np.atleast_1d(gap(ours.loss, theirs.loss, 0)), lambda _: contrast(ours.loss, theirs.loss))


def _vectors(name: str, here: Floats, there: Floats, size: float, labels: list[str] | None) -> Part:
    def describe(k: int) -> str:
        return f"{repr(labels[k]) if labels else f'row {k}'}: {contrast(float(here[k]), float(there[k]))}"

    return Part(name, gap(here, there, size), describe)


def causes_of_direct(ours: DirectFit, theirs: DirectFit, failed: Collection[str]) -> list[str]:
    causes = [
        f"Another option: {name} is {contrast(getattr(ours, name), getattr(theirs, name))}. "
        f"Pass {name}={getattr(theirs, name)!r}."
        for name in _OPTIONS
        if name in failed
    ]
    if "penalty_factor" in failed:
        causes.append("Another option: the penalty factors differ. Pass R's as penalty_factor.")
    causes += [f"Other data: the number of {name} differs." for name in ("rows", "columns") if name in failed]
    if causes:
        return causes
    iterations = f"The iterations number {contrast(ours.iter, theirs.iter)}."
    if not ours.converged and ours.iter < theirs.iter:
        return [f"The iterations ran out sooner here. Pass max_iter={theirs.iter}, which R used, or more."]
    if "resid" not in failed:
        return ["The residuals agree, so X's columns are in other units or another order, or some are duplicates."]
    if np.linalg.norm(ours.resid - theirs.resid) < _NEARLY * np.linalg.norm(theirs.resid):
        return [f"The fits are close: another eps, max_iter or init, or rounding among duplicate columns. {iterations}"]
    return [f"Other data, or another init, eps or max_iter, none of which the result of ncvfit records. {iterations}"]
