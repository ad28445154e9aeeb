"""From one or two files to a data set."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from ..._arguments import checks
from ..dataset import Dataset
from ..source import naming
from .annotations import without_false_samples
from .cells import fold
from .columns import to_frame
from .formats import read_table
from .missing import complete_part, with_nan_for_infinity
from .oddities import WIDE, question_missing_codes, question_oddities
from .options import ReadOptions, Wanted
from .orientation import should_turn, split_drop, turned, with_given_row_names
from .predictors import take_predictors
from .response import Named, take_named
from .table import FileTable

_SHARED_OPTIONS = ("encoding", "decimal")


def assemble(path: Path, request: Wanted, options: ReadOptions) -> Dataset:
    second = _read_second(request.response_file, request, options) if request.response_file else None
    with naming(path):
        table, kind, turn = _read_first(path, request, options, second)
        of_genes = turn or table.width >= WIDE
        table, wanted, drop = split_drop(_noting_unusable(table, request), request.drop)
        table, wanted = without_false_samples(table, wanted, of_genes=of_genes)
    table, named = take_named(path, table, second, wanted, request)
    with naming(path):
        table = take_predictors(table, named, wanted, replace(request, drop=drop), of_genes=of_genes)
        if of_genes:
            table = table.noting(*question_oddities(table, turned=turn, chosen=bool(request.columns)))
        return _dataset(table, named, request, path.name, _layout(table, kind, turn))


def _read_first(
    path: Path, request: Wanted, options: ReadOptions, second: FileTable | None
) -> tuple[FileTable, str, bool]:
    """With a row for each sample; the name of its format; and whether it had to be turned."""
    table, kind = read_table(path, options, _SHARED_OPTIONS if request.response_file else ())
    if not table.height:
        raise ValueError(
            f"This is {kind} with no measurements. If it describes the samples of another file, as GEO's do for "
            "sequencing studies, read that one, and give this one as response_file=."
        )
    table = with_given_row_names(table, request.row_names)
    found = table.row_names_are == "given" or (second is not None and second.row_names_are == "given")
    found = found or any(key.endswith(f"${request.row_names}") for key in table.aside)
    turn = should_turn(table, request)
    if turn:
        table = turned(table, request.drop)
        table = table if found else with_given_row_names(table, request.row_names)
    elif table.variables_in_rows:
        table = replace(table, samples=None, variables_in_rows=False)
    if request.row_names and not found and table.row_names_are != "given":
        table.find("row_names", [request.row_names])
    return table, kind, turn


def _noting_unusable(table: FileTable, request: Wanted) -> FileTable:
    confirmed = set(map(fold, table.unusable if request.columns else request.drop))
    why = "as they hold R objects, not numbers or text"
    table = table.leaving_out(why, (name for name in table.unusable if fold(name) in confirmed))
    unasked = (name for name in table.unusable if fold(name) not in confirmed)
    return table.leaving_out(why, unasked, advice="Confirm with drop=.")


def _layout(table: FileTable, kind: str, turn: bool) -> str:
    text = f"Read as {kind}, with a {'column' if turn else 'row'} for each observation."
    return f"{text} Sample annotations: {checks.listing(table.samples.names)}." if table.samples else text


def _read_second(path: Path, request: Wanted, options: ReadOptions) -> FileTable:
    with naming(path):
        table, _ = read_table(path, replace(options, table=None, header=None, delimiter=None), _SHARED_OPTIONS)
        if table.variables_in_rows:
            table = table.transposed()
        return with_given_row_names(table, request.row_names)


def _dataset(table: FileTable, named: Named, request: Wanted, name: str, layout: str) -> Dataset:
    covariates = [named.covariates[each] for each in dict.fromkeys((*request.covariates, *named.covariates))]
    rows, incomplete, dropped = complete_part(table, [*named.response, *covariates], request.missing)
    notes = (*table.notes, *(note for part in named.response for note in part.notes), *dropped)
    notes += tuple(note for part in (*named.response, *covariates) for note in question_missing_codes(part))
    index = pd.Index(table.row_names) if table.row_names else pd.RangeIndex(table.height)
    index = index[rows] if len(rows) < table.height else index

    def frame(part: FileTable) -> Any:
        part = part.take_rows(rows) if len(rows) < part.height else part
        return to_frame(with_nan_for_infinity(part) if request.missing == "keep" else part, index)

    table = table.without_columns(incomplete)
    if covariates:
        X = pd.concat([*map(frame, covariates), frame(replace(table, names=table.column_names()))], axis=1)
        if len(covariates) > len(request.covariates):
            place = {fold(name): k for k, name in enumerate(request.columns) if name not in request.covariates}
            X = X[sorted(X, key=lambda name: place.get(fold(name), -1))]
    else:
        X = frame(table)
    y = pd.concat(list(map(frame, named.response)), axis=1) if named.response else None
    y = y.iloc[:, 0] if y is not None and y.shape[1] == 1 else y
    leading = tuple(each for part in covariates[: len(request.covariates)] for each in part.names)
    return Dataset(X, y, name, leading, layout, notes)
