"""A cross-validated path."""

from __future__ import annotations

from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from .._arguments import checks
from .._arguments.keywords import explains_arguments
from .._arrays import Floats, Ints
from .._fit.fitted import Fitted
from .._fit.location import Lambdas, Position, Positions
from .._fit.pickling import STATE_VERSION, plain, require_readable
from .._fit.result import Fit
from .choice import position_by, where
from .cv_summary import CVSummary, summarize_cv
from .measures import Curve

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .._inference.tables import TermTable


_LISTED = 12


@dataclass(eq=False, repr=False)
class CVFit:
    """What `cv_ncvreg` and `cv_ncvsurv` return. Its methods work at `lambda_min` unless told otherwise."""

    __module__ = "pyncvreg"

    fit: Fit
    """The path on all the data."""
    lambda_: Floats
    """Those of the fit's lambdas that every fold reached."""
    cve: Floats
    """The cross-validated measure at each."""
    cvse: Floats
    fold: Ints | None
    """Each row's fold, from 1; None if there are `splits` instead."""
    null_dev: float
    """The mean deviance of the model without predictors."""
    measure: str = "deviance"
    bias: float | None = None
    """How far the best `cve` is expected to flatter (Tibshirani and Tibshirani, 2009)."""
    pe: Floats | None = None
    """The misclassification rate, for the binomial family."""
    Y: Floats | None = None
    """With return_y, the held-out predictions: means, or a Cox model's linear predictors."""
    _deviance: Curve | None = None
    """The deviance, if that is not the measure."""
    splits: list[tuple[Ints, Ints]] | None = None
    """The training and test rows of each split, where these are not folds that partition the rows."""

    @property
    def y(self) -> Floats | None:
        """`Y`, in snake case."""
        return self.Y

    @property
    def min(self) -> int:
        """The position of the best `cve`: the least, or the greatest AUC or concordance."""
        return Position(position_by(self, "min"))

    @property
    def lambda_min(self) -> float:
        return float(self.lambda_[self.min])

    @property
    def lambda_1se(self) -> float:
        """The largest lambda whose `cve` is within one standard error of the best."""
        return float(self.lambda_[position_by(self, "1se")])

    @explains_arguments
    def coef(self, lambda_: Lambdas = None, *, which: Positions = None, drop: bool = True) -> Any:
        """As `Fit.coef`; lambda_ can also be "min" or "1se"."""
        return self.fit.coef(**where(self, lambda_, which), drop=drop)

    @explains_arguments
    def predict(
        self,
        X: Any = None,
        *,
        type: str = "link",
        lambda_: Lambdas = None,
        which: Positions = None,
        offset: Any = None,
        strata: Any = None,
        as_frame: bool = False,
    ) -> Any:
        """As `Fit.predict`; lambda_ can also be "min" or "1se"."""
        return self.fit.predict(
            X, type=type, **where(self, lambda_, which), offset=offset, strata=strata, as_frame=as_frame
        )

    @explains_arguments
    def score(
        self,
        X: Any,
        y: Any = None,
        *,
        measure: str | None = None,
        lambda_: Lambdas = None,
        which: Positions = None,
        weights: Any = None,
        offset: Any = None,
        strata: Any = None,
        entry: Any = None,
    ) -> Any:
        """As `Fit.score`, by default with the measure that was cross-validated."""
        by_row = {"weights": weights, "offset": offset, "strata": strata, "entry": entry}
        measure = self.measure if measure is None else measure
        return self.fit.score(X, y, measure=measure, **where(self, lambda_, which), **by_row)

    @explains_arguments
    def table(
        self,
        lambda_: float | str | None = None,
        *,
        which: int | None = None,
        level: float = 0.95,
        posterior: bool = True,
        X: Any = None,
    ) -> TermTable:
        """As `Fit.table`; lambda_ can also be "min" or "1se"."""
        return self.fit.table(**where(self, lambda_, which), level=level, posterior=posterior, X=X)

    def summary(self, *, include_fit: bool = False, **options: Any) -> CVSummary:
        """The error, R-squared and signal-to-noise ratio. With include_fit, `fit.summary(**options)` too."""
        return summarize_cv(self, checks.flag("include_fit", include_fit), options)

    @explains_arguments
    def plot(
        self,
        *,
        type: str = "cve",
        log_l: bool = True,
        selected: bool = True,
        vertical_line: bool = True,
        col: Any = "red",
        ax: Axes | None = None,
    ) -> Any:
        """Plot "cve", "rsq", "snr", "scale" (linear models) or "pred" (binomial), with one standard error.

        `selected` gives the model size along the top, and `vertical_line` marks lambda_min and lambda_1se.
        Returns the axes; "all" draws each type that applies, and returns an array of them.
        """
        from .._plots.cv import plot_cv

        return plot_cv(self, kind=type, log_l=log_l, selected=selected, vertical_line=vertical_line, col=col, ax=ax)

    def save(self, path: str | PathLike[str]) -> None:
        """As `Fit.save`."""
        from .._files.saving import save_cv

        save_cv(self, path)

    def __getattribute__(self, name: str) -> Any:
        """Its arrays are handed out as copies, as a fit's are."""
        value = super().__getattribute__(name)
        return value.copy() if isinstance(value, np.ndarray) else value

    def __getstate__(self) -> dict[str, Any]:
        return plain(self) | {"version": STATE_VERSION, "_deviance": self._deviance and tuple(self._deviance)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        require_readable(state)
        vars(self).update({name: value for name, value in state.items() if name != "version"})
        self._deviance = state["_deviance"] and Curve(*state["_deviance"])

    def __repr__(self) -> str:
        fitted = Fitted.of(self.fit)
        sizes = fitted.sizes()
        parts = f"{len(self.splits or ())} splits" if self.fold is None else f"{self.fold.max()} folds"
        lines = [f"{fitted.title()}, cross-validated in {parts}", *fitted.readings()]
        for name, k in (("lambda_min", self.min), ("lambda_1se", position_by(self, "1se"))):
            error = f"{self.measure} {self.cve[k]:.4g} +- {self.cvse[k]:.2g}"
            lines.append(f"{name} = {self.lambda_[k]:.4g}: {error}, with {sizes[k]} nonzero")
        if sizes[self.min]:
            lines.append(f"selected at lambda_min: {checks.listing(fitted.leading_names(self.min), most=_LISTED)}")
        if 0 < self.min == len(self.lambda_) - 1 and fitted.could_grow(self.min):
            lines.append("lambda_min is the last lambda, and a smaller one may be better")
        if self.fit.stop_reason != "completed":
            lines.append(f"the path stopped early: {self.fit.stop_reason}")
        if len(self.lambda_) < len(self.fit.lambda_):
            lines.append(f"every fold reached {len(self.lambda_)} of its {len(self.fit.lambda_)} lambdas")
        return "\n  ".join(lines)
