"""Which lambdas a user means, on a path or on a cross-validated one."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .._arguments import checks
from .._arguments.warnings import warn_user
from .._arrays import Floats
from .._fit.fitted import Fitted
from .._fit.location import Lambdas, Location, Positions
from .criteria import CRITERIA, overreach, select
from .measures import MEASURES

if TYPE_CHECKING:
    from .cv_result import CVFit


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
