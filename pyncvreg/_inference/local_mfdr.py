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
    overdispersion: bool | None = None,
) -> LocalMfdrTable:
    """Estimate, for each penalized feature, the probability that it is independent of y.

    This is the local marginal false discovery rate. It is judged at one lambda.

    In R: `local_mfdr`.

    Parameters
    ----------
    fit : Fit or CVFit (R: fit)
        The path.
    lambda_ : float or str (R: lambda)
        The lambda, the name of a criterion of `Fit.select`, or for a `CVFit` "1se" or the default, "min". A `Fit` needs
        this or `which`.
    which : int
        A position on the path, from 0, in place of `lambda_`.
    X : array, sparse matrix or table (R: X)
        The X that was fitted. It is needed only if the fit did not keep it.
    y : vector (R: y)
        The y that was fitted. It is never needed, and is only checked against the fit's own.
    method : "kernel" or "ashr" (R: method)
        How to estimate the density of the statistics: by a kernel, or as an empirical-Bayes mixture of normals
        (Stephens, 2017).
    sigma : float (R: sigma)
        The scale of a linear model's noise. By default it is estimated from the residuals.
    old_coords : bool
        Whether the kernel estimate is that of R before 4.4.0, whose rates are about 0.1% lower.
    overdispersion
        As in `mfdr`.

    Returns
    -------
    LocalMfdrTable
        A DataFrame with a row for each penalized column, other than those that are constant or infinitely penalized.

    Examples
    --------
    >>> import pyncvreg as ncv
    >>> data = ncv.load_dataset("Prostate")
    >>> ncv.local_mfdr(ncv.ncvreg(data.X, data.y), 0.08).head(3).round(3)
             Estimate      z   mfdr Selected
    lcavol      0.526  8.618  0.000        *
    lweight     0.641  3.815  0.003        *
    age        -0.000 -1.095  1.000        *
    """
    fitted = fitted_for("local_mfdr", fit)
    location = locate_one("local_mfdr", fit, lambda_, which)
    return local_table(fitted, location, X, y, method, sigma, old_coords, overdispersion)
