"""The one lambda that a command reports on."""

from __future__ import annotations

import math
from typing import NamedTuple

from .._fit.fitted import Fitted
from .._fit.result import Fit
from .._selection.cv_result import CVFit
from .arguments import CRITERIA, UsageError

_CROSS_VALIDATED = ("min", "1se")


class Choice(NamedTuple):
    lambda_: float
    rule: str | None
    """None if the user gave the lambda, or there is only one."""

    def __str__(self) -> str:
        if self.rule is None:
            return f"lambda={self.lambda_:.4g}"
        reason = f"lambda_{self.rule}" if self.rule in _CROSS_VALIDATED else f"chosen by {self.rule.upper()}"
        return f"lambda={self.lambda_:.4g} ({reason})"


def path_of(result: Fit | CVFit) -> Fit:
    return result.fit if isinstance(result, CVFit) else result


def check_at(at: str | None, *, cross_validated: bool) -> None:
    if at in _CROSS_VALIDATED and not cross_validated:
        raise UsageError(f"--at {at} needs a cross-validated fit, which pyncvreg cv makes.")
    if at is None or at in (*CRITERIA, *_CROSS_VALIDATED):
        return
    try:
        if 0 <= float(at) < math.inf:
            return
    except ValueError:
        pass
    raise UsageError(f"--at takes a lambda or one of {', '.join(_CROSS_VALIDATED + CRITERIA)}, not {at!r}.")


def choose(result: Fit | CVFit, at: str | None) -> Choice:
    check_at(at, cross_validated=isinstance(result, CVFit))
    fit = path_of(result)
    if isinstance(result, CVFit) and at in (None, *_CROSS_VALIDATED):
        return Choice(result.lambda_1se if at == "1se" else result.lambda_min, at or "min")
    if at is None and len(fit.lambda_) == 1:
        return Choice(float(fit.lambda_[0]), None)
    # BIC favors a saturated model where there are as many columns as rows.
    at = at or ("bic" if fit.n > Fitted.of(fit).candidates else "hbic")
    if at in CRITERIA:
        return Choice(float(fit.lambda_[fit.select(at)]), at)
    try:
        Fitted.of(fit).locate(float(at), None)
    except ValueError as error:
        raise ValueError(str(error).replace("lambda_=", "--at ")) from None
    return Choice(float(at), None)
