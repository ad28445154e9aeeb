"""Rows of cells, from a text file or a sheet, as a table."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..._arguments.warnings import warn_user
from ..source import require_size
from .cells import CellReader, clean, fold
from .identifiers import is_identifier_name
from .layout import Layout, Row, find_decimal, find_layout
from .options import ReadOptions
from .table import Table, warning

_SAMPLE_ROWS = range(20, 200)
_SAMPLE_CELLS = 200_000
_SUMMARY = re.compile(r"((grand )?totals?|sum|mean|average|median):?")
# Alone, these could be a state or a name.
_FURTHER_SUMMARY = re.compile(
    r"(n|count|sd|se|sem|std|st(d|andard)?\.? ?dev(iation)?|variance|min(imum)?|max(imum)?):?"
)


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


def read_grid(rows: Iterator[Row], options: ReadOptions, delimiter: str | None) -> Table:
    """`delimiter` is None for a sheet, whose rows end at their last value."""
    sample = _take_sample(rows, options.header or 0)
    if not sample:
        raise ValueError("The file holds no values.")
    if delimiter is None:
        longest = max(row.extent() for row in sample)
        margin = next(j for j in range(longest) if any(row.cell(j) for row in sample))
        # An empty margin on the left is not a column of row names.
        sample = [Row(line, (cells + [""] * longest)[margin:longest]) for line, cells in sample]
        rows = (_without_margin(row, margin) for row in rows)
    layout = find_layout(sample, options.header)
    body = [row for row in sample if row.line > layout.header_line]
    if not body:
        raise ValueError("The file has a header but no rows of data.")
    decimal = options.decimal or (find_decimal(body, delimiter) if delimiter else ".")
    table = _read_body(itertools.chain(body, rows), layout, CellReader(decimal), options, pad=delimiter is None)
    return _without_summaries(_name_columns(table, layout, delimiter))


def _without_margin(row: Row, margin: int) -> Row:
    if any(map(clean, row.cells[:margin])):
        raise ValueError(f"Line {row.line} has a value to the left of the table.")
    return Row(row.line, row.cells[margin:])


def _read_body(rows: Iterator[Row], layout: Layout, reader: CellReader, options: ReadOptions, pad: bool) -> Table:
    width = len(layout.names)
    labels = set(map(fold, options.verbatim))
    verbatim = {
        0,
        *layout.text_columns,
        *(j for j, name in enumerate(layout.names) if fold(name) in labels or is_identifier_name(name)),
    }
    lines = []
    for row in rows:
        cells = row.cells
        if not any(map(clean, cells)):
            continue
        if len(cells) != width:
            if row.extent() > width or (len(cells) < width and not pad):
                raise ValueError(
                    f"Line {row.line} has {len(cells)} values where the table has {width} columns. It starts "
                    f"{row.cell(0)[:40]!r}. Is it a note, cut off, or split by a delimiter inside a value?"
                )
            cells = (cells + [""] * width)[:width]
        if pad:
            require_size(8 * (len(reader) + width), options.max_bytes)
        reader.add(cells, verbatim)
        lines.append(row.line)
    numbers, codes = reader.finish(width)
    return Table(numbers, layout.names, codes=codes, words=reader.words, lines=np.array(lines))


def _name_columns(table: Table, layout: Layout, delimiter: str | None) -> Table:
    """An unnamed first column holds the row names. Other unnamed ones are dropped if they are empty."""
    if not layout.header_line:
        return replace(table, names=())
    unnamed = [j for j, name in enumerate(table.names) if not name]
    empty = [j for j in unnamed if np.isnan(table.numbers[:, j]).all() and not table.codes[:, j].any()]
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


def _without_summaries(table: Table) -> Table:
    """Without the rows of totals, means and the like at its foot."""
    if table.height < 3 or not table.width:
        return table
    end = table.height
    for row in range(table.height - 1, 1, -1):
        labels = _own_labels(table, row)
        if any(map(_SUMMARY.fullmatch, labels)):
            end = row
        elif not any(map(_FURTHER_SUMMARY.fullmatch, labels)):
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


def _own_labels(table: Table, row: int) -> list[str]:
    """The row's name, and its first word that no row above has in the same column."""
    codes = table.codes[row]
    words = [
        table.words[codes[j]]
        for j in np.flatnonzero(np.isnan(table.numbers[row]) & (codes > 0))
        if codes[j] not in table.codes[:row, j]
    ]
    return [fold(word) for word in [*table.row_names[row : row + 1], *words[:1]]]
