"""Why two results differ, and how to reconcile them.

One change shows in many parts, so the search runs from the call to the curve and stops at the first stage that
explains anything.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping

import numpy as np

from .._arrays import Floats
from .._fit.fitted import Fitted
from .data_causes import data_causes
from .live import lacking_in_r
from .pair import Pair, fold_of
from .parts import contrast, gap
from .refits import gives_r_coefficients, other_eps

Failures = Mapping[str, int]
"""For each part that differs, the first place at which it does."""

_R_SATURATION = 0.025  # R stops below 2% of the null loss, which it tests a sweep earlier
_MARGIN = 2e-6  # covers that of the first lambda, where some columns are unpenalized
_UNKNOWN = "None was found. Run ncv.compare without a reference: if a live R agrees, R's call or data was another."


def find_causes(pair: Pair, failures: Failures) -> list[str]:
    of_call = [*_options(pair, failures)]
    if "family" not in failures:
        of_call += data_causes(pair, failures)
        of_call += _grid(pair, failures, otherwise_alike=not of_call)
    of_folds = [*_folds(pair, failures)]
    if found := of_call or [*_convergence(pair, failures)] or [*_ending(pair, failures)]:
        return found + of_folds
    return [*_convexity(pair, failures), *(of_folds or _curve(pair, failures))] or [_UNKNOWN]


def _options(pair: Pair, failures: Failures) -> Iterator[str]:
    ours, theirs = (side.fitted.options for side in pair.sides)
    for name in ("family", "penalty", "gamma", "alpha"):
        if name in failures:
            value, fitter = getattr(theirs, name), theirs.family_class.fitter
            remedy = f"Pass {name}={value!r}." if name != "family" or fitter == "ncvreg" else f"Use {fitter}."
            yield f"Another option: {name} is {contrast(getattr(ours, name), value)}. {remedy}"
    if "penalty_factor" in failures:
        yield "Another option: the penalty factors differ. Pass penalty_factor=ncv.load(file).penalty_factor."
    if lacking := [option for option in lacking_in_r(pair.ours) if option not in lacking_in_r(pair.theirs)]:
        yield f"R's ncvreg has no {' or '.join(lacking)}, and ignores arguments that it does not know. Fit without."


def _grid(pair: Pair, failures: Failures, otherwise_alike: bool) -> Iterator[str]:
    """Other data or options move the whole of an automatic grid, but keep its shape."""
    if "lambda_" not in failures:
        return
    here, there = (side.fitted.lambdas for side in pair.sides)
    same_shape = gap(here[: pair.shared] * there[0], there[: pair.shared] * here[0], 0).max() <= _MARGIN
    if same_shape and not otherwise_alike:
        return
    spans = (f"{len(grid)} values from {grid[0]:.6g} to {grid[-1]:.6g}" for grid in (here, there))
    automatic = failures["lambda_"] > 0 and pair.ours.fitted.options.is_automatic and _is_geometric(there)
    remedy = _as_automatic(there) if automatic else "lambda_=ncv.load(file).lambda_"
    yield f"Another grid: {next(spans)} here, {next(spans)} in R. Pass {remedy}."


def _is_geometric(grid: Floats) -> bool:
    return bool(grid[-1] > 0 and np.allclose(np.geomspace(grid[0], grid[-1], len(grid)), grid, _MARGIN, 0))


def _as_automatic(grid: Floats) -> str:
    # The first value can have a margin that the others lack.
    ratio = grid[-1] / grid[0] if len(grid) < 3 else (grid[-1] / grid[1]) ** ((len(grid) - 1) / (len(grid) - 2))
    return f"nlambda={len(grid)}, lambda_min={ratio:.12g}"


def _convergence(pair: Pair, failures: Failures) -> Iterator[str]:
    if "beta" not in failures:
        return
    ours, first = pair.ours.fitted, failures["beta"]
    here, there = (int(side.fitted.trace.iter[: pair.shared].sum()) for side in pair.sides)
    if (refit := other_eps(pair)) is not None:
        exact = gives_r_coefficients(refit, pair)
        budget = f", max_iter={refit.options.max_iter}" * (refit.options.max_iter > ours.options.max_iter)
        outcome = "gives R's coefficients" if exact else "comes nearest to R's iterations"
        yield f"Another eps than {ours.options.eps:g}: a refit with eps={refit.options.eps:g}{budget} {outcome}."
    elif first == pair.shared - 1 and here > there:
        yield f"R ran out of iterations sooner. Pass max_iter={there}, or raise max.iter in R."
    elif first == pair.shared - 1 and not ours.trace.converged[-1]:
        yield _ran_out(pair.theirs.fitted)
    elif here != there:
        yield f"Perhaps another eps than {ours.options.eps:g}: the iterations number {contrast(here, there)}."


def _ran_out(theirs: Fitted) -> str:
    return f"The iterations ran out sooner here. Pass max_iter={theirs.trace.iter.sum()}, which R used, or more."


def _ending(pair: Pair, failures: Failures) -> Iterator[str]:
    """The paths agree as far as both go."""
    if "path length" not in failures or "beta" in failures:
        return
    ours, theirs = (side.fitted for side in pair.sides)
    sizes = theirs.sizes()
    if len(ours.lambdas) < len(theirs.lambdas):
        yield {
            "dfmax": f"dfmax={ours.options.dfmax} ended the path here, and R went on. Pass dfmax={sizes[:-1].max()}.",
            "max_iter": _ran_out(theirs),
            "completed": "Another grid: R's goes further. Pass lambda_=ncv.load(file).lambda_.",
        }.get(ours.trace.stop_reason, f"The path ended here as {ours.trace.stop_reason}, and R went on.")
    elif _falsely_saturated(ours, pair.shared):
        yield (
            "R is wrong here: it stops a good Poisson fit to large counts as saturated. "
            f"To compare the lambdas that R reached, pass {_as_automatic(theirs.lambdas)}."
        )
    elif len(sizes) > 1 and sizes[-1] > sizes[:-1].max():
        counted = " R counts both of two duplicate columns, and one is counted here." * bool(pair.twins)
        yield f"R's path ends as it would with dfmax={sizes[-1] - 1}. Pass that, or R's shorter grid.{counted}"
    else:
        yield f"R's path ends sooner, by its grid or at max.iter={theirs.trace.iter.sum()}. Pass R's lambda_."


def _falsely_saturated(ours: Fitted, position: int) -> bool:
    if ours.family.r_family != "poisson":
        return False
    null_loss = np.sum(ours.family.deviance_residuals(ours.predictor_at(len(ours.lambdas))) ** 2) / 2
    return bool(ours.trace.loss[position] < _R_SATURATION * null_loss)


def _convexity(pair: Pair, failures: Failures) -> Iterator[str]:
    if "convex_min" in failures and pair.theirs.fitted.trace.convex_min is None:
        yield "Another option: R's fit has no convex.min, as with convex = FALSE. Pass convex=False."


def _folds(pair: Pair, failures: Failures) -> Iterator[str]:
    here, there = (side.cv for side in pair.sides)
    if not (here and there and failures.keys() & {"fold", "cve"}):
        return
    if unmet := pair.theirs.unmet_for_cross_validation():
        yield (
            f"R is wrong here: its cross-validation of a Cox model needs {' and '.join(unmet)}. In R, first run "
            "o <- order(y[, 1]); X <- scale(X[o, ], scale = FALSE); y <- y[o, ] (and fold <- fold[o], if given)."
        )
    elif "fold" in failures:
        counts = [len(np.unique(fold_of(cv))) for cv in (here, there)]
        if counts[0] != counts[1]:
            yield f"Other folds: there are {contrast(*counts)}. Pass nfolds={counts[1]}."
        else:
            yield (
                "Other folds. seed=k gives those of set.seed(k) just before R's call, which ignores its own seed=. "
                "After other draws, pass an RRandom that has made them too, or fold=ncv.load(file).fold."
            )


def _curve(pair: Pair, failures: Failures) -> Iterator[str]:
    """The paths agree, and so do the folds."""
    here, there = (side.cv for side in pair.sides)
    if not (here and there) or "beta" in failures:
        return
    is_cox, last = pair.ours.y.ndim == 2, min(len(here.lambda_), len(there.lambda_)) - 1
    if is_cox and "cvse" in failures and "cve" not in failures:
        yield 'Another option: se="bootstrap" on one side only, or on both with other seeds.'
    elif "curve length" in failures and failures.get("cve", math.inf) >= last:
        yield "Another max_iter or dfmax, which ends the path of a fold though not that of all the data."
        if there.pe is not None and len(there.cve) < len(here.cve):
            yield "Or R is wrong here: it drops lambdas at which a huge predictor gives NaN. Look for an outlier in X."
    elif is_cox and "cve" in failures and not pair.theirs.fitted.scaling.known:
        yield "R is wrong here unless its X was centered. In R, first run X <- scale(X, scale = FALSE)."
