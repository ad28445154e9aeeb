"""The package's warning classes."""

from __future__ import annotations

import sys
import warnings
from types import FrameType


class NcvregWarning(UserWarning):
    """The base class of every warning from pyncvreg."""

    __module__ = "pyncvreg"


class EarlyStopWarning(NcvregWarning):
    """A path, or a cross-validation curve, ends before the last lambda."""

    __module__ = "pyncvreg"


class ConvergenceWarning(EarlyStopWarning):
    """The iterations ran out before a solution was reached."""

    __module__ = "pyncvreg"


class SaturationWarning(EarlyStopWarning):
    """The model fits the data almost perfectly, so the smaller lambdas were dropped."""

    __module__ = "pyncvreg"


def warn_user(message: str, category: type[NcvregWarning] = NcvregWarning) -> None:
    """Warn, pointing at the first line outside the package."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_globals.get("__name__", "").partition(".")[0] == "pyncvreg":
        frame = frame.f_back
        level += 1
    warnings.warn(message, category, stacklevel=level)
