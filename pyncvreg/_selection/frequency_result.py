"""The models of repeated splits."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from .._arguments import checks
from .._arguments.keywords import explains_arguments
from .._arrays import Bools
from .._fit.pickling import HoldsTables

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_LISTED = 10


@dataclass(eq=False, repr=False)
class SelectionFrequency(HoldsTables):
    """The models of repeated splits, as `selection_frequency` returns them. The splits are numbered from 1.

    Attributes
    ----------
    counts : Series
        For every column of X, the number of splits that selected it.
    coefficients : DataFrame
        A row for each variable that was ever selected, the most frequent first, and a column for each split.
    splits : DataFrame
        A row for each split: the chosen `lambda`, the model's `size`, its test `error`, the `null_error` of the model
        without predictors on the same rows, and the path's `stop_reason`.
    train : array
        For each split, a mask of its training rows.
    test : array
        For each split, a mask of its test rows.
    criterion : str
        What chose lambda.
    measure : str
        The measure of the errors.

    Examples
    --------
    >>> import pyncvreg as ncv
    >>> data = ncv.load_dataset("Prostate")
    >>> study = ncv.selection_frequency(data.X, data.y, splits=20, seed=1)
    >>> study.table.head(3).round(2)
             count  frequency  positive  mean_coef
    lcavol      20        1.0        20       0.57
    lweight     20        1.0        20       0.60
    svi         16        0.8        16       0.61
    """

    __module__ = "pyncvreg"

    counts: pd.Series
    coefficients: pd.DataFrame
    splits: pd.DataFrame
    train: Bools
    test: Bools
    criterion: str
    measure: str

    @property
    def table(self) -> pd.DataFrame:
        """A DataFrame with a row for each variable that was ever selected.

        `count` and `frequency` are the number and the share of the splits that selected it. `positive` counts those in
        which its coefficient was positive, and `mean_coef` is its mean over those that selected it.
        """
        from .._tables import SafeFrame

        values = self.coefficients.to_numpy()
        counts = (values != 0).sum(axis=1)
        columns = {
            "count": counts,
            "frequency": counts / len(self.splits),
            "positive": (values > 0).sum(axis=1),
            "mean_coef": values.sum(axis=1) / counts,
        }
        return SafeFrame(columns, self.coefficients.index)

    @explains_arguments
    def plot(self, *, type: str = "frequency", top: int = 20, ax: Axes | None = None) -> Axes:
        """Plot how often the variables were selected, or the test errors.

        Parameters
        ----------
        type : "frequency" or "error"
            "frequency" draws a bar for each variable, divided by sign. "error" draws each split's test error against
            the size of its model.
        top : int
            How many of the most frequent variables to show.
        ax
            As in `Fit.plot`.

        Returns
        -------
        matplotlib Axes
            The axes, which you can change further.
        """
        from .._plots.frequency import plot_frequency

        return plot_frequency(self, kind=type, top=top, ax=ax)

    def __repr__(self) -> str:
        splits, table = self.splits, self.table.head(_LISTED)
        size, error = splits["size"], splits["error"]
        lines = [
            f"{len(self.coefficients)} of {len(self.counts)} variables selected in {len(splits)} splits, "
            f"with lambda by {self.criterion}",
            f"model size {size.mean():.3g} (sd {size.std():.2g})",
            f"test {self.measure} {error.mean():.4g} (sd {error.std():.2g}); "
            f"without predictors, {splits['null_error'].mean():.4g}",
        ]
        if len(table):
            leaders = (f"{checks.listing([name])} {count}" for name, count in table["count"].items())
            lines.append(f"most often: {', '.join(leaders)}")
        for reason, count in splits["stop_reason"].value_counts().drop("completed", errors="ignore").items():
            lines.append(f"{count} of the paths stopped early: {reason}")
        return "\n  ".join(lines)
