"""The Gene Expression Omnibus's series matrix.

Lines that start with !Series_ describe the study, and those with !Sample_ have a value for each sample. The table
lies between two marker lines.
"""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from ...source import damaged, require_size
from ..grid import CellGrid
from ..layout import Row
from ..table import BYTES_PER_CELL, FileTable, from_text
from .genes import gene_table

_BEGIN, _END = "!series_matrix_table_begin", "!series_matrix_table_end"
_CHARACTERISTICS = re.compile(r"characteristics_ch(\d+)")
_MISSING = {"null"}


def read_series_matrix(grid: CellGrid) -> FileTable | None:
    if not grid.sample[0].cell(0).startswith(("!Series_", "!Sample_", _BEGIN)):
        return None
    rows = grid.rows_below(None)
    above = itertools.takewhile(lambda row: row.cell(0) != _BEGIN, rows)
    described = [row for row in above if row.cell(0).startswith("!Sample_")]
    header = next(rows, None)
    if header is None:
        raise damaged(f"it starts as a GEO series matrix, but has no table after a line {_BEGIN}")
    if not grid.allows(header):
        raise ValueError(f"header= does not apply: this GEO series matrix names its samples on line {header.line}.")
    table = grid.table_below(header, [0], _until_end(rows)).without_words(_MISSING)
    table = gene_table(table, "a GEO series matrix", [0], grid.options.row_names)
    return replace(
        table,
        samples=_annotations(described, table.names, grid.options.max_bytes) if described else None,
        passes_for_plain=False,
    )


def _until_end(rows: Iterator[Row]) -> Iterator[Row]:
    for row in rows:
        if row.cell(0) == _END:
            return
        yield row
    raise damaged(f"the line {_END} is missing")


def _annotations(rows: Sequence[Row], samples: Sequence[str], max_bytes: int) -> FileTable:
    """A column for each field, and for each tag among the characteristics, which are written as "age: 50".

    A tag need not be on the same line for all samples.
    """
    positions = _positions(rows, samples)
    tags: dict[str, list[str]] = {}
    fields: dict[str, list[str]] = {}
    for row in rows:
        field = row.cell(0).removeprefix("!Sample_")
        channel = _CHARACTERISTICS.fullmatch(field)
        for sample, text in enumerate(map(row.cell, positions)):
            require_size(BYTES_PER_CELL * len(samples) * (len(rows) + len(tags)), max_bytes)
            tag, colon, value = map(str.strip, text.partition(":"))
            if channel and colon and tag:
                columns, name, text = tags, tag if channel[1] == "1" else f"{tag}:ch{channel[1]}", value
            else:
                columns, name = fields, field
            if text:
                column = columns.get(name) or columns.setdefault(name, [""] * len(samples))
                column[sample] = f"{column[sample]}; {text}" if column[sample] not in ("", text) else text
    # The submitter's "status" is more use than the date on which the sample became public.
    return from_text(tags | {f"Sample_{name}" if name in tags else name: column for name, column in fields.items()})


def _positions(rows: Sequence[Row], samples: Sequence[str]) -> list[int]:
    """Where each of the table's samples is on the lines above it."""
    accessions = next((row.texts() for row in rows if row.cell(0) == "!Sample_geo_accession"), ["", *samples])
    position = {accession: j for j, accession in enumerate(accessions)}
    if unknown := [sample for sample in samples if sample not in position]:
        raise ValueError(f"The table's sample {unknown[0]!r} is not on the line !Sample_geo_accession.")
    return [position[sample] for sample in samples]
