"""What `load_dataset` and `read_data` return."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

from .._arguments import checks
from .._arguments.text import printable


class Note(NamedTuple):
    """A sentence on what was left out of a file, or how its rows were matched."""

    text: str
    warned: bool = False
    """Whether a warning has said it already."""


@dataclass(frozen=True, eq=False, repr=False)
class Dataset:
    """Predictors and a response, ready for a fitting function. Print it to see how its file was understood.

    Attributes
    ----------
    X : pandas.DataFrame or scipy.sparse.csc_array
        One row per observation. Text columns are categorical.
    y : pandas.Series, pandas.DataFrame or None
        The response: a DataFrame of time and status for survival data, None for predictors alone.
    name : str
        The data set's name, or the file's.
    covariates : tuple of str
        The first columns of X, which `covariates=` asked for. To leave them unpenalized, fit with
        ``penalty_factor=dict.fromkeys(data.covariates, 0)``.
    """

    X: Any
    y: Any
    name: str = ""
    covariates: tuple[str, ...] = ()
    _layout: str = ""
    _notes: tuple[Note, ...] = ()

    def __repr__(self) -> str:
        rows, columns = self.X.shape
        if self.y is None:
            response = "no response"
        elif self.y.ndim == 2:
            response = f"response {tuple(self.y.columns)!r}"
        else:
            response = f"response {self.y.name!r}"
        return f"<Dataset {self.name!r}: {rows} rows, {columns} predictors, {response}>"

    def __str__(self) -> str:
        lines = [repr(self), self._layout]
        if hasattr(self.X, "columns"):
            if self.X.index.dtype.kind != "i":
                lines.append(f"Rows: {checks.listing(self.X.index, 3)}.")
            lines.append(f"Predictors: {checks.listing(self.X.columns, 3)}.")
        if self.covariates:
            lines.append(f"Covariates among them: {checks.listing(self.covariates)}.")
        lines += [note.text for note in self._notes]
        return "\n  ".join(printable(line) for line in lines if line)
