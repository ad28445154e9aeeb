"""Rows of cells, from a text file or a sheet, in a named format or none."""

from __future__ import annotations

from .grid import CellGrid
from .named import cbioportal, counts, gct, geo, plink
from .plain import read_plain
from .table import FileTable

# Each returns None if the cells are not in its format.
_NAMED = (
    geo.read_series_matrix,
    gct.read_gct,
    cbioportal.read_clinical,
    cbioportal.read_expression,
    counts.read_feature_counts,
    plink.read_raw,
    counts.read_htseq,
)


def read_cells(grid: CellGrid) -> FileTable:
    return next((table for read in _NAMED if (table := read(grid)) is not None), None) or read_plain(grid)
