"""The tables of read counts that featureCounts and htseq-count write."""

from __future__ import annotations

import itertools
import re
from dataclasses import replace

import numpy as np

from ..cells import resembles_number
from ..grid import CellGrid
from ..identifiers import is_identifier_name
from ..layout import find_layout
from ..table import FileTable
from .genes import gene_table, with_sample_names

_FEATURE_COLUMNS = ["geneid", "chr", "start", "end", "strand", "length"]
_FIRST_COUNTER = re.compile(rb'\n"?__no_feature\b')


def read_feature_counts(grid: CellGrid) -> FileTable | None:
    """Six columns describe each gene, --extraAttributes adds more, and the rest are the samples."""
    header, known = grid.header_that_starts(_FEATURE_COLUMNS), len(_FEATURE_COLUMNS)
    if header is None:
        return None
    table = grid.table_below(header, [0])
    extra = itertools.takewhile(
        lambda j: 2 * np.isnan(table.numbers[:, j]).sum() > table.height, range(known, table.width)
    )
    return with_sample_names(
        gene_table(table, "featureCounts' output", [*range(known), *extra], grid.options.row_names)
    )


def read_htseq(grid: CellGrid) -> FileTable | None:
    """There is no header unless one was asked for. Counters whose names start with __ follow the genes."""
    if not _FIRST_COUNTER.search(grid.text):
        return None
    first, line = grid.sample[0], grid.options.header
    is_gene = first.cell(0) and not is_identifier_name(first.cell(0)) and resembles_number(first.texts()[-1])
    layout = find_layout(grid.sample, 0 if line is None and is_gene else line)
    table = grid.read(layout)
    names = table.labels(0)
    counters = np.flatnonzero([name.startswith("__") for name in names])
    # The columns of --additional-attr are empty beside the counters.
    attributes = np.flatnonzero(np.isnan(table.numbers[counters]).all(axis=0)).tolist()
    columns = [name or f"V{j + 1}" for j, name in enumerate(table.names)] if layout.header_line else ()
    genes = replace(table.without_rows(counters), names=columns)
    genes = gene_table(genes, "htseq-count's output", attributes, grid.options.row_names)
    return with_sample_names(genes).leaving_out("as counts of reads that belong to no gene", names[counters])
