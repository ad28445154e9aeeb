"""Rows of cells, from a text file or a sheet, as a table."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from .cells import CellReader, clean, fold
from .decimals import find_decimal
from .identifiers import is_identifier_name
from .layout import Layout, Row
from .options import ReadOptions
from .table import FileTable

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
