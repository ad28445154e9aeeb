"""The rows and columns whose names show that they are neither samples nor genes."""

from __future__ import annotations

import re
from collections.abc import Collection

import numpy as np

from ..._arrays import Bools
from .cells import fold
from .identifiers import find_keys
from .table import FileTable

SUMMARY = re.compile(r"(row[\W_]?|col(umn)?[\W_]?)?((grand )?totals?|sums?|means?|average|avg|medians?):?")
# Alone, these could be a state, a name or a gene.
FURTHER_SUMMARY = re.compile(
    r"(n|count|sd|se|sem|std|st(d|andard)?\.? ?dev(iation)?|var(iance)?|min(imum)?|max(imum)?):?"
)
_GENE_ID = re.compile(
    r"(entrez|ncbi|locus|probe(set)?|transcript|(.*[\W_])?gene)[\W_]?(gene[\W_]?)?ids?|entrez([\W_]?gene)?"
)
_OF_A_GENE = re.compile(
    r"chr(om(osome)?)?|strand|(gene[\W_]?|tx[\W_]?|transcript[\W_]?)?(start|end|length)|(start|end)[\W_]?position"
    r"|width|gc([\W_]?(content|pct|percent))|variance|std\.? ?dev"
    # What DESeq2, edgeR and limma add.
    r"|basemean|log2?(fc|foldchange)|lfcse|logcpm|aveexpr|[pq][\W_]?val(ue)?|padj|adj\.p\.val|fdr"
)
# Their test statistics, which could be samples' names anywhere but after the fold change.
_FOLD_CHANGE = re.compile(r"log2?(fc|foldchange)")
_STATISTICS = {"stat", "t", "b", "f", "lr"}
# htseq-count's, also as R and its old versions spell them, and STAR's.
_COUNTER = re.compile(
    r"(X?__)?(no_feature|too_low_aQual|not_aligned|alignment_not_unique)|X?__ambiguous"
    r"|N_(unmapped|multimapping|noFeature|ambiguous)"
)


def without_false_samples(table: FileTable, wanted: Bools, *, of_genes: bool) -> tuple[FileTable, Bools]:
    """With a note of the rows that are summaries or describe the genes, and the `wanted` rows without them."""
    key = min(find_keys(table), key=lambda each: each.numbers, default=None) if table.samples is None else None
    if key is None:
        return table, wanted
    names = list(map(fold, key.labels))
    false = np.array([bool(SUMMARY.fullmatch(name)) for name in names])
    if false.any():
        false |= [bool(FURTHER_SUMMARY.fullmatch(name)) for name in names]
    false |= [bool(_GENE_ID.fullmatch(name) or (of_genes and _OF_A_GENE.fullmatch(name))) for name in names]
    if of_genes:
        start = next((row for row, name in enumerate(names) if _FOLD_CHANGE.fullmatch(name)), len(names))
        false |= [row > start and name in _STATISTICS and false[row - 1] for row, name in enumerate(names)]
    # A table of nothing else is about them.
    if not (wanted & ~false).any():
        return table, wanted
    gone = (key.labels[row] for row in np.flatnonzero(false & wanted).tolist())
    advice = "Confirm with drop=, or rename any that is a sample."
    return table.leaving_out("as summaries or annotations, not observations", gone, advice=advice), wanted & ~false


def without_false_variables(table: FileTable, confirmed: Collection[str], *, of_genes: bool) -> FileTable:
    """Without counts of unassigned reads; and, in a table `of_genes`, without summaries and a second header."""
    names = table.names
    false = {
        j for j, name in enumerate(names) if _COUNTER.fullmatch(name) or (of_genes and SUMMARY.fullmatch(name.lower()))
    }
    if false:
        false.update(j for j, name in enumerate(names) if name == "ambiguous")
    if (
        of_genes
        and names
        and table.height > 1
        and not table.is_sparse
        and table.is_word(0).all()
        and len(set(table.labels(0))) == 1
    ):
        false.add(0)
    kept = set(map(fold, confirmed))
    gone = sorted(j for j in false if fold(names[j]) not in kept)
    advice = "Confirm with drop=, or keep them with columns=."
    return table.without_columns(gone).leaving_out(
        "as summaries or headings, not variables", (names[j] for j in gone), advice=advice
    )
