"""The package's warning classes."""

from __future__ import annotations

import sys
import warnings
from types import FrameType


class NcvregWarning(UserWarning):
    """The base class of every warning from pyncvreg, for filtering them all at once.

    Examples
    --------
    >>> import warnings
    >>> import pyncvreg as ncv
    >>> data = ncv.load_dataset("Prostate")
    >>> with warnings.catch_warnings(record=True, action="always", category=ncv.NcvregWarning) as caught:
    ...     fit = ncv.ncvreg(data.X, data.y, penalty="lasso", gamma=5)
    >>> print(caught[0].message)
    gamma has no effect with penalty="lasso".
    """

    __module__ = "pyncvreg"


class EarlyStopWarning(NcvregWarning):
    """A warning that a path, or a cross-validation curve, ends before the last lambda.

    It is an `NcvregWarning`. Its subclasses `ConvergenceWarning` and `SaturationWarning` tell the usual causes apart.

    Examples
    --------
    >>> import warnings
    >>> import pyncvreg as ncv
    >>> data = ncv.load_dataset("Prostate")
    >>> with warnings.catch_warnings(action="ignore", category=ncv.EarlyStopWarning):
    ...     fit = ncv.ncvreg(data.X, data.y, max_iter=50)
    >>> fit.stop_reason, len(fit.lambda_)
    ('max_iter', 22)
    """

    __module__ = "pyncvreg"


class ConvergenceWarning(EarlyStopWarning):
    """A warning that the iterations ran out, or diverged, before a solution was reached.

    It is an `EarlyStopWarning`. Its message says what to change.

    Examples
    --------
    >>> import warnings
    >>> import pyncvreg as ncv
    >>> data = ncv.load_dataset("Prostate")
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     fit = ncv.ncvreg(data.X, data.y, max_iter=50)
    >>> caught[0].category, fit.stop_reason
    (<class 'pyncvreg.ConvergenceWarning'>, 'max_iter')
    """

    __module__ = "pyncvreg"


class SaturationWarning(EarlyStopWarning):
    """A warning that the model fits the data almost perfectly, so that the smaller lambdas were dropped.

    It is an `EarlyStopWarning`. The lasso, or a ridge with `alpha`, can then predict better.

    Examples
    --------
    >>> import warnings
    >>> import pyncvreg as ncv
    >>> data = ncv.load_dataset("Prostate")
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     fit = ncv.ncvreg(data.X, data.X.svi, family="binomial", penalty="lasso")
    >>> caught[0].category, fit.stop_reason
    (<class 'pyncvreg.SaturationWarning'>, 'saturated')
    """

    __module__ = "pyncvreg"


def warn_user(message: str, category: type[NcvregWarning] = NcvregWarning) -> None:
    """Warn, pointing at the first line outside the package."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_globals.get("__name__", "").partition(".")[0] == "pyncvreg":
        frame = frame.f_back
        level += 1
    warnings.warn(message, category, stacklevel=level)
