"""Rows and columns that are plainly unlike the rest: by their names, or by their values."""

from __future__ import annotations

import re
import warnings
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from datetime import date, timedelta

import numpy as np

from ..._arguments import checks
from ..._arrays import Bools, Floats
from ..dataset import Note
from .cells import fold
from .orientation import find_keys
from .table import FileTable, warning

# The rows and columns whose names show that they are neither samples nor genes.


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


# Warnings about rows and columns that are plainly unlike the rest. Nothing is left out on these grounds.


WIDE = 200
"""From this many variables on, they are taken to be of one kind, as genes are."""
_MOST_PROBED = 500
_MOST_ODD = 5
_LEAST_EVIDENCE = 10
_SAMPLE_GAP, _VARIABLE_GAP = 20, 50
# Excel makes dates of MARCH1, SEPT2, DEC1, OCT4 and their kin.
_DATE = re.compile(
    r"X?\d{1,2}[-. ](Mar|Sept?|Dec|Oct)([-. ]\d+)?|(Mar|Sept?|Dec|Oct)-\d\d"
    r"|20\d\d[-/](03|09|10|12)[-/]\d\d( 00:00:00)?|\d\d?[/.]\d\d?[/.]20\d\d"
)
_DAY_NUMBER = re.compile(r"(3[6-9]|4\d)\d{3}")
_MISSING_CODES = (-9, -99, -999, -9999)
_EXCEL_EPOCH = date(1899, 12, 30)


def question_oddities(table: FileTable, *, turned: bool, chosen: bool) -> Iterator[Note]:
    """For a table of genes, with settled types. `chosen` is whether the user named its variables."""
    if turned and (repeated := [name for name, count in Counter(table.row_names).items() if count > 1]):
        yield warning(f"Several columns have the same sample's name: {checks.listing(repeated)}.")
    if dates := _dates(table.names):
        yield warning(
            f"These look like gene names that a spreadsheet has turned into dates: {checks.listing(dates)}.",
            "Their values are kept. Correct the names in the file, or list them in drop=.",
        )
    # A format that annotates its samples leaves no doubt about which they are.
    if table.is_sparse or table.samples is not None or chosen:
        return
    numeric = table.without_columns(table.kinds) if table.kinds else table
    if min(numeric.height, numeric.width) < 2:
        return
    for what, names, find in (
        ("observations", numeric.row_names, _odd_samples),
        ("variables", numeric.names, _odd_variables),
    ):
        with np.errstate(all="ignore"), warnings.catch_warnings():
            # NumPy warns of rows with nothing but missing values.
            warnings.simplefilter("ignore", RuntimeWarning)
            findings = find(numeric.numbers) if names else {}
        for reason, odd in findings.items():
            if 0 < odd.sum() <= min(_MOST_ODD, len(odd) / 2):
                listed = checks.listing(names[k] for k in np.flatnonzero(odd).tolist())
                advice = "If that is an annotation or a summary, name it in drop=."
                yield warning(f"Unlike the other {what}, with {reason}: {listed}.", advice)
                break


def question_missing_codes(part: FileTable) -> Iterator[Note]:
    """For the response and the covariates. PLINK's phenotype files have -9, and SPSS's and Stata's users the others."""
    for name, values in zip(part.column_names(), part.dense().T, strict=True):
        negative = np.unique(values[values < 0])
        if len(negative) == 1 and negative[0] in _MISSING_CODES:
            text = f"The only negative value of {name!r} is {negative[0]:g}, which is often a code for a missing one."
            yield warning(text, "It is read as a number. If it is a code, list it in na_values=.")


def _dates(names: Sequence[str]) -> list[str]:
    found = [name for name in names if _DATE.fullmatch(name)]
    # Where many names are numbers, they are the genes' own.
    numbers = [name for name in names if name.isdigit()]
    days = {name: _EXCEL_EPOCH + timedelta(int(name)) for name in numbers if _DAY_NUMBER.fullmatch(name)}
    if len(days) == len(numbers):
        found += [name for name, day in days.items() if day.month in (3, 9, 10, 12) and day.day <= 15]
    return found if 2 * len(found) <= len(names) else []


def _odd_samples(numbers: Floats) -> dict[str, Bools]:
    probe = _probe(numbers)
    findings = {"far larger values": _far_larger(probe, _SAMPLE_GAP), "their sum or mean": _summarizes(probe)}
    if probe.shape[1] >= _LEAST_EVIDENCE:
        fractional = (probe % 1 > 0).mean(axis=1)
        varied = (np.diff(np.sort(probe), axis=1) > 0).sum(axis=1) >= _LEAST_EVIDENCE - 1
        findings["only whole numbers"] = (fractional == 0) & varied & (np.median(fractional) > 0.5)
    if probe.shape[1] >= WIDE:
        # Genes differ far more than samples do, so every sample shows the same pattern of high and low genes.
        levels = np.arcsinh(probe)
        levels = np.nan_to_num(levels - np.nanmean(levels, axis=1, keepdims=True))
        typical = np.median(levels, axis=0)
        agreement = levels @ typical / np.linalg.norm(levels, axis=1) / np.linalg.norm(typical)
        findings["none of their pattern across the variables"] = (agreement < 0.3) & (np.nanmedian(agreement) > 0.8)
    if probe.shape[1] >= _LEAST_EVIDENCE:
        findings["only values below their range"] = np.nanmax(probe, axis=1) < np.nanmedian(np.nanmin(probe, axis=1))
    return findings


def _odd_variables(numbers: Floats) -> dict[str, Bools]:
    probe = _probe(numbers.T)
    return {"far larger values": _far_larger(probe, _VARIABLE_GAP), "their sum or mean": _summarizes(probe)}


def _probe(numbers: Floats) -> Floats:
    """All the rows, and enough of the columns to judge them by."""
    return numbers[:, :: -(-numbers.shape[1] // _MOST_PROBED)]


def _far_larger(rows: Floats, gap: float) -> Bools:
    """The few rows, if any, whose values are larger than all the others' by that factor."""
    sizes = np.nan_to_num(np.nanmean(np.abs(rows), axis=1))
    top = np.sort(sizes)[::-1][: _MOST_ODD + 1]
    cuts = np.flatnonzero((top[:-1] > gap * top[1:]) & (top[1:] > 0) & (len(rows) > 2))
    return sizes >= (top[cuts[-1]] if len(cuts) else np.inf)


def _summarizes(rows: Floats) -> Bools:
    """The first or the last row, if it is the sum or the mean of the others."""
    found = np.zeros(len(rows), bool)
    if len(rows) >= 4 and rows.shape[1] >= 3:
        total = rows.sum(axis=0)
        for end in (0, -1):
            line, others = rows[end], total - rows[end]
            # Allowing for rounding, but not for rows that are all nearly the same.
            tolerance = 0.02 * np.abs(rows[1] - rows[2]).mean()
            found[end] = any(np.abs(line - others / count).max() < tolerance for count in (1, len(rows) - 1))
    return found
