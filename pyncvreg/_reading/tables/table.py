"""A file's table, before anyone has decided what its columns are for."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from ..._arguments import checks
from ..._arguments.warnings import warn_user
from ..._arrays import Bools
from ..dataset import Note
from .cells import CellReader, fold, number_as_label

_MOST_SPARSE_DENSITY = 0.25
BYTES_PER_CELL = 12
"""For its number, and the code of its word."""
BYTES_PER_SPARSE_LINE = 100
"""What a row or column costs even if it is empty, mostly for its name."""


@dataclass(frozen=True, eq=False)
class FileTable:
    numbers: Any
    """A float array or a sparse CSC array, with NaN for words and missing values."""
    names: Sequence[str]
    """Empty if the file names no columns."""
    row_names: Sequence[str] = ()
    codes: Any = None
    """For each cell, its position in `words`, or 0; negated if the word means a missing value. None if there are no
    words."""
    words: Sequence[str] = ("",)
    kinds: dict[int, Any] = field(default_factory=dict)
    """The columns that the file itself types: bool, or a CategoricalDtype whose codes are in `numbers`."""
    lines: Any = None
    """Each row's line in the file."""
    aside: dict[str, Callable[[], FileTable]] = field(default_factory=dict)
    """What the file holds beside the table, and could be the response. Its rows are matched with the table's by
    identifier. A key such as "pheno$age" is a column of the entry "pheno", whose identifiers it goes by."""
    own_response: str | None = None
    """The key in `aside` that the file marks as its response."""
    samples: FileTable | None = None
    """The annotations of the samples, with a row for each in the same order. Any could be the response."""
    variables_in_rows: bool = False
    """Whether the format says that the samples are the columns. Such a table is turned without being asked."""
    passes_for_plain: bool = False
    """Whether such a file is an ordinary table too, which its reader may expect to get as it lies."""
    format: str = ""
    """What the file is, such as "a GCT file", if that tells its variables from its annotations."""
    key: str = ""
    """The column that the row names come from, if it has a name."""
    row_names_are: Literal["names", "numbers", "given"] = "names"
    """Or else they may be stale row numbers, or are what the user chose."""
    first_number: int | None = None
    """What the file's row numbers count from, if that is known: 1 for R's, and 0 for pandas'."""
    unusable: tuple[str, ...] = ()
    """The columns of an R data frame, such as lists, that the table cannot hold."""
    left_out: tuple[str, ...] = ()
    """The names of the rows and columns that are gone."""
    notes: tuple[Note, ...] = ()

    @property
    def height(self) -> int:
        return self.numbers.shape[0]

    @property
    def width(self) -> int:
        return self.numbers.shape[1]

    @property
    def is_sparse(self) -> bool:
        return not isinstance(self.numbers, np.ndarray)

    def column_names(self) -> Sequence[str]:
        return self.names or [f"V{j + 1}" for j in range(self.width)]

    def describe_row(self, row: int) -> str:
        if self.lines is not None:
            return f"line {self.lines[row]}"
        return f"row {self.row_names[row]!r}" if self.row_names else f"row {row + 1} of {self.height}"

    def find(self, option: str, wanted: Iterable[str]) -> list[int]:
        finder = NameFinder(self.column_names()) if wanted else None
        return [finder.require(option, name) for name in wanted] if finder else []

    def is_word(self, columns: Any = slice(None)) -> Bools:
        numbers = self.numbers[:, columns]
        if self.codes is None:
            return np.zeros(numbers.shape, bool)
        return (self.codes[:, columns] > 0) & np.isnan(numbers)

    def text_columns(self) -> list[int]:
        """Those with at least one word."""
        return [] if self.codes is None else np.flatnonzero(self.is_word().any(axis=0)).tolist()

    def labels(self, column: int) -> Any:
        """A column as an array of text, with "" for missing values."""
        numbers = self.take_columns([column]).dense()[:, 0]
        known = ~np.isnan(numbers)
        labels = np.full(self.height, "", dtype=object)
        kind = self.kinds.get(column)
        if kind is not None:
            levels = ["FALSE", "TRUE"] if kind is bool else list(map(str, kind.categories))
            labels[known] = np.array(levels, dtype=object)[numbers[known].astype(int)]
            return labels
        if self.codes is not None:
            labels[:] = [self.words[max(code, 0)] for code in self.codes[:, column].tolist()]
        known &= labels == ""
        labels[known] = [number_as_label(number) for number in numbers[known]]
        return labels

    def names_in(self, column: int) -> Any:
        """The labels of a column that names the rows. There, nan is a gene and NA is someone's initials."""
        labels = self.labels(column)
        if self.codes is not None:
            codes = self.codes[:, column]
            labels[codes < 0] = [self.words[-code] for code in codes[codes < 0].tolist()]
        return labels

    def dense(self) -> Any:
        return self.numbers.toarray() if self.is_sparse else self.numbers

    def take_columns(self, columns: Sequence[int]) -> FileTable:
        names = self.names
        return replace(
            self,
            numbers=self.numbers[:, columns],
            names=[names[j] if names else f"V{j + 1}" for j in columns],
            codes=None if self.codes is None else self.codes[:, columns],
            kinds={new: self.kinds[old] for new, old in enumerate(columns) if old in self.kinds},
        )

    def without_columns(self, columns: Iterable[int]) -> FileTable:
        unwanted = set(columns)
        return self.take_columns([j for j in range(self.width) if j not in unwanted]) if unwanted else self

    def take_rows(self, rows: Any) -> FileTable:
        return replace(
            self,
            numbers=self.numbers[rows],
            row_names=[self.row_names[i] for i in rows] if self.row_names else (),
            codes=None if self.codes is None else self.codes[rows],
            lines=None if self.lines is None else self.lines[rows],
            samples=self.samples if self.samples is None or self.variables_in_rows else self.samples.take_rows(rows),
        )

    def without_rows(self, rows: Iterable[int]) -> FileTable:
        unwanted = list(rows)
        return self.take_rows(np.delete(np.arange(self.height), unwanted)) if unwanted else self

    def noting(self, *notes: Note) -> FileTable:
        return replace(self, notes=(*self.notes, *notes))

    def leaving_out(self, what: str, names: Iterable[str], *, advice: str | None = None) -> FileTable:
        """With a note that these names are left out as `what`. With `advice` it is a guess, and so a warning too."""
        gone = tuple(names)
        if not gone:
            return self
        text = f"Left out {what}: {checks.listing(gone)}."
        note = Note(text) if advice is None else warning(text, advice)
        return replace(self, left_out=self.left_out + gone).noting(note)

    def with_missing(self, na_values: Sequence[str]) -> FileTable:
        """With these words and numbers as missing values too."""
        if not na_values:
            return self
        values = pd.to_numeric(pd.Series(na_values, dtype=object), errors="coerce").dropna().to_numpy(float)
        numbers = self.numbers.copy()
        if self.is_sparse:
            numbers.data[np.isin(numbers.data, values)] = np.nan
            return replace(self, numbers=numbers)
        absent = np.isin(numbers, values)
        for column in self.kinds:
            absent[:, column] = np.isin(self.labels(column), na_values)
        codes = self.codes
        if codes is not None:
            absent |= np.array([bool(word) and word in na_values for word in self.words])[codes] & (codes > 0)
            codes = np.where(absent, -codes, codes)
        numbers[absent] = np.nan
        return replace(self, numbers=numbers, codes=codes)

    def without_words(self, words: Collection[str]) -> FileTable:
        """With these words, in any letter case, as missing values. They are given in lower case."""
        return self.with_missing([word for word in self.words if word.lower() in words])

    def named_by(self, column: int) -> FileTable:
        """With that column as the row names."""
        labels, key = self.names_in(column).tolist(), self.column_names()[column]
        return replace(self.without_columns([column]), row_names=labels, key=key, row_names_are="names")

    def transposed(self) -> FileTable:
        return replace(
            self,
            numbers=self.numbers.T.tocsc() if self.is_sparse else self.numbers.T,
            names=self.row_names,
            row_names=self.names,
            codes=None if self.codes is None else self.codes.T,
            kinds={},
            lines=None,
            samples=self.samples if self.variables_in_rows else None,
            variables_in_rows=False,
            key="",
            row_names_are="names",
            first_number=None,
        )


def warning(text: str, advice: str = "") -> Note:
    """Warn now, and keep the sentence for `print(data)`."""
    warn_user(f"{text} {advice}".rstrip())
    return Note(text, warned=True)


class NameFinder:
    """Finds a name as it is spelled, or else in another letter case."""

    def __init__(self, names: Sequence[str]) -> None:
        self._names = names
        self._exact: dict[str, list[int]] = {}
        self._folded: dict[str, list[int]] = {}
        for position, name in enumerate(names):
            self._exact.setdefault(name, []).append(position)
            self._folded.setdefault(fold(name), []).append(position)

    def find(self, name: str) -> int | None:
        found = self.find_all(name)
        if len(found) > 1:
            raise ValueError(f"{name!r} could mean any of {checks.listing(self._names[j] for j in found)}.")
        return found[0] if found else None

    def find_all(self, name: str) -> list[int]:
        return self._exact.get(name) or self._folded.get(fold(name), [])

    def require(self, option: str, name: str) -> int:
        position = self.find(name)
        if position is None:
            import difflib

            close = [self._names[self._folded[key][0]] for key in difflib.get_close_matches(fold(name), self._folded)]
            hint = f"Did you mean {close[0]!r}?" if close else f"The names are {checks.listing(self._names)}."
            raise ValueError(f"There is no column {name!r}, which {option}= asks for. {hint}")
        return position


def sparse_if_worthwhile(matrix: Any) -> Any:
    rows, columns = matrix.shape
    return matrix.tocsc() if matrix.count_nonzero() <= _MOST_SPARSE_DENSITY * rows * columns else matrix.toarray()


def from_columns(names: Sequence[str], columns: Sequence[Any], row_names: Sequence[str] = ()) -> FileTable:
    """From equally long columns: Categoricals, boolean arrays, numbers, or objects (text, and None).

    The file has its own mark for a missing value, so the text NA is a label, except among numbers written as text.
    """
    table = _from_columns(names, columns, row_names)
    if table.codes is not None:
        for column in np.flatnonzero((table.codes < 0).any(axis=0)).tolist():
            if table.is_word(column).sum() >= np.isfinite(table.numbers[:, column]).sum():
                table.codes[:, column] = np.abs(table.codes[:, column])
    return table


def from_text(columns: Mapping[str, Sequence[str]]) -> FileTable:
    """From cells of a text file."""
    return _from_columns(list(columns), [np.array(column, dtype=object) for column in columns.values()], ())


def _from_columns(names: Sequence[str], columns: Sequence[Any], row_names: Sequence[str]) -> FileTable:
    numbers = np.empty((len(columns[0]) if columns else 0, len(columns)), order="F")
    reader = CellReader()
    text: list[int] = []
    kinds: dict[int, Any] = {}
    for j, column in enumerate(columns):
        if isinstance(column, pd.Categorical):
            kinds[j], numbers[:, j] = column.dtype, np.where(column.codes < 0, np.nan, column.codes)
        elif column.dtype.kind == "b":
            kinds[j], numbers[:, j] = bool, pd.array(column).to_numpy(dtype=float, na_value=np.nan)
        elif column.dtype.kind == "O":
            text.append(j)
            reader.add(["" if cell is None else cell for cell in column], verbatim=range(len(column)))
        else:
            numbers[:, j] = column
    codes = None
    if len(reader):
        codes = np.zeros(numbers.shape, np.int32)
        numbers[:, text], codes[:, text] = (part.T for part in reader.finish(len(numbers)))
    return FileTable(numbers, names, row_names, codes, reader.words, kinds)
