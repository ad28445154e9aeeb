"""Which lambdas a user means, on a path or on a cross-validated one."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .._arguments import checks
from .._arrays import Floats
from .._fit.location import Lambdas, Positions
from .measures import MEASURES

if TYPE_CHECKING:
    from .cv_result import CVFit


def losses(cv: CVFit) -> Floats:
    """`cve`, with the sign that makes less better."""
    return -cv.cve if MEASURES[cv.measure].higher_is_better else cv.cve


def position_by(cv: CVFit, rule: str) -> int:
    """By "min", the best; by "1se", the first within one standard error of that."""
    values = losses(cv)
    best = int(values.argmin())
    return best if rule == "min" else int(np.argmax(values <= values[best] + cv.cvse[best]))


def where(cv: CVFit, lambda_: Lambdas | str, which: Positions) -> dict[str, Any]:
    """The arguments with which to ask the path."""
    if which is None and (lambda_ is None or isinstance(lambda_, str)):
        word = "min" if lambda_ is None else lambda_.lower().removeprefix("lambda.").removeprefix("lambda_")
        return {"lambda_": None, "which": position_by(cv, checks.choice("lambda_", word, ("min", "1se")))}
    return {"lambda_": lambda_, "which": which}
