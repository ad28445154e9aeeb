"""Rows of cells, from a text file or a sheet, as a table."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..._arguments.warnings import warn_user
from .cells import CellReader, clean, fold
from .layout import Layout, Row, find_decimal, find_layout
from .options import ReadOptions
from .orientation import is_identifier_name
from .outliers import FURTHER_SUMMARY, SUMMARY
from .table import FileTable, warning

_SAMPLE_ROWS = range(20, 200)
_SAMPLE_CELLS = 200_000


class CellGrid:
    """A file's rows. The first ones can be looked at freely, and all of them read once."""

    def __init__(self, rows: Iterator[Row], options: ReadOptions, delimiter: str | None, text: bytes = b"") -> None:
        """A sheet has no `delimiter` and no `text`, and its rows end at their last value."""
        self.options, self.delimiter, self.text = options, delimiter, text
        sample = _take_sample(rows, options.header or 0)
        if not sample:
            raise ValueError("The file holds no values.")
        if delimiter is None:
            longest = max(row.extent() for row in sample)
            margin = next(j for j in range(longest) if any(row.cell(j) for row in sample))
            # An empty margin on the left is not a column of row names.
            sample = [Row(line, [*cells, *[""] * longest][margin:longest]) for line, cells in sample]
            rows = (_without_margin(row, margin) for row in rows) if margin else rows
        self.sample = sample
        """The first rows that are not empty."""
        self._rest = rows

    def header_that_starts(self, *starts: Sequence[str]) -> Row | None:
        """The row that starts with one of these lists of names, in lower case, below any titles and comments."""
        widest = 0
        for row in self.sample:
            if any(all(row.cell(j).lower() == name for j, name in enumerate(start)) for start in starts):
                return row if widest < row.extent() and self.allows(row) else None
            widest = widest if row.cell(0).startswith("#") else max(widest, row.extent())
        return None

    def allows(self, header: Row) -> bool:
        """Whether header= is silent, or points to this row."""
        return self.options.header in (None, header.line)

    def rows_below(self, header: Row | None) -> Iterator[Row]:
        """Those that are not empty."""
        rows = itertools.chain(self.sample, self._rest)
        return (row for row in rows if (header is None or row.line > header.line) and any(map(clean, row.cells)))

    def table_below(self, header: Row, text: Iterable[int], rows: Iterator[Row] | None = None) -> FileTable:
        """With `header` as its names. The `text` columns keep their spelling."""
        return self.read(Layout(header.line, header.texts(), False, list(text)), rows)

    def read(self, layout: Layout, rows: Iterator[Row] | None = None) -> FileTable:
        """The table of these `rows`, or of all below the header."""
        rows = rows or self.rows_below(Row(layout.header_line, []))
        first = _take_sample(rows, 0)
        width, given = len(layout.names), self.options.decimal
        reader = CellReader(
            given or (find_decimal(first, self.delimiter) if self.delimiter else "."), grouped=bool(given)
        )
        labels = set(map(fold, self.options.verbatim))
        named = (j for j, name in enumerate(layout.names) if fold(name) in labels or is_identifier_name(name))
        verbatim = {0, *layout.text_columns, *named}
        lines = []
        for row in itertools.chain(first, rows):
            reader.add(row.cells if len(row.cells) == width else self.fitted(row, width), verbatim)
            lines.append(row.line)
        numbers, codes = reader.finish(width)
        return FileTable(numbers, layout.names, codes=codes, words=reader.words, lines=np.array(lines))

    def fitted(self, row: Row, width: int) -> list[str]:
        """The row's cells, which must be that many, apart from empty ones at the end."""
        if row.extent() > width or (len(row.cells) < width and self.delimiter is not None):
            raise ValueError(
                f"Line {row.line} has {len(row.cells)} values where the table has {width} columns. It starts "
                f"{row.cell(0)[:40]!r}. Is it a note, cut off, or split by a delimiter inside a value?"
            )
        return [*row.cells, *[""] * width][:width]


def _take_sample(rows: Iterator[Row], past_line: int) -> list[Row]:
    """The first rows that are not empty: many of a narrow table, few of a wide one."""
    sample: list[Row] = []
    count = cells = 0
    for row in rows:
        if any(map(clean, row.cells)):
            sample.append(row)
            if row.line > past_line:
                count, cells = count + 1, cells + len(row.cells)
        enough = count >= _SAMPLE_ROWS.stop or (count >= _SAMPLE_ROWS.start and cells >= _SAMPLE_CELLS)
        if enough and 2 * count > len(sample):
            break
    return sample


def _without_margin(row: Row, margin: int) -> Row:
    if any(map(clean, row.cells[:margin])):
        raise ValueError(f"Line {row.line} has a value to the left of the table.")
    return Row(row.line, row.cells[margin:])


# A table of cells in no named format: its header, its row names and its last rows have to be worked out.


# R's write.csv quotes its row numbers, and the empty name above them. pandas quotes neither.
_WRITE_CSV = re.compile(rb'""[^\n]*+\n"')


def read_plain(grid: CellGrid) -> FileTable:
    layout = find_layout(grid.sample, grid.options.header)
    if grid.sample[-1].line <= layout.header_line:
        raise ValueError("The file has a header but no rows of data.")
    table = _without_summaries(_name_columns(grid.read(layout), layout, grid.delimiter))
    return replace(table, first_number=1) if layout.short_header or _WRITE_CSV.match(grid.text) else table


def _name_columns(table: FileTable, layout: Layout, delimiter: str | None) -> FileTable:
    """An unnamed first column holds the row names. Other unnamed ones are dropped if they are empty."""
    if not layout.header_line:
        return replace(table, names=())
    unnamed = [j for j, name in enumerate(table.names) if not name]
    empty = [j for j in unnamed if np.isnan(table.numbers[:, j]).all() and not table.is_word(j).any()]
    table = replace(table, names=[name or f"V{j + 1}" for j, name in enumerate(table.names)]).without_columns(empty)
    if 0 not in unnamed or 0 in empty:
        return table
    first = table.numbers[:, 0]
    if layout.short_header and np.isfinite(first).all():
        problem = f"The header on line {layout.header_line} has one name fewer than the rows have values"
        if len(set(first)) < len(first) or (first % 1).any():
            raise ValueError(f"{problem}, and the first column does not look like row names.")
        if delimiter == "," and (first != np.arange(1, len(first) + 1)).any():
            warn_user(f"{problem}, so the first column is read as row names. Check that no comma marks decimals.")
    return replace(table.named_by(0), key="")


def _without_summaries(table: FileTable) -> FileTable:
    """Without the rows of totals, means and the like at its foot."""
    if table.height < 3 or not table.width:
        return table
    end = table.height
    for row in range(table.height - 1, 1, -1):
        labels = _own_labels(table, row)
        if any(map(SUMMARY.fullmatch, labels)):
            end = row
        elif not any(map(FURTHER_SUMMARY.fullmatch, labels)):
            break
    if end < table.height:
        note = warning(f"The totals or other summaries from {table.describe_row(end)} on are left out.")
        gone = tuple(label for row in range(end, table.height) for label in _own_labels(table, row))
        return replace(table.take_rows(np.arange(end)), left_out=gone).noting(note)
    last, place = table.numbers[-1], table.describe_row(-1)
    known = np.isfinite(last) & (last != 0)
    with np.errstate(all="ignore"):
        if known.sum() > 1 and np.allclose(table.numbers[:-1].sum(axis=0)[known], last[known], rtol=1e-6, atol=0):
            warn_user(f"The numbers on {place} are the sums of those above. If they are totals, delete that line.")
    return table


def _own_labels(table: FileTable, row: int) -> list[str]:
    """The row's name, and its first word that no row above has in the same column."""
    codes = table.codes[row]
    words = [
        table.words[codes[j]]
        for j in np.flatnonzero(np.isnan(table.numbers[row]) & (codes > 0))
        if codes[j] not in table.codes[:row, j]
    ]
    return [fold(word) for word in [*table.row_names[row : row + 1], *words[:1]]]
