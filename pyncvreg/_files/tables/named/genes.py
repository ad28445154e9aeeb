"""What the formats with a row for each gene have in common."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..table import FileTable, NameFinder, from_text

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
