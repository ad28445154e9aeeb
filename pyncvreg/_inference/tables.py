"""The DataFrames that inference returns. They add a plot, a note or an attribute."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, ClassVar

import pandas as pd

from .._arguments.keywords import explains_arguments
from .._arguments.text import digits_needed, significant
from .._arrays import Floats, Ints
from .._tables import SafeFrame

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class _Plotted(SafeFrame):
    """A selection of rows keeps the class, and so the plot. Anything that loses a plotted column does not."""

    _plotted: ClassVar[frozenset[str]]
    _unplotted: ClassVar[type[SafeFrame]] = SafeFrame

    def __repr__(self) -> str:
        # On a narrow terminal pandas would leave out the middle columns, which hold the limits.
        with pd.option_context("display.max_columns", None):
            return super().__repr__()

    @property
    def _constructor(self) -> Any:
        def construct(*arguments: Any, **keywords: Any) -> pd.DataFrame:
            frame = self._unplotted(*arguments, **keywords)
            return type(self)(frame) if self._plotted.issubset(frame.columns) else frame

        return construct


class MfdrTable(_Plotted):
    """The marginal false discovery rates along a path, as `mfdr` returns them.

    It is a pandas DataFrame, indexed by lambda, with a plot of its own.

    In R: an object of class `mfdr`.

    Attributes
    ----------
    EF : column
        The number of features that would be selected if all were independent of y. R: `EF`.
    S : column
        The number of penalized features that are selected. R: `S`.
    mFDR : column
        The rate, which is `EF` over `S`. R: `mFDR`.

    Examples
    --------
    >>> import pyncvreg as ncv
    >>> data = ncv.load_dataset("Prostate")
    >>> rates = ncv.mfdr(ncv.ncvreg(data.X, data.y))
    >>> print(rates[rates.mFDR <= 0.1].index.min().round(3))
    0.158
    """

    __module__ = "pyncvreg"
    _plotted = frozenset({"EF", "S", "mFDR"})

    @explains_arguments
    def plot(  # type: ignore[override]
        self,
        *,
        type: str = "mFDR",
        log_l: bool = False,
        selected: bool = True,
        legend: bool = True,
        col: Any = None,
        ax: Axes | None = None,
    ) -> Axes:
        """Plot the rate, or the expected number of false discoveries, against lambda.

        In R: `plot.mfdr`.

        Parameters
        ----------
        type : "mFDR" or "EF" (R: type)
            What to plot: the rate, or the expected false discoveries beside the number selected.
        log_l : bool (R: log.l)
            Whether lambda is on the log scale.
        selected : bool (R: selected)
            Whether to give the number of selected features along the top.
        legend : bool (R: legend)
            Whether to name the two lines of "EF".
        col : color or list of colors
            The colors to draw in, in place of the default ones.
        ax
            As in `Fit.plot`.

        Returns
        -------
        matplotlib Axes
            The axes, which you can change further.
        """
        from .._plots.inference import plot_mfdr

        return plot_mfdr(self, kind=type, log_l=log_l, selected=selected, legend=legend, col=col, ax=ax)


def mfdr_table(lambdas: Floats, expected: Floats, selected: Ints, rate: Floats) -> MfdrTable:
    return MfdrTable({"EF": expected, "S": selected, "mFDR": rate}, index=pd.Index(lambdas, name="lambda"))


class IntervalTable(_Plotted):
    """The tests and intervals of the coefficients, as `intervals` returns them.

    It is a pandas DataFrame, indexed by feature, with a plot of its own. Beside the columns below, it has the settings
    `penalty`, `lambda`, `gamma`, `alpha`, `level` and `sigma`.

    Attributes
    ----------
    variable : column
        The name of the feature. R: `variable`.
    coef : column
        The penalized coefficient. R: `coef`.
    estimate : column
        The debiased estimate, which has the shrinkage removed. R: `estimate`.
    SE : column
        The standard error of `estimate`. R: `SE`.
    t : column
        The statistic, which is `estimate` over `SE`. R: `t`.
    lower, upper : column
        The limits of the interval. R: `lower`, `upper`.
    p_value : column
        The two-sided p-value of `t`. R: `p.value`.
    p_adjust : column
        The p-value as Benjamini and Hochberg adjust it. R: `p.adjust`.

    Examples
    --------
    >>> import pyncvreg as ncv
    >>> data = ncv.load_dataset("Prostate")
    >>> table = ncv.intervals(ncv.ncvreg(data.X, data.y), 0.08)
    >>> table.index[table.p_adjust < 0.05].tolist()
    ['lcavol', 'lweight', 'svi']
    """

    __module__ = "pyncvreg"
    _plotted = frozenset({"variable", "coef", "lower", "upper", "p_value", "level"})

    @explains_arguments
    def plot(self, *, number: float = 30, col: Any = None, ax: Axes | None = None) -> Axes:  # type: ignore[override]
        """Plot the coefficients with their intervals.

        Parameters
        ----------
        number : int or inf
            The most features to show. They are those with the lowest p-values.
        col, ax
            As in `MfdrTable.plot`.

        Returns
        -------
        matplotlib Axes
            The axes, which you can change further.
        """
        from .._plots.inference import plot_intervals

        return plot_intervals(self, number=number, col=col, ax=ax)


class _PartOfTerms(SafeFrame):
    """Any part of a `TermTable`. It keeps the note, and the digits that a paper needs."""

    _constructor = property(lambda self: _PartOfTerms)

    def to_latex(self, *arguments: Any, **options: Any) -> Any:
        digits = self._digits()
        defaults: dict[str, Any] = {"na_rep": "", "index_names": False}
        # pandas would let this override a list of formatters.
        if not isinstance(options.get("formatters"), list | tuple):
            defaults["float_format"] = lambda value: significant(value, digits.get(value, 3))
        return super().to_latex(*arguments, **defaults | options)

    def __repr__(self) -> str:
        with pd.option_context("display.precision", max([pd.options.display.precision, *self._digits().values()])):
            return super().__repr__()

    def _digits(self) -> dict[float, int]:
        rows = self.select_dtypes("number").to_numpy(float, na_value=math.nan).tolist()
        return dict(sorted((each for row in rows for each in digits_needed(row).items()), key=lambda each: each[1]))

    def _notes(self) -> list[str]:
        return [] if set(self.columns) <= {"term", "coef", "ratio"} else super()._notes()


class TermTable(_Plotted, _PartOfTerms):  # type: ignore[misc]
    """The selected terms of a model, as `Fit.table` and `CVFit.table` return them.

    It is a pandas DataFrame, indexed by term, with a plot of its own. A cell is empty where its figure is not valid for
    the fit. The note below the table gives the reason, and says what the limits mean. Every export keeps that note:
    `to_csv` and `to_excel` put it in a last column. By default `to_latex` gives three digits, or as many as tell a
    ratio and its limits apart.

    Attributes
    ----------
    coef : column
        The penalized coefficient.
    ratio : column
        Its exponential: the odds, rate or hazard ratio. It is empty for a linear model.
    estimate : column
        Only with `posterior=False`: the debiased estimate that the limits surround, on their scale.
    lower, upper : column
        The limits from `intervals`. They are those of `ratio` if there is one, and otherwise those of `coef`.
    mfdr : column
        The local false discovery rate, from `local_mfdr`. It is empty for an unpenalized term.

    Examples
    --------
    >>> import pyncvreg as ncv
    >>> lung = ncv.load_dataset("Lung")
    >>> ncv.ncvsurv(lung.X, lung.y, ties="efron").table(0.15).round(3)  # doctest: +ELLIPSIS
               coef  ratio  lower  upper   mfdr
    term
    karno    -0.033  0.967  0.958  0.979  0.000
    squamous -0.336  0.715  0.435  1.017  0.111
    adeno     0.225  1.252  0.947  2.413  0.156
    At lambda=0.15. lower and upper are 95% limits of the hazard ratio, as if these terms had not been selected...
    """

    __module__ = "pyncvreg"
    _plotted = frozenset({"coef", "ratio", "lower", "upper"})
    _unplotted = _PartOfTerms

    @explains_arguments
    def plot(self, *, col: Any = None, ax: Axes | None = None) -> Axes:  # type: ignore[override]
        """Draw a forest plot of the ratios, on the log scale, or of the coefficients if there are no ratios.

        Parameters
        ----------
        col, ax
            As in `MfdrTable.plot`.

        Returns
        -------
        matplotlib Axes
            The axes, which you can change further.
        """
        from .._plots.inference import plot_forest

        return plot_forest(self, col=col, ax=ax)


class LocalMfdrTable(SafeFrame):
    """The local marginal false discovery rates of the features, as `local_mfdr` returns them.

    It is a pandas DataFrame, with a row for each penalized feature.

    Attributes
    ----------
    Estimate : column
        The penalized coefficient. R: `Estimate`.
    z : column
        The feature's score, with its own effect added back. For noise it is standard normal. R: `z`.
    mfdr : column
        The probability that the feature is noise, given its `z`. R: `mfdr`.
    Selected : column
        A star if the coefficient is not zero. R: `Selected`.
    unpen_vars : DataFrame or None
        The classical tests of any unpenalized features: their `Estimate`, `std_error`, `statistic` and `p_value`.
        R: `unpen.vars`.

    Examples
    --------
    >>> import pyncvreg as ncv
    >>> data = ncv.load_dataset("Prostate")
    >>> rates = ncv.local_mfdr(ncv.ncvreg(data.X, data.y), 0.08)
    >>> rates.index[rates.mfdr < 0.2].tolist()
    ['lcavol', 'lweight', 'svi']
    """

    __module__ = "pyncvreg"
    _metadata = ["unpen_vars"]  # noqa: RUF012

    unpen_vars: pd.DataFrame | None = None

    @property
    def pen_vars(self) -> pd.DataFrame:
        """The table itself, without `unpen_vars`. R: `pen.vars`."""
        return SafeFrame(self)
