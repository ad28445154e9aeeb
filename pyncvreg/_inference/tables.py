"""The DataFrames that inference returns. They add a plot or an attribute, and are otherwise pandas' own."""

from __future__ import annotations

import html
from typing import TYPE_CHECKING, Any, ClassVar

import pandas as pd

from .._arguments.keywords import explains_arguments
from .._arguments.text import as_cell, as_latex, three_digits
from .._arrays import Floats, Ints

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class _Plotted(pd.DataFrame):
    """A selection of rows keeps the class, and so the plot. Anything that loses a plotted column does not."""

    _plotted: ClassVar[frozenset[str]]

    def __repr__(self) -> str:
        return "\n".join([super().__repr__(), *self._notes()])

    def _repr_html_(self) -> str | None:
        page = super()._repr_html_()  # type: ignore[misc]
        return page and page + "".join(f"<p>{html.escape(note)}</p>" for note in self._notes())

    def _notes(self) -> list[str]:
        """What is printed below the table."""
        return []

    @property
    def _constructor(self) -> Any:
        def construct(*arguments: Any, **keywords: Any) -> pd.DataFrame:
            frame = pd.DataFrame(*arguments, **keywords)
            return type(self)(frame) if self._plotted.issubset(frame.columns) else frame

        return construct


class MfdrTable(_Plotted):
    _plotted = frozenset({"EF", "S", "mFDR"})

    @classmethod
    def of(cls, lambdas: Floats, expected: Floats, selected: Ints, rate: Floats) -> MfdrTable:
        return cls({"EF": expected, "S": selected, "mFDR": rate}, index=pd.Index(lambdas, name="lambda"))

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
        """Plot "mFDR", or "EF" beside the number selected, against lambda.

        `selected` gives that number along the top, and `legend` names the two lines of "EF".
        """
        from .._plots.inference import plot_mfdr

        return plot_mfdr(self, kind=type, log_l=log_l, selected=selected, legend=legend, col=col, ax=ax)


class IntervalTable(_Plotted):
    _plotted = frozenset({"variable", "coef", "lower", "upper", "p_value", "level"})

    def _notes(self) -> list[str]:
        if not self.attrs.get("posterior"):
            return []
        differing = (self["p_value"] < 1 - self["level"]) & (self["lower"] <= 0) & (self["upper"] >= 0)
        return [
            "lower and upper are posterior limits, which the penalty shrinks toward 0, while p_value tests the "
            "debiased estimate.",
            f"They come from two procedures, so they can disagree: {differing.sum()} significant rows have an interval "
            "over 0. posterior=False gives the limits that match the tests.",
        ]

    @explains_arguments
    def plot(self, *, number: float = 30, col: Any = None, ax: Axes | None = None) -> Axes:  # type: ignore[override]
        """Plot the coefficients with their intervals; of a longer table, the `number` with the least p-values."""
        from .._plots.inference import plot_intervals

        return plot_intervals(self, number=number, col=col, ax=ax)


class TermTable(_Plotted):
    _plotted = frozenset({"coef", "ratio", "lower", "upper"})

    @explains_arguments
    def plot(self, *, col: Any = None, ax: Axes | None = None) -> Axes:  # type: ignore[override]
        """A forest plot: of the ratios on the log scale, or of the coefficients if there are none."""
        from .._plots.inference import plot_forest

        return plot_forest(self, col=col, ax=ax)

    def to_csv(self, *arguments: Any, **options: Any) -> Any:
        """As pandas', except that a name which a spreadsheet would run as a formula stays text."""
        return pd.DataFrame(self).rename(index=as_cell).to_csv(*arguments, **options)

    def to_latex(self, *arguments: Any, **options: Any) -> Any:
        """As pandas', by default with the names escaped, three digits, and nothing in an empty cell."""
        table = pd.DataFrame(self)
        if options.pop("escape", True):
            table = table.map(as_latex).rename(index=as_latex, columns=as_latex)
        defaults: dict[str, Any] = {"escape": False, "na_rep": "", "float_format": three_digits, "index_names": False}
        return table.to_latex(*arguments, **defaults | options)

    def _notes(self) -> list[str]:
        if "level" not in self.attrs:
            return []
        of = f"the {self.attrs['ratio']}" if self.attrs["ratio"] else "coef"
        place = (
            f"At lambda={self.attrs['lambda']:.4g}. lower and upper are {100 * self.attrs['level']:g}% limits of {of}."
        )
        return [place, *self.attrs["notes"]]


class LocalMfdrTable(pd.DataFrame):
    _metadata = ["unpen_vars"]  # noqa: RUF012

    unpen_vars: pd.DataFrame | None = None
    """The `Estimate`, `std_error`, `statistic` and `p_value` of the unpenalized features, if there are any."""

    @property
    def pen_vars(self) -> pd.DataFrame:
        """This table, by the name that R gives it beside `unpen_vars`."""
        return pd.DataFrame(self)
