"""The models of repeated splits."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from .._arguments import checks
from .._arguments.keywords import explains_arguments
from .._arrays import Bools

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_LISTED = 10


@dataclass(eq=False, repr=False)
class SelectionFrequency:
    """What `selection_frequency` returns. Splits are numbered from 1, as folds are."""

    counts: pd.Series
    """For every column of X, the number of splits that selected it."""
    coefficients: pd.DataFrame
    """A row for each variable that was ever selected, the most frequent first, and a column for each split."""
    splits: pd.DataFrame
    """For each split: the chosen `lambda`, the model's `size`, its test `error`, the `null_error` of the model without
    predictors on the same rows, and the path's `stop_reason`."""
    train: Bools
    test: Bools
    """With `train`, a mask of the rows for each split."""
    criterion: str
    measure: str

    @property
    def table(self) -> pd.DataFrame:
        """For each variable that was ever selected: its `count` and `frequency`, in how many splits it was
        `positive`, and its `mean_coef` over those that selected it."""
        import pandas as pd

        values = self.coefficients.to_numpy()
        counts = (values != 0).sum(axis=1)
        columns = {
            "count": counts,
            "frequency": counts / len(self.splits),
            "positive": (values > 0).sum(axis=1),
            "mean_coef": values.sum(axis=1) / counts,
        }
        return pd.DataFrame(columns, self.coefficients.index)

    @explains_arguments
    def plot(self, *, type: str = "frequency", top: int = 20, ax: Axes | None = None) -> Axes:
        """Plot the "frequency" of the `top` variables, by sign, or each split's test "error" against its size."""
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
