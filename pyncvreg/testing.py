"""Regression tests against R."""

from __future__ import annotations

from typing import Any

from ._arguments.keywords import explains_arguments
from ._compare.api import TOLERANCE, compare
from ._fit.result import Fit
from ._selection.cv_result import CVFit

__all__ = ["assert_matches_r"]


@explains_arguments
def assert_matches_r(
    ours: Fit | CVFit, reference: Any = None, *, tolerance: float = TOLERANCE, name: str | None = None
) -> None:
    """Raise AssertionError, with the report of `pyncvreg.compare`, unless the result matches R's."""
    __tracebackhide__ = True
    if not (report := compare(ours, reference, tolerance=tolerance, name=name)):
        raise AssertionError(str(report))
