"""Choosing a lambda: by an information criterion, by voting, or from a cross-validated curve."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from .._arguments import checks
from .._arguments.warnings import warn_user
from .._arrays import Bools, Floats
from .._fit.fitted import Fitted
from .._fit.location import Lambdas, Location, Positions
from .measures import MEASURES

if TYPE_CHECKING:
    from .cv_result import CVFit

CRITERIA = ("aic", "bic", "ebic", "hbic", "vc")


def aic(fitted: Fitted) -> Floats:
    return 2 * fitted.df() - 2 * fitted.family.loglik(fitted.trace.loss)


def bic(fitted: Fitted) -> Floats:
    return math.log(fitted.family.observations()) * fitted.df() - 2 * fitted.family.loglik(fitted.trace.loss)


def hbic(fitted: Fitted) -> Floats:
    """log(RSS / n) + size * log(log(n)) * log(p) / n; in other families, -2 loglik / n is the first term."""
    n = fitted.family.observations()
    charge = fitted.free_slopes() * math.log(math.log(n)) * math.log(fitted.candidates) / n
    return fitted.family.misfit(fitted.trace.loss) + charge


def ebic(fitted: Fitted) -> Floats:
    """Chen and Chen's (2008) extended BIC, with their gamma of 1: BIC + 2 log(p choose size)."""
    p, sizes = fitted.choices()
    choices = [math.lgamma(p + 1) - math.lgamma(k + 1) - math.lgamma(p - k + 1) for k in sizes]
    return bic(fitted) + 2 * np.array(choices)


def select(fitted: Fitted, criterion: str) -> int:
    name = checks.choice("criterion", criterion, CRITERIA)
    if name == "ebic" and fitted.options.column_groups is not None and fitted.candidates >= fitted.n:
        # There are few ways to choose groups, so the charge for those does not keep it from a saturated model.
        return int(np.argmin(ebic(fitted)[: _sparse_stretch(fitted, name)]))
    if name in ("aic", "bic", "ebic"):
        return int(np.argmin({"aic": aic, "bic": bic, "ebic": ebic}[name](fitted)))
    considered = _sparse_stretch(fitted, name)
    if name == "hbic":
        return int(np.argmin(hbic(fitted)[:considered]))
    # Shi et al., equation 46: the size with the most lambdas wins, at its smallest lambda.
    sizes = fitted.distinct_sizes()[:considered]
    votes = np.bincount(sizes)
    winner = 1 + int(votes[1:].argmax()) if len(votes) > 1 else 0
    return int(np.flatnonzero(sizes == winner)[-1])


def overreach(fitted: Fitted, criterion: str, position: int) -> str | None:
    """What to say if AIC or BIC has run to the end of a path on wide data, where the fit only ever improves."""
    is_last = 0 < position == len(fitted.lambdas) - 1
    if criterion not in ("aic", "bic") or not is_last or fitted.candidates < fitted.n:
        return None
    return (
        f"{criterion.upper()} chooses the last lambda, with {fitted.sizes()[position]} nonzero coefficients, as it "
        'tends to when there are more columns than rows. "ebic" and "hbic" allow for that.'
    )


def too_large(fitted: Fitted) -> Bools:
    """The models that HBIC and voting do not consider: those of more than n / log(p) columns, or as many groups.

    A few groups can hold enough columns to fit any y, so their ranks may add up to no more than n / 2.
    """
    n, (candidates, chosen) = fitted.family.observations(), fitted.choices()
    limit = size_limit(n, candidates)
    return (chosen > limit) | (fitted.distinct_sizes() > max(limit, n / 2))


def size_limit(n: float, p: int) -> int:
    return min(p, int(n / math.log(p))) if p > 1 else p


def _sparse_stretch(fitted: Fitted, name: str) -> int:
    """How many positions come before the first model that is too large."""
    beyond, n = too_large(fitted), fitted.family.observations()
    count = int(beyond.argmax()) if beyond.any() else len(beyond)
    if fitted.options.column_groups is not None and beyond.any() and not fitted.sizes()[:count].any():
        raise ValueError(
            f"{name} considers models of up to n / 2 = {n / 2:g} coefficients in at most n / log(groups) groups, and "
            "the first groups on this path are too large for that. Use cross-validation."
        )
    if not count:
        limit = size_limit(n, fitted.candidates)
        raise ValueError(
            f"{name} considers models of up to n / log(p) = {limit} variables, and this path starts above that."
        )
    return count


# Which lambdas a user means, on a path or on a cross-validated one.


def locate(fitted: Fitted, lambda_: Lambdas, which: Positions) -> Location:
    """As `Fitted.locate`, and a criterion's name stands for its choice."""
    if not isinstance(lambda_, str) or which is not None:
        return fitted.locate(lambda_, which)
    criterion = lambda_.lower()
    if criterion not in CRITERIA:
        raise TypeError(
            f"lambda_ must be a number, not {lambda_!r}, or one of the criteria {checks.listing(CRITERIA)}; "
            '"min" and "1se" apply to a cross-validated fit.'
        )
    position = select(fitted, criterion)
    if fitted.options.warn and (message := overreach(fitted, criterion, position)):
        warn_user(message)
    return fitted.locate(None, position)


def losses(cv: CVFit) -> Floats:
    """`cve`, with the sign that makes less better."""
    return -cv.cve if MEASURES[cv.measure].higher_is_better else cv.cve


def position_by(cv: CVFit, rule: str) -> int:
    """By "min", the best; by "1se", the first within one standard error of that."""
    values = losses(cv)
    # As in R, a curve that overflowed is judged where it did not.
    best = int(np.where(np.isnan(values), np.inf, values).argmin())
    return best if rule == "min" else int(np.argmax(values <= values[best] + cv.cvse[best]))


def where(cv: CVFit, lambda_: Lambdas, which: Positions) -> dict[str, Any]:
    """The arguments with which to ask the path."""
    if which is None and (lambda_ is None or isinstance(lambda_, str)):
        word = "min" if lambda_ is None else lambda_.lower().removeprefix("lambda.").removeprefix("lambda_")
        if checks.choice("lambda_", word, ("min", "1se", *CRITERIA)) not in CRITERIA:
            return {"lambda_": None, "which": position_by(cv, word)}
    return {"lambda_": lambda_, "which": which}
