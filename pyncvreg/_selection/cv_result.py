"""A cross-validated path."""

from __future__ import annotations

from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from .._arguments import checks
from .._arguments.keywords import explains_arguments
from .._arrays import Floats, Ints
from .._fit.emulation import OF_CV
from .._fit.fitted import Fitted
from .._fit.location import Lambdas, Position, Positions
from .._fit.pickling import STATE_VERSION, plain, require_readable
from .._fit.result import Fit
from .criteria import position_by, where
from .cv_summary import CVSummary, summarize_cv
from .measures import Curve

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .._inference.tables import TermTable


_LISTED = 12


@dataclass(eq=False, repr=False)
class CVFit:
    """A cross-validated path, as `cv_ncvreg` and `cv_ncvsurv` return it.

    Its methods work at `lambda_min`, the best lambda, unless they are given another.

    In R: an object of class `cv.ncvreg`.

    Attributes
    ----------
    fit : Fit
        The path on all the rows. R: `fit`.
    lambda_ : array
        The lambdas of that path which every fold reached. R: `lambda`.
    cve : array
        The cross-validated measure at each lambda. R: `cve`.
    cvse : array
        The standard error of `cve`. R: `cvse`.
    measure : str
        The name of the measure.
    fold : array or None
        Each row's fold, from 1. It is None if there are `splits` instead. R: `fold`.
    splits : list or None
        The training and test rows of each split, if these are not folds that partition the rows.
    null_dev : float
        The mean deviance of the model without predictors. R: `null.dev`.
    bias : float or None
        An estimate of how optimistic the best `cve` is, because it was chosen as the best (Tibshirani and Tibshirani,
        2009). R: `Bias`.
    pe : array or None
        A binomial or multinomial model's misclassification rate at each lambda. R: `pe`.
    Y : array or None
        With `return_y=True`, the held-out prediction for each row and lambda: the mean, or a Cox model's linear
        predictor. A multinomial model's have the classes as a middle axis. R: `Y`.
    emulate_r : bool
        Whether these are the figures of R's `cv.ncvsurv`, defects included: by `emulate_r=True`, or loaded from R.

    Examples
    --------
    >>> import pyncvreg as ncv
    >>> data = ncv.load_dataset("Prostate")
    >>> cv = ncv.cv_ncvreg(data.X, data.y, seed=1)
    >>> round(cv.lambda_min, 4), round(cv.lambda_1se, 4)
    (0.0104, 0.3915)
    """

    __module__ = "pyncvreg"

    fit: Fit
    lambda_: Floats
    cve: Floats
    cvse: Floats
    fold: Ints | None
    null_dev: float
    measure: str = "deviance"
    bias: float | None = None
    pe: Floats | None = None
    Y: Floats | None = None
    _deviance: Curve | None = None
    """The deviance, if that is not the measure."""
    splits: list[tuple[Ints, Ints]] | None = None
    emulate_r: bool = False

    @property
    def y(self) -> Floats | None:
        """The same as `Y`. The response is `fit.y`."""
        return self.Y

    @property
    def min(self) -> int:
        """The position of the best `cve`: the least, or the greatest AUC or concordance. R: `min`."""
        return Position(position_by(self, "min"))

    @property
    def lambda_min(self) -> float:
        """The lambda with the best `cve`. R: `lambda.min`."""
        return float(self.lambda_[self.min])

    @property
    def lambda_1se(self) -> float:
        """The largest lambda whose `cve` is within one standard error of the best."""
        return float(self.lambda_[position_by(self, "1se")])

    @explains_arguments
    def coef(self, lambda_: Lambdas = None, *, which: Positions = None, drop: bool = True) -> Any:
        """Give the coefficients, on the scale of X.

        In R: `coef.cv.ncvreg`.

        Parameters
        ----------
        lambda_ : float, vector, "min" or "1se" (R: lambda)
            The lambdas to use. "min", the default, is `lambda_min`, and "1se" is `lambda_1se`. It can also be anything
            that `Fit.coef` takes.
        which, drop
            As in `Fit.coef`.

        Returns
        -------
        Series or DataFrame
            A Series for one lambda, and a DataFrame with a column for each of several.

        Examples
        --------
        >>> cv.coef("1se")[["(Intercept)", "lcavol"]].round(3).to_dict()
        {'(Intercept)': 1.698, 'lcavol': 0.578}
        """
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
        emulate_r: bool = False,
    ) -> Any:
        """Predict for new rows, or say which columns are selected.

        In R: `predict.cv.ncvreg`, `predict.cv.ncvsurv`.

        Parameters
        ----------
        lambda_
            As in `CVFit.coef`.
        emulate_r : bool
            Whether to give a Cox model's curves and medians as R does, defects included. Otherwise they are right, even
            if the cross-validation emulated R.
        X, type, which, offset, strata, as_frame
            As in `Fit.predict`.

        Returns
        -------
        array, Series or DataFrame
            What `Fit.predict` gives.

        Examples
        --------
        >>> cv.predict(data.X[:3]).round(3)
        array([0.823, 0.761, 0.442])
        """
        options = {"offset": offset, "strata": strata, "as_frame": as_frame, "emulate_r": emulate_r}
        return self.fit.predict(X, type=type, **where(self, lambda_, which), **options)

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
        """Measure how well the chosen model predicts new rows.

        Parameters
        ----------
        measure : str
            Any measure of cross-validation. The default is the one that was cross-validated.
        lambda_
            As in `CVFit.coef`.
        X, y, which, weights, offset, strata, entry
            As in `Fit.score`.

        Returns
        -------
        float or array
            A number for one lambda, and a vector for several.
        """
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
        overdispersion: bool | None = None,
        X: Any = None,
    ) -> TermTable:
        """Tabulate the selected terms, with their intervals and false discovery rates.

        Parameters
        ----------
        lambda_ : float, "min" or "1se"
            The lambda, by default `lambda_min`. It can also be the name of a criterion of `Fit.select`.
        which, level, posterior, overdispersion, X
            As in `Fit.table`.

        Returns
        -------
        TermTable
            A DataFrame with a row for each selected term, and no intercept.
        """
        at = where(self, lambda_, which)
        return self.fit.table(**at, level=level, posterior=posterior, overdispersion=overdispersion, X=X)

    def summary(self, *, include_fit: bool = False, **options: Any) -> CVSummary:
        """Summarize the best model: its error, R-squared and signal-to-noise ratio.

        In R: `summary.cv.ncvreg`.

        Parameters
        ----------
        include_fit : bool (R: include_fit)
            Whether to list the selected features too, as `Fit.summary` does.
        **options
            With `include_fit=True`, the arguments of `Fit.summary`, except `lambda_` and `which`.

        Returns
        -------
        CVSummary
            It prints as R's does.

        Examples
        --------
        >>> cv.summary()
        MCP-penalized linear regression with n=97, p=8
        At minimum cross-validation error (lambda=0.0104):
        -------------------------------------------------
          Nonzero coefficients: 8
          Cross-validation error (deviance): 0.59
          R-squared: 0.55
          Signal-to-noise ratio: 1.22
          Scale estimate (sigma): 0.771
        """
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
        """Plot the cross-validated error against lambda, with bars of one standard error.

        In R: `plot.cv.ncvreg`.

        Parameters
        ----------
        type : "cve", "rsq", "snr", "scale", "pred" or "all" (R: type)
            What to plot: the error, R-squared, the signal-to-noise ratio, a linear model's scale of the noise, or a
            binomial model's misclassification rate. "all" draws each one that applies.
        log_l : bool (R: log.l)
            Whether lambda is on the log scale.
        selected : bool (R: selected)
            Whether to give the number of selected features along the top.
        vertical_line : bool (R: vertical.line)
            Whether to mark `lambda_min` and `lambda_1se`.
        col : color (R: col)
            The color of the points.
        ax
            As in `Fit.plot`.

        Returns
        -------
        matplotlib Axes
            The axes, or for "all" an array of them.
        """
        from .._plots.cv import plot_cv

        return plot_cv(self, kind=type, log_l=log_l, selected=selected, vertical_line=vertical_line, col=col, ax=ax)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the result to an .rds file. R reads it as its own kind of object, and `load` reads it back whole.

        Parameters
        ----------
        path
            As in `Fit.save`.
        """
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
        if self.emulate_r:
            lines.append(OF_CV)
        for name, k in (("lambda_min", self.min), ("lambda_1se", position_by(self, "1se"))):
            error = f"{self.measure} {self.cve[k]:.4g} +- {self.cvse[k]:.2g}"
            lines.append(f"{name} = {self.lambda_[k]:.4g}: {error}, with {sizes[k]} nonzero")
        if sizes[self.min]:
            lines.append(f"selected at lambda_min: {checks.listing(fitted.leading_names(self.min), most=_LISTED)}")
        if 0 < self.min == len(self.lambda_) - 1 and fitted.could_grow(self.min):
            lines.append("lambda_min is the last lambda, and a smaller one may be better")
        if fitted.rows.groups is not None and len(np.unique(fitted.rows.groups)) < len(fitted.rows):
            lines.append("the standard errors take the rows of a group as independent, so they can be too small")
        if self.fit.stop_reason != "completed":
            lines.append(f"the path stopped early: {self.fit.stop_reason}")
        if len(self.lambda_) < len(self.fit.lambda_):
            lines.append(f"every fold reached {len(self.lambda_)} of its {len(self.fit.lambda_)} lambdas")
        return "\n  ".join(lines)
