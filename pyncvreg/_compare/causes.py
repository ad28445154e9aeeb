"""Why two results differ, and how to reconcile them.

One change shows in many parts, so the search runs from the call to the curve and stops at the first stage that
explains anything.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from .._arrays import Floats
from .._fit.fitted import Fitted
from .data_causes import data_causes
from .live import lacking_in_r
from .pair import Duplicate, Pair, RatesOfR
from .parts import contrast, gap
from .refits import Refits

Failures = Mapping[str, int]
"""For each part that differs, the first place at which it does."""

OTHER_SE = 'Another option: se="bootstrap" on one side only, or on both with other seeds.'
_R_SATURATION = 0.025  # R stops below 2% of the null loss, which it tests a sweep earlier
_MARGIN = 2e-6  # covers that of the first lambda, where some columns are unpenalized
_UNKNOWN = "None was found. Run ncv.compare without a reference: if a live R agrees, R's call or data was another."


def find_causes(refits: Refits, failures: Failures) -> list[str]:
    pair = refits.pair
    of_call = [*_options(pair, failures)]
    if "family" not in failures:
        of_call += data_causes(pair, failures)
        of_call += _grid(pair, failures, otherwise_alike=not of_call)
    of_folds = [*_folds(pair, failures)]
    if found := of_call or [*_convergence(refits, failures)]:
        return found + of_folds
    ending = [*_ending(pair, failures)]
    later = ending + of_folds or [*_curve(refits, failures), *_shuffles(pair, failures)]
    return [*_convexity(pair, failures), *later] or [_UNKNOWN]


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
    if same_shape and pair.ours.fitted.options.is_automatic and isinstance(pair.theirs.rates, RatesOfR):
        yield "Other data: R's result does not hold y, but its lambdas are those of another."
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


def _convergence(refits: Refits, failures: Failures) -> Iterator[str]:
    if "beta" not in failures:
        return
    pair, first = refits.pair, failures["beta"]
    ours = pair.ours.fitted
    here, there = (int(side.fitted.trace.iter[: pair.shared].sum()) for side in pair.sides)
    at_end = first == pair.shared - 1 and not pair.end_at_one_budget
    if (refit := refits.other_eps) is not None:
        options = refit.fitted.options
        budget = f", max_iter={options.max_iter}" if options.max_iter > ours.options.max_iter else ""
        outcome = "gives R's coefficients" if refits.gives_r_coefficients(refit) else "comes nearest to R's path"
        yield f"Another eps than {ours.options.eps:g}: a refit with eps={options.eps:g}{budget} {outcome}."
    elif at_end and not ours.trace.converged[-1] and len(ours.lambdas) == pair.shared and here < there:
        yield _ran_out(pair.theirs.fitted)
    elif at_end and len(pair.theirs.fitted.lambdas) == pair.shared and _stopped_short(pair):
        yield f"R ran out of iterations sooner. Pass max_iter={there}, or raise max.iter in R."
    elif refits.duplicates_explain_from is not None or refits.moves("beta", slice(refits.agreement(pair.ours) + 1)):
        duplicates = pair.used_duplicates or pair.duplicates
        yield _by_rounding(pair, duplicates, f"the path to another local minimum at position {first}")
    elif here != there:
        yield f"Perhaps another eps than {ours.options.eps:g}: the iterations number {contrast(here, there)}."


def _stopped_short(pair: Pair) -> bool:
    here, there = (side.fitted.trace.iter[pair.shared - 1] for side in pair.sides)
    return bool(there < here)


def _by_rounding(pair: Pair, duplicates: list[Duplicate], outcome: str) -> str:
    if not duplicates:
        return f"Rounding led {outcome}: refits here differ from one another too. Compare the larger lambdas only."
    return (
        f"Rounding decides how {pair.describe(duplicates)} share a coefficient, and that led {outcome}. "
        "R's own result can change with the order of its rows. Keep one column of each kind, on both sides."
    )


def _ran_out(theirs: Fitted) -> str:
    return f"The iterations ran out sooner here. Pass max_iter={theirs.trace.iter.sum()}, which R used, or more."


def _ending(pair: Pair, failures: Failures) -> Iterator[str]:
    """The paths agree as far as both go."""
    if "path length" not in failures or "beta" in failures:
        return
    ours, theirs = (side.fitted for side in pair.sides)
    sizes, dfmax = theirs.sizes(), ours.options.dfmax
    shorter = min(ours, theirs, key=lambda fitted: len(fitted.lambdas))
    if pair.used_duplicates and dfmax is not None and sizes[:-1].max(initial=0) <= dfmax < shorter.sizes()[-1]:
        yield _counted_twice(pair, pair.used_duplicates, "the path")
    elif len(ours.lambdas) < len(theirs.lambdas):
        yield {
            "dfmax": f"dfmax={dfmax} ended the path here, and R went on. Pass dfmax={sizes[:-1].max()}.",
            "max_iter": _ran_out(theirs),
            "completed": "Another grid: R's goes further. Pass lambda_=ncv.load(file).lambda_.",
        }.get(ours.trace.stop_reason, f"The path ended here as {ours.trace.stop_reason}, and R went on.")
    elif _falsely_saturated(ours, pair.shared):
        yield (
            "R is wrong here: it stops a good Poisson fit to large counts as saturated. "
            f"To compare the lambdas that R reached, pass {_as_automatic(theirs.lambdas)}."
        )
    elif len(sizes) > 1 and sizes[-1] > sizes[:-1].max():
        counted = " R counts both of two duplicate columns, and one is counted here." if pair.used_duplicates else ""
        yield (
            f"R's path ends as it would with dfmax={sizes[-1] - 1}, or with max.iter={pair.theirs.iterations}. "
            f"Pass that, or R's shorter grid.{counted}"
        )
    else:
        yield f"R's path ends sooner, by its grid or at max.iter={pair.theirs.iterations}. Pass R's lambda_."


def _counted_twice(pair: Pair, duplicates: list[Duplicate], what: str) -> str:
    return (
        f"Rounding decides how {pair.describe(duplicates)} share a coefficient. R counts both, however little one "
        f"has, so the same dfmax ends {what} elsewhere. Keep one column of each kind, on both sides."
    )


def _falsely_saturated(ours: Fitted, position: int) -> bool:
    if ours.family.r_family != "poisson":
        return False
    null_loss = np.sum(ours.family.deviance_residuals(ours.predictor_at(len(ours.lambdas))) ** 2) / 2
    return bool(ours.trace.loss[position] < _R_SATURATION * null_loss)


def _convexity(pair: Pair, failures: Failures) -> Iterator[str]:
    # R's path can end before the objective stops being convex.
    here, there = (side.fitted.trace.convex_min for side in pair.sides)
    if "convex_min" in failures and there is None and here is not None and here < pair.shared - 1:
        yield "Another option: R's fit has no convex.min, as with convex = FALSE. Pass convex=False."


def _folds(pair: Pair, failures: Failures) -> Iterator[str]:
    if "fold" not in failures:
        return
    counts = [len(np.unique(side.fold)) for side in pair.sides]
    if counts[0] != counts[1]:
        yield f"Other folds: there are {contrast(*counts)}. Pass nfolds={counts[1]}."
    elif pair.ours.fitted.rows.groups is not None:
        yield "Other folds: R's ncvreg has no groups. Fit without, or give R these folds as its fold."
    else:
        # R's result holds its folds as it has scrambled them.
        fold = "the fold that R was given" if pair.theirs.unmet_for_cross_validation() else "fold=ncv.load(file).fold"
        yield (
            "Other folds. seed=k gives those of set.seed(k) just before R's call, which ignores its own seed=. "
            f"After other draws, pass an RRandom that has made them too, or {fold}."
        )


def r_is_wrong(pair: Pair) -> str:
    return (
        "R is wrong here: its cross-validation of a Cox model needs "
        f"{' and '.join(pair.theirs.unmet_for_cross_validation())}. To check R's result as it is, pass emulate_r=True. "
        "To correct it, first run in R: o <- order(y[, 1]); X <- scale(X[o, ], scale = FALSE); y <- y[o, ] "
        "(and fold <- fold[o], if given)."
    )


def _curve(refits: Refits, failures: Failures) -> Iterator[str]:
    """The paths agree, and so do the folds."""
    pair = refits.pair
    here, there = (side.cv for side in pair.sides)
    if not (here and there) or "beta" in failures:
        return
    is_cox, last = pair.ours.y.ndim == 2, min(len(here.lambda_), len(there.lambda_)) - 1
    if is_cox and "cvse" in failures and "cve" not in failures:
        yield OTHER_SE
    elif here.emulate_r and "cve" in failures and not (there.emulate_r and pair.same_layout):
        yield (
            "With emulate_r=True the order of the rows and the centering of the columns count, and the reference had "
            "others or was corrected. Fit exactly R's X and y, or fit without emulate_r."
        )
    elif failures.get("cve", last) < last and refits.moves("cve", slice(failures["cve"] + 1)):
        yield _by_rounding(pair, refits.duplicates, "some fold's path to another local minimum")
    elif failures.keys() & {"curve length", "cve"} and failures.get("cve", last) >= last > 0:
        if pair.ours.fitted.options.dfmax is not None and refits.duplicates:
            yield _counted_twice(pair, refits.duplicates, "the path of a fold")
            return
        yield "Another max_iter or dfmax, which ends the path of a fold though not that of all the data."
        if there.pe is not None and len(there.cve) < len(here.cve):
            yield "Or R is wrong here: it drops lambdas at which a huge predictor gives NaN. Look for an outlier in X."
    elif is_cox and "cve" in failures and not pair.theirs.fitted.scaling.known:
        yield (
            "R is wrong here unless its X was centered. To check its result as it is, fit R's X with emulate_r=True. "
            "To correct it, first run in R: X <- scale(X, scale = FALSE)."
        )


def _shuffles(pair: Pair, failures: Failures) -> Iterator[str]:
    """The paths agree."""
    if not failures.keys() & {"s", "ef", "mfdr", "permuted loss"}:
        return
    theirs, scaling = pair.theirs.rates, pair.ours.fitted.scaling
    permute = theirs.permute if isinstance(theirs, RatesOfR) else None
    known = []
    if pair.duplicates:
        known.append(f"R can count both of two {pair.describe(pair.duplicates)}. Keep one of each, on both sides.")
    if permute == "residuals" and not np.allclose([scaling.center + 1, scaling.scale], 1):
        known.append("R is wrong here: it shuffles the right residuals only if X is standardized. Fit std(X) in both.")
    yield from known
    in_r = f" R's call had permute={permute!r}." if permute else ""
    yield f"{'Or other' if known else 'Other'} shuffles: another seed, n (R's N) or permute.{in_r}"
