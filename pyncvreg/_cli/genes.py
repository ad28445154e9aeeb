"""The command that selects genes, and its report."""

from __future__ import annotations

import itertools
import time
from collections.abc import Iterable, Sequence
from pathlib import Path

import pandas as pd

from .._arguments import checks
from .._arguments.keywords import defaults_of
from .._arguments.text import printable
from .._files.atomic import require_writable
from .._fit.api import fitter_for
from .._genes import published
from .._genes.analysis import INTERCEPT, Analysis, GeneModel, Study, coefficient_table, frequency_table
from .._model.families import FAMILIES
from .._reading.datasets import load_dataset
from .arguments import READING, RESPONSE, Arguments, UsageError, flag, pick
from .inputs import choose_family, fit_options, read_training
from .output import as_csv, new_figure, print_text, same_file, write_figure, write_text

_SPLITS, _LISTED, _PLOTTED = 50, 10, 12
_FILES = ("coefficients.csv", "frequencies.csv", "selection-frequency.png", "selection-error.png")


def genes(arguments: Arguments) -> None:
    arguments = {name: value for name, value in arguments.items() if value is not None}
    start, processor_start = time.perf_counter(), time.process_time()
    options, splits = fit_options(arguments), arguments.get("splits", _SPLITS)
    folder = arguments.get("output", Path("results"))
    _check(arguments, folder, splits)
    data = read_training(arguments, tell_notes=False)[0] if "file" in arguments else load_dataset("bcTCGA")
    family = choose_family(data, options.pop("family", None))
    family = checks.choice("--family", family, FAMILIES)
    if "ties" in options and "ties" not in defaults_of(fitter_for({"family": family})[0]):
        raise UsageError(f"--ties does not apply to the {family} family.")
    folder.mkdir(parents=True, exist_ok=True)
    for name in _FILES:
        require_writable(folder / name)
    print_text(str(data))
    analysis = Analysis(data, family, options.pop("seed", 0), **options)
    beside_paper = family == "gaussian" and published.is_bctcga(data)

    models = analysis.on_all_rows()
    coefficients = coefficient_table(models)
    _write_table(folder / _FILES[0], coefficients)
    _report_models(models, coefficients, beside_paper)
    studies = analysis.on_splits(splits)
    _write_table(folder / _FILES[1], frequency_table(studies))
    _report_splits(studies, beside_paper)
    _plot(folder / _FILES[2], studies, "frequency")
    _plot(folder / _FILES[3], studies, "error")
    clock, processor = time.perf_counter() - start, time.process_time() - processor_start
    print_text(f"\nWrote {', '.join(_FILES)} to {folder}.")
    print_text(f"In all, {clock:.0f} s by the clock and {processor:.0f} s of processor time.")


def _check(arguments: Arguments, folder: Path, splits: int) -> None:
    if "file" not in arguments and (reading := pick(arguments, *RESPONSE, *READING)):
        raise UsageError(f"{flag(next(iter(reading)))} needs a file.")
    if splits < 1:
        raise UsageError(f"--splits must be at least 1, not {splits}.")
    if arguments.get("family") in ("sqrt", "multinomial"):
        raise UsageError("The analysis takes --family gaussian, binomial, poisson or cox.")
    if folder.exists() and not folder.is_dir():
        raise UsageError(f"--output must be a folder, and {folder} is a file.")
    for path in pick(arguments, "file", "response_file").values():
        if any(same_file(path, folder / name) for name in _FILES):
            raise UsageError(f"--output would overwrite {path}, which is an input.")


def _report_models(models: dict[str, GeneModel], coefficients: pd.DataFrame, beside_paper: bool) -> None:
    sizes = [
        [name, str((model.coefficients.index != INTERCEPT).sum()), f"{model.error:.4g}", f"{model.seconds:.2f}"]
        for name, model in models.items()
    ]
    leading = coefficients.drop(INTERCEPT, errors="ignore").head(_LISTED)
    values = [[str(gene), *(f"{value:.4g}" for value in row)] for gene, *row in leading.itertuples(name=None)]
    if beside_paper:
        theirs = published.coefficients()
        for row in sizes:
            seconds, error = published.TABLE_II[row[0]]
            row[1:] = _bracketed(row[1:], [(theirs[row[0]] != 0).sum(), error, seconds])
        for row in values:
            if row[0] in theirs.index:
                row[1:] = _bracketed(row[1:], [f"{theirs[name][row[0]]:g}" for name in models])
    _print_table(_title("All rows", "II", beside_paper), ["Method", "Genes", "Error", "Seconds"], sizes)
    _print_table(_title("The genes that most methods choose", "II", beside_paper), ["Gene", *models], values)


def _report_splits(studies: dict[str, Study], beside_paper: bool) -> None:
    rows, columns = [], []
    for name, (frequency, seconds) in studies.items():
        size, error, null_error = (frequency.splits[column] for column in ("size", "error", "null_error"))
        figures = [
            f"{size.mean():.2f} ({size.std():.2f})",
            f"{error.mean():.4g} ({error.std():.3g})",
            f"{seconds / len(size):.3f}",
        ]
        leading = [f"{gene} {count}" for gene, count in frequency.table["count"].head(_LISTED).items()]
        if beside_paper:
            their_seconds, *theirs = published.TABLE_III[name]
            figures = _bracketed(figures, [*theirs, their_seconds])
            listed = published.frequencies().query("method == @name")
            leading = _bracketed(leading, listed["gene"] + " " + listed["count"].astype(str))
        rows.append([name, *figures[:2], f"{null_error.mean():.4g}", figures[2]])
        columns.append(leading)
    header = ["Method", "Genes (sd)", "Test error (sd)", "Without genes", "Seconds a split"]
    _print_table(_title(f"{len(size)} splits", "III", beside_paper), header, rows)
    _print_table(
        _title("Times selected", "IV", beside_paper), list(studies), itertools.zip_longest(*columns, fillvalue="")
    )


def _bracketed(ours: Iterable[str], theirs: Iterable[object]) -> list[str]:
    return [f"{a} [{b}]" for a, b in itertools.zip_longest(ours, theirs, fillvalue="")]


def _title(subject: str, number: str, beside_paper: bool) -> str:
    return f"{subject}: ours [Shi et al., Table {number}]" if beside_paper else subject


def _print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Markdown, aligned so that it reads in a terminal too."""
    cells = [[printable(cell).replace("|", r"\|") for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    lines = ("| " + " | ".join(map(str.ljust, row, widths)) + " |" for row in cells)
    print("", title, "", *lines, sep="\n", flush=True)


def _write_table(path: Path, table: pd.DataFrame) -> None:
    write_text(path, as_csv(["gene", *table.columns], table.itertuples(name=None)))


def _plot(path: Path, studies: dict[str, Study], kind: str) -> None:
    rows = len(studies) // 2
    figure = new_figure(figsize=(9, 3.5 * rows), layout="constrained")
    for (name, (frequency, _)), panel in zip(studies.items(), figure.subplots(rows, 2).flat, strict=True):
        if kind == "error" or len(frequency.table):
            frequency.plot(type=kind, top=_PLOTTED, ax=panel)
        panel.set_title(name, loc="left")
    write_figure(path, figure)
