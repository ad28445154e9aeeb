"""The summary of a cross-validation."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._model.families import Gaussian
from .._runtime.arrays import Floats, Ints
from .measures import MEASURES

if TYPE_CHECKING:
    from .cv_result import CVFit


@dataclass(frozen=True, eq=False, repr=False)
class CVSummary:
    """The vectors have a value for each lambda; it prints those at position `min`."""

    penalty: str
    model: str
    n: int
    p: int
    min: int
    lambda_: Floats
    cve: Floats
    measure: str
    r_squared: Floats
    """The share of variance explained; outside linear models, Cox and Snell's."""
    snr: Floats
    nvars: Ints
    sigma: Floats | None
    pe: Floats | None
    fit_summary: Any = None

    def __repr__(self) -> str:
        k = self.min
        best = "maximum" if MEASURES[self.measure].higher_is_better else "minimum"
        what = f"cross-validated {self.measure}" if best == "maximum" else "cross-validation error"
        shown = f"{self.lambda_[k]:.4f}" if self.lambda_[k] >= 1e-3 else f"{self.lambda_[k]:.2e}"
        lines = [
            f"{self.penalty}-penalized {self.model} regression with n={self.n}, p={self.p}",
            f"At {best} {what} (lambda={shown}):",
            "-" * 49,
            f"  Nonzero coefficients: {self.nvars[k]}",
            f"  Cross-validation error ({self.measure}): {_figure(self.cve[k], 2)}",
            f"  R-squared: {self.r_squared[k]:.2f}",
            f"  Signal-to-noise ratio: {self.snr[k]:.2f}",
        ]
        if self.pe is not None:
            lines.append(f"  Prediction error: {self.pe[k]:.3f}")
        if self.sigma is not None:
            lines.append(f"  Scale estimate (sigma): {_figure(self.sigma[k], 3)}")
        return "\n".join(lines)


def summarize_cv(cv: CVFit, include_fit: bool, options: dict[str, Any]) -> CVSummary:
    if options and not include_fit:
        raise TypeError(f"summary() takes {', '.join(options)} only with include_fit=True.")
    fit, deviance = cv.fit, cv._deviance_curve().estimate
    explained = r_squared(cv, deviance)
    return CVSummary(
        penalty=fit.penalty,
        model=fit._family.model,
        n=fit.n,
        p=fit._coefficients.p,
        min=cv.min,
        lambda_=cv.lambda_,
        cve=cv.cve,
        measure=cv.measure,
        r_squared=explained,
        snr=signal_to_noise(explained),
        nvars=fit._coefficients.sizes()[: len(cv.lambda_)],
        sigma=np.sqrt(deviance) if isinstance(fit._family, Gaussian) else None,
        pe=cv.pe,
        fit_summary=fit.summary(which=cv.min, **options) if include_fit else None,
    )


def r_squared(cv: CVFit, deviance: Floats) -> Floats:
    if isinstance(cv.fit._family, Gaussian):
        return np.clip(1 - deviance / cv.null_dev, 0, 1)
    return 1 - np.exp(np.minimum(deviance - cv.null_dev, 0))


def signal_to_noise(explained: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return explained / (1 - explained)


def _figure(value: float, decimals: int) -> str:
    """R's layout, except where that would hide a small value."""
    return f"{value:.{decimals}f}" if value == 0 or abs(value) >= 10.0 ** (1 - decimals) else f"{value:.2g}"
