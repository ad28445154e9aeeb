"""Rows of cells, from a text file or a sheet, in a named format or none."""

from __future__ import annotations

from .grid import CellGrid, read_plain
from .named import genes, geo, plink
from .table import FileTable

# Each returns None if the cells are not in its format.
_NAMED = (
    geo.read_series_matrix,
    genes.read_gct,
    genes.read_clinical,
    genes.read_expression,
    genes.read_feature_counts,
    plink.read_raw,
    genes.read_htseq,
)


def read_cells(grid: CellGrid) -> FileTable:
    return next((table for read in _NAMED if (table := read(grid)) is not None), None) or read_plain(grid)
