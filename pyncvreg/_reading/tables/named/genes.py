"""The formats with a row for each gene: GCT, tables of read counts, and cBioPortal's."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...source import damaged, require_size
from ..cells import resembles_number
from ..grid import CellGrid
from ..layout import find_layout
from ..orientation import is_identifier_name
from ..table import BYTES_PER_CELL, FileTable, NameFinder, from_text, warning

_ALIGNMENT_FILE = re.compile(r"(?:.*[/\\])?(.+?)(?:[._]?(?:Aligned\..*|sorted))?\.(?:bam|sam|cram)", re.IGNORECASE)


def gene_table(
    table: FileTable, format: str, annotations: Sequence[int], row_names: str | None, *, may_lack_names: bool = False
) -> FileTable:
    """Without its `annotations`, which are columns. The first names the genes, unless `row_names` is another.

    NA in the first is a name, unless the format says that a gene `may_lack_names`.
    """
    names = table.column_names()
    chosen = NameFinder([names[j] for j in annotations]).find(row_names) if row_names else None
    key = annotations[chosen or 0]
    others = [j for j in annotations if j != key]
    labels = table.names_in(key)
    if others:
        # A gene without a symbol goes by its number.
        unnamed, spare = labels == "", table.labels(others[0])
        if chosen or may_lack_names:
            # The fly has the genes na and nan, but only one of each.
            uses = Counter(labels)
            unnamed |= (table.labels(key) == "") & [label not in ("na", "nan") or uses[label] > 1 for label in labels]
        labels = np.where(unnamed & (spare != ""), spare, labels)
    samples = table.without_columns(annotations)
    if not samples.width:
        raise ValueError(f"This is {format} without any samples.")
    return replace(
        samples,
        names=samples.names if table.names else (),
        row_names=labels.tolist(),
        key=names[key],
        format=format,
        variables_in_rows=True,
        passes_for_plain=True,
    ).leaving_out("as annotations of the genes", (names[j] for j in others))


def with_sample_names(table: FileTable) -> FileTable:
    """Counting programs name a sample by its file. Other tables are likely to call aligned/s1.bam just s1."""
    files = [_ALIGNMENT_FILE.fullmatch(name) for name in table.names]
    stems = [file[1] for file in files if file]
    return replace(table, samples=from_text({"sample": stems})) if stems and all(files) else table


# The Broad Institute's GCT 1.2 and 1.3.
#
# Line 1 is the version. Line 2 counts the genes and the samples and, in 1.3, the annotations of each. Line 3 names
# the columns: the genes' identifier, their annotations, and the samples. Then the samples' annotations, a line each.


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


# The tables of read counts that featureCounts and htseq-count write.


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


# cBioPortal's files, as docs.cbioportal.org/file-formats describes them.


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
