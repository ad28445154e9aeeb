"""The Broad Institute's GCT 1.2 and 1.3.

Line 1 is the version. Line 2 counts the genes and the samples and, in 1.3, the annotations of each. Line 3 names
the columns: the genes' identifier, their annotations, and the samples. The samples' annotations come next, a line each.
"""

from __future__ import annotations

import itertools
from dataclasses import replace

from ...source import damaged, require_size
from ..grid import CellGrid
from ..table import BYTES_PER_CELL, FileTable, from_text, warning
from .genes import gene_table

_COUNTS = {"#1.2": 2, "#1.3": 4}
_GCT_MISSING = {"na"}
_MISSING_ANNOTATION = ("-666",)


def read_gct(grid: CellGrid) -> FileTable | None:
    version = grid.sample[0].texts()
    if version not in ([word] for word in _COUNTS):
        return None
    if len(grid.sample) < 3:
        raise damaged("it starts as a GCT file, and ends before its table")
    sizes, header = grid.sample[1:3]
    if not grid.allows(header):
        return None
    words = " ".join(sizes.texts()).split()
    if len(words) != _COUNTS[version[0]] or not all(word.isdecimal() for word in words):
        raise ValueError(f"Line {sizes.line} of this GCT file must hold {_COUNTS[version[0]]} whole numbers.")
    # Version 1.2 has one annotation of the genes, and none of the samples.
    genes, samples, gene_fields, sample_fields = [*map(int, words), 1, 0][:4]
    first, names = 1 + gene_fields, header.texts()
    if first >= len(names):
        raise ValueError(f"Line {header.line} of this GCT file names no samples after the genes' {first} columns.")
    require_size(BYTES_PER_CELL * sample_fields * len(names), grid.options.max_bytes)
    rows = grid.rows_below(header)
    fields = {row.cell(0): grid.fitted(row, len(names))[first:] for row in itertools.islice(rows, sample_fields)}
    table = grid.table_below(header, range(first), rows).without_words(_GCT_MISSING)
    if table.height < genes:
        raise damaged(f"line {sizes.line} promises {genes:,} genes, and there are {table.height:,}")
    table = gene_table(table, f"a GCT {version[0][1:]} file", range(first), grid.options.row_names)
    if (table.height, table.width) != (genes, samples):
        found = f"there are {table.height:,} and {table.width:,}"
        table = table.noting(warning(f"Line {sizes.line} counts {genes:,} genes and {samples:,} samples, but {found}."))
    if not fields:
        return table
    return replace(table, samples=from_text(fields).without_words(_GCT_MISSING).with_missing(_MISSING_ANNOTATION))
