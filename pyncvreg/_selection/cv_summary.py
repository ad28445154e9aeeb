"""The summary of a cross-validation."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._arguments import checks
from .._arrays import Floats, Ints
from .._fit.emulation import OF_CV
from .._fit.fitted import Fitted
from .._fit.report import Report, decimal_figure, lambda_figure
from .measures import MEASURES, deviance_curve

if TYPE_CHECKING:
    from .._inference.summary import Summary
    from .cv_result import CVFit

_DECIMALS = (2, 4, 2, 2, 3)


@dataclass(frozen=True, eq=False, repr=False)
class CVSummary:
    """The summary of a cross-validation, as `CVFit.summary` returns it.

    Its arrays have a value for each lambda. It prints those at the best one.

    In R: an object of class `summary.cv.ncvreg`.

    Attributes
    ----------
    penalty : str
        The name of the penalty. R: `penalty`.
    model : str
        The kind of model, such as "linear". R: `model`.
    n : int
        The number of rows. R: `n`.
    p : int
        The number of columns. R: `p`.
    min : int
        The position of the best lambda. R: `min`.
    lambda_ : array
        The lambdas. R: `lambda`.
    cve : array
        The cross-validated measure. R: `cve`.
    measure : str
        The name of that measure.
    r_squared : array
        The share of the variance that is explained. Outside linear models it is Cox and Snell's. R: `r.squared`.
    snr : array
        The signal-to-noise ratio, which is R-squared over 1 minus R-squared. R: `snr`.
    nvars : array
        The number of nonzero coefficients. R: `nvars`.
    sigma : array or None
        A linear model's cross-validated estimate of the scale of the noise. R: `sigma`.
    pe : array or None
        A binomial model's misclassification rate. R: `pe`.
    fit_summary : Summary or None
        With `include_fit=True`, the summary of the best model. A linear model's uses `sigma`. R: `fit_summary`.
    emulate_r : bool
        As in `CVFit`.

    Examples
    --------
    >>> import pyncvreg as ncv
    >>> data = ncv.load_dataset("Prostate")
    >>> summary = ncv.cv_ncvreg(data.X, data.y, seed=1).summary()
    >>> print(summary.r_squared[summary.min].round(3))
    0.55
    """

    __module__ = "pyncvreg"

    penalty: str
    model: str
    n: int
    p: int
    min: int
    lambda_: Floats
    cve: Floats
    measure: str
    r_squared: Floats
    snr: Floats
    nvars: Ints
    sigma: Floats | None
    pe: Floats | None
    fit_summary: Summary | None = None
    emulate_r: bool = False

    def to_string(self, *, digits: int | Sequence[int] = _DECIMALS) -> str:
        """Give the printed form.

        In R: `print.summary.cv.ncvreg`.

        Parameters
        ----------
        digits : int, or five of them (R: digits)
            The decimals of every figure, or of each in R's order: the error, lambda, R-squared, the signal-to-noise
            ratio, and sigma or the prediction error.

        Returns
        -------
        str
            The text.
        """
        given = [checks.whole_number("digits", each, at_least=0) for each in np.atleast_1d(digits).tolist()]
        if len(given) not in (1, len(_DECIMALS)):
            raise ValueError(f"digits must be one number or five, but it has {len(given)}.")
        return self._report(given * (len(_DECIMALS) // len(given))).text()

    def __repr__(self) -> str:
        return self.to_string()

    def _repr_html_(self) -> str:
        return self._report(_DECIMALS).html()

    def _report(self, decimals: Sequence[int]) -> Report:
        k = self.min
        of_error, of_lambda, of_r_squared, of_snr, of_last = decimals
        if MEASURES[self.measure].higher_is_better:
            best, label = f"maximum cross-validated {self.measure}", f"Cross-validated {self.measure}"
        else:
            best, label = "minimum cross-validation error", f"Cross-validation error ({self.measure})"
        facts = [
            ("Nonzero coefficients", str(self.nvars[k])),
            (label, decimal_figure(self.cve[k], of_error)),
            ("R-squared", f"{self.r_squared[k]:.{of_r_squared}f}"),
            ("Signal-to-noise ratio", f"{self.snr[k]:.{of_snr}f}"),
        ]
        if self.pe is not None:
            facts.append(("Prediction error", f"{self.pe[k]:.{of_last}f}"))
        if self.sigma is not None:
            facts.append(("Scale estimate (sigma)", decimal_figure(self.sigma[k], of_last)))
        title = f"{self.penalty}-penalized {self.model} regression with n={self.n}, p={self.p}"
        if self.emulate_r:
            title += f" ({OF_CV})"
        place = f"At {best} (lambda={lambda_figure(self.lambda_[k], of_lambda)})"
        if self.fit_summary is None:
            return Report(title, place, facts)
        return Report(title, place, facts + self.fit_summary._expectations(), self.fit_summary._report().tables)


def summarize_cv(cv: CVFit, include_fit: bool, options: dict[str, Any]) -> CVSummary:
    if options and not include_fit:
        raise TypeError(f"summary() takes {', '.join(options)} only with include_fit=True.")
    fit, fitted, deviance = cv.fit, Fitted.of(cv.fit), deviance_curve(cv).estimate
    with np.errstate(invalid="ignore"):  # R's Cox deviance can be infinite
        explained = fitted.family.r_squared(deviance, cv.null_dev)
    sigma = np.sqrt(deviance) if fitted.family.estimates_noise else None
    if sigma is not None and options.get("sigma") is None:
        options = {**options, "sigma": sigma[cv.min]}
    return CVSummary(
        penalty=fitted.options.structure.penalty_name(),
        model=fitted.family.model,
        n=fit.n,
        p=fitted.features.count,
        min=cv.min,
        lambda_=cv.lambda_,
        cve=cv.cve,
        measure=cv.measure,
        r_squared=explained,
        snr=signal_to_noise(explained),
        nvars=fitted.sizes()[: len(cv.lambda_)],
        sigma=sigma,
        pe=cv.pe,
        fit_summary=fit.summary(which=cv.min, **options) if include_fit else None,
        emulate_r=cv.emulate_r,
    )


def signal_to_noise(explained: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return explained / (1 - explained)
