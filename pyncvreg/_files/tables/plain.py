"""A table of cells in no named format: its header, its row names and its last rows have to be worked out."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from ..._arguments.warnings import warn_user
from .annotations import FURTHER_SUMMARY, SUMMARY
from .cells import fold
from .grid import CellGrid
from .layout import Layout, find_layout
from .table import FileTable, warning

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
