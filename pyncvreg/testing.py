"""Regression tests against R."""

from __future__ import annotations

from typing import Any

from ._arguments.keywords import explains_arguments
from ._compare.api import TOLERANCE, compare
from ._fit.direct import DirectFit
from ._fit.result import Fit
from ._inference.permutation import PermutationRates
from ._selection.cv_result import CVFit

__all__ = ["assert_matches_r"]


@explains_arguments
def assert_matches_r(
    ours: Fit | CVFit | DirectFit | PermutationRates,
    reference: Any = None,
    *,
    tolerance: float = TOLERANCE,
    name: str | None = None,
) -> None:
    """Assert that a fit or a cross-validation matches R's.

    Parameters
    ----------
    ours, reference, tolerance, name
        As in `compare`.

    Raises
    ------
    AssertionError
        If they differ. Its message is the report of `compare`.

    Examples
    --------
    Here a fit that pyncvreg saved stands in for one from R.

    >>> import pyncvreg as ncv
    >>> from pyncvreg.testing import assert_matches_r
    >>> data = ncv.load_dataset("Prostate")
    >>> ncv.ncvreg(data.X, data.y).save("from_r.rds")
    >>> assert_matches_r(ncv.ncvreg(data.X, data.y), "from_r.rds")
    >>> try:
    ...     assert_matches_r(ncv.ncvreg(data.X, data.y, gamma=4), "from_r.rds")
    ... except AssertionError as error:
    ...     print(str(error).splitlines()[0])
    Differs from from_r.rds, at a tolerance of 1e-07.
    """
    __tracebackhide__ = True
    if not (report := compare(ours, reference, tolerance=tolerance, name=name)):
        raise AssertionError(str(report))
