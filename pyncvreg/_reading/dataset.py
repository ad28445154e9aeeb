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
    """Predictors and a response, as `load_dataset` and `read_data` return them.

    `X` and `y` go straight into a fitting function. Print a data set to see how its file was understood.

    Attributes
    ----------
    X : DataFrame or scipy.sparse.csc_array
        The predictors, with a row for each observation. Text columns are categorical.
    y : Series, DataFrame or None
        The response. For survival data it is a DataFrame of time and status. It is None if there is no response.
    name : str
        The name of the data set, or of its file.
    covariates : tuple of str
        The first columns of X, which `covariates=` asked for. To leave them unpenalized, fit with
        `penalty_factor=dict.fromkeys(data.covariates, 0)`.

    Examples
    --------
    >>> import pyncvreg as ncv
    >>> lung = ncv.load_dataset("Lung")
    >>> lung.X.shape, lung.y.columns.tolist()
    ((137, 9), ['time', 'status'])
    """

    __module__ = "pyncvreg"

    X: Any
    y: Any
    name: str = ""
    covariates: tuple[str, ...] = ()
    _layout: str = ""
    _notes: tuple[Note, ...] = ()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_notes": tuple(map(tuple, self._notes))}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _notes=tuple(Note(*each) for each in state.get("_notes", ())))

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
