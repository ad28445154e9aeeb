"""What `load_dataset` and `read_data` return."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, eq=False, repr=False)
class Dataset:
    """Predictors and a response, ready for a fitting function.

    Attributes
    ----------
    X : pandas.DataFrame or scipy.sparse.csc_array
        One row per observation. Text columns are categorical.
    y : pandas.Series, pandas.DataFrame or None
        The response: a DataFrame of time and status for survival data, None for predictors alone.
    name : str
        The data set's name, or the file's.
    """

    X: Any
    y: Any
    name: str = ""

    def __repr__(self) -> str:
        rows, columns = self.X.shape
        if self.y is None:
            response = "no response"
        elif self.y.ndim == 2:
            response = f"response {tuple(self.y.columns)!r}"
        else:
            response = f"response {self.y.name!r}"
        return f"<Dataset {self.name!r}: {rows} rows, {columns} predictors, {response}>"
