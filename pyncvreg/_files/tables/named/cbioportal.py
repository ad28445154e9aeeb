"""cBioPortal's files, as docs.cbioportal.org/file-formats describes them."""

from __future__ import annotations

import itertools
from dataclasses import replace

from ..grid import CellGrid
from ..table import FileTable
from .genes import gene_table

_GENE_COLUMNS = ("hugo_symbol", "entrez_gene_id", "composite.element.ref")
_NOT_SAMPLES = (*_GENE_COLUMNS, "cytoband")
# Mutations and the long form of copy numbers start the same way, but have a row for each gene in each sample.
_LONG_FORMS = {"tumor_sample_barcode", "sample_id"}
_DATATYPES = {"#STRING", "#NUMBER", "#BOOLEAN"}
_IDENTIFIERS = ("SAMPLE_ID", "PATIENT_ID")
_MISSING = {
    "[not available]",
    "[not applicable]",
    "[pending]",
    "[discrepancy]",
    "[completed]",
    "[null]",
    "not available",
    "na",
    "n/a",
}


def read_expression(grid: CellGrid) -> FileTable | None:
    """Also copy numbers, methylation and protein levels, which have the same layout."""
    header = grid.header_that_starts(*([name] for name in _GENE_COLUMNS))
    if header is None:
        return None
    names = [name.lower() for name in header.texts()]
    turned_already = sum(row.cell(0).lower() in _GENE_COLUMNS for row in grid.sample) > 1
    if turned_already or _LONG_FORMS.intersection(names):
        return None
    annotations = [j for j, name in enumerate(names) if name in _NOT_SAMPLES]
    table = grid.table_below(header, annotations).without_words(_MISSING)
    return gene_table(table, "a cBioPortal data file", annotations, grid.options.row_names, may_lack_names=True)


def read_clinical(grid: CellGrid) -> FileTable | None:
    """Four lines that start with # describe the columns, and the fifth names them."""
    below = itertools.dropwhile(lambda row: row.cell(0).upper() not in _DATATYPES, grid.sample)
    header = next((row for row in below if not row.cell(0).startswith("#")), None)
    if header is None or not grid.allows(header):
        return None
    names = [name.upper() for name in header.texts()]
    keys = [names.index(name) for name in _IDENTIFIERS if name in names]
    table = replace(grid.table_below(header, keys).without_words(_MISSING), format="a cBioPortal clinical file")
    if not keys:
        return table
    # A sample's patient is no predictor, but may identify it.
    patients = table.take_columns(keys[1:]) if keys[1:] else None
    return replace(
        table.without_columns(keys),
        row_names=table.names_in(keys[0]).tolist(),
        key=table.names[keys[0]],
        samples=patients,
    )
