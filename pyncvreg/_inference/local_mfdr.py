"""`local_mfdr`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from .._arguments.keywords import explains_arguments
from .._fit.result import Fit
from .._selection.cv_result import CVFit
from .local_rates import local_table
from .subject import fitted_for, locate_one

if TYPE_CHECKING:
    from .tables import LocalMfdrTable


@explains_arguments
def local_mfdr(
    fit: Fit | CVFit,
    lambda_: float | str | None = None,
    *,
    which: int | None = None,
    X: Any = None,
    y: Any = None,
    method: str = "kernel",
    sigma: float | None = None,
    old_coords: bool = False,
) -> LocalMfdrTable:
    """For each penalized feature, the probability that it is independent of y, judged at one lambda.

    Returns a DataFrame of `Estimate`, `z`, `mfdr` and `Selected`. Its `unpen_vars` holds the classical tests of any
    unpenalized features. Columns that cannot enter the model (constant, or infinitely penalized) have no row.

    Parameters
    ----------
    lambda_, which : a value of lambda, or a position on the path
        For a cross-validated fit, lambda_min by default; "min" and "1se" work too.
    X, y
        X is needed only if the fit did not keep it. Both are checked against what was fitted.
    method : "kernel" or "ashr"
        How the density of z is estimated: by a kernel, or as an empirical-Bayes mixture of normals (Stephens 2017).
    sigma : float
        A linear model's noise scale; by default it is estimated from the residuals.
    old_coords : bool
        Whether the kernel estimate is that of R before 4.4.0, whose rates are about 0.1% lower.
    """
    fitted = fitted_for("local_mfdr", fit)
    return local_table(fitted, locate_one("local_mfdr", fit, lambda_, which), X, y, method, sigma, old_coords)
