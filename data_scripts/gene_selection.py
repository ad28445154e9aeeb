"""Tables II to IV of Shi, Huang, Jiao and Yang (2018): which genes predict the expression of another.

The paper predicts BRCA1 in the bcTCGA data, which is the default here and is downloaded on first use. Any other file
that pyncvreg.read_data reads will do, with a numeric response. Brackets hold the published figures, which are for
bcTCGA whatever the file.
"""

import argparse
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import pyncvreg as ncv
from pyncvreg._selection.criteria import size_limit

from . import published
from ._report import Stopwatch, mistakes_in_one_line, parser, positive, print_table, save_figure

METHODS = {
    f"{penalty} {solver}": {"penalty": penalty, "gamma": gamma, "solver": solver}
    for penalty, gamma in (("MCP", 4.0), ("SCAD", 3.7))
    for solver in ("cd", "ssn")
}
# Seconds and the mean squared error on the fitted rows.
TABLE_II = {
    "adaptive lasso": (14.76, 0.2116),
    "MCP cd": (28.77, 0.2344),
    "MCP ssn": (3.40, 0.1837),
    "SCAD cd": (30.84, 0.2639),
    "SCAD ssn": (3.18, 0.2117),
}
# Seconds; and the model size and the test error, each with its standard deviation.
TABLE_III = {
    "MCP cd": (25.33, "7.02 (2.88)", "0.2761 (0.0451)"),
    "MCP ssn": (2.55, "9.46 (3.76)", "0.2914 (0.0568)"),
    "SCAD cd": (26.06, "9.46 (3.30)", "0.3190 (0.0624)"),
    "SCAD ssn": (2.57, "9.00 (4.46)", "0.2647 (0.0471)"),
}
LISTED = 10
GLMNET_WIDE_RATIO = 0.01  # where the paper's cv.glmnet ends the adaptive lasso's path


class Model(NamedTuple):
    coefficients: pd.Series
    """The intercept, and those that are not zero."""
    error: float
    seconds: float


def paper_path(n: int, p: int) -> dict[str, Any]:
    return {"lambda_min": 1e-5, "nlambda": 101, "dfmax": size_limit(n, p)}


def fit_to_all_rows(data: ncv.Dataset, seed: int) -> dict[str, Model]:
    def model(result: Any, seconds: float, **where: Any) -> Model:
        coefficients = result.coef(**where)
        error = np.mean((np.asarray(data.y) - result.predict(data.X, **where)) ** 2)
        return Model(coefficients[(coefficients != 0) | (coefficients.index == "(Intercept)")], error, seconds)

    for solver in ("cd", "ssn"):
        ncv.ncvreg(data.X, data.y, solver=solver, dfmax=1)  # loads or compiles the kernels
    with Stopwatch() as watch:
        baseline = ncv.adaptive_lasso(data.X, data.y, coef_scale="original", lambda_min=GLMNET_WIDE_RATIO, seed=seed)
    models = {"adaptive lasso": model(baseline, watch.seconds)}
    for name, options in METHODS.items():
        with Stopwatch() as watch:
            fit = ncv.ncvreg(data.X, data.y, convex=False, **paper_path(*data.X.shape), **options)
            position = fit.select("hbic")
        models[name] = model(fit, watch.seconds, which=position)
    return models


def report_models(models: dict[str, Model], output: Path) -> None:
    theirs = published.table("shi_table_2", keys=1)
    rows = [
        [
            name,
            f"{len(model.coefficients) - 1} [{np.count_nonzero(theirs[name])}]",
            f"{model.error:.4g} [{TABLE_II[name][1]}]",
            f"{model.seconds:.2f} [{TABLE_II[name][0]}]",
        ]
        for name, model in models.items()
    ]
    print_table("Table II, all rows: ours [published for bcTCGA]", ["Method", "Genes", "Error", "Seconds"], rows)

    # A gene's name can occur twice, so the repeats are numbered to line the models up.
    numbered = {name: each.coefficients for name, each in models.items()}
    numbered = {name: each.set_axis([each.index, each.groupby(level=0).cumcount()]) for name, each in numbered.items()}
    ours = pd.DataFrame(numbered).droplevel(1).fillna(0.0)
    ours = ours.iloc[np.argsort(-(ours != 0).sum(axis=1).to_numpy(), kind="stable")]
    write_table(ours, output / "coefficients.csv")
    rows = [
        [
            gene,
            *(
                f"{row[name]:.4g}" + (f" [{theirs.loc[gene, name]:g}]" if gene in theirs.index else "")
                for name in models
            ),
        ]
        for gene, row in ours.drop("(Intercept)").head(LISTED).iterrows()
    ]
    print_table("Table II, the genes that most methods choose", ["Gene", *models], rows)


def report_splits(studies: dict[str, tuple[Any, float]], output: Path) -> None:
    rows = []
    for name, (study, seconds) in studies.items():
        size, error, theirs = study.splits["size"], study.splits["error"], TABLE_III[name]
        rows.append(
            [
                name,
                f"{size.mean():.2f} ({size.std():.2f}) [{theirs[1]}]",
                f"{error.mean():.4g} ({error.std():.3g}) [{theirs[2]}]",
                f"{study.splits['null_error'].mean():.4g}",
                f"{seconds / len(size):.3f} [{theirs[0]}]",
            ]
        )
    header = ["Method", "Genes (sd)", "Test error (sd)", "Without genes", "Seconds a split"]
    print_table(f"Table III, {len(size)} splits: ours [published for bcTCGA]", header, rows)

    theirs, columns = published.table("shi_table_4", keys=1), []
    for name, (study, _) in studies.items():
        ours = [f"{gene} {count}" for gene, count in study.table["count"].head(LISTED).items()]
        listed = theirs.loc[name].sort_values("count", ascending=False, kind="stable").itertuples(index=False)
        columns.append(
            [f"{a} [{gene} {count}]" for a, (gene, count) in zip(ours + [""] * LISTED, listed, strict=False)]
        )
    print_table("Table IV, times selected: ours [published for bcTCGA]", list(studies), zip(*columns, strict=True))

    counts = pd.DataFrame({name: study.counts for name, (study, _) in studies.items()})
    counts = counts[counts.any(axis=1)]
    write_table(counts.iloc[np.argsort(-counts.sum(axis=1).to_numpy(), kind="stable")], output / "frequencies.csv")
    for kind, height in (("frequency", 7), ("error", 6)):
        figure, panels = plt.subplots(2, 2, figsize=(9, height), layout="constrained")
        for (name, (study, _)), panel in zip(studies.items(), panels.flat, strict=True):
            if kind == "error" or len(study.table):
                study.plot(type=kind, top=12, ax=panel)
            panel.set_title(name, loc="left")
        save_figure(figure, output, f"selection-{kind}.png")


def write_table(table: pd.DataFrame, path: Path) -> None:
    """The apostrophe keeps a spreadsheet from running a gene's name as a formula."""
    names = [f"'{name}" if name.lstrip()[:1] in tuple("=+-@") else name for name in table.index]
    table.set_axis(names).to_csv(path, index_label="gene")


def read(given: argparse.Namespace) -> ncv.Dataset:
    options = {name: getattr(given, name) for name in ("response", "response_file", "transpose", "missing")}
    options = {name: value for name, value in options.items() if value}
    if given.file is None and options:
        raise ValueError("the options for reading need a file.")
    data = ncv.load_dataset("bcTCGA") if given.file is None else ncv.read_data(given.file, **options)
    if data.y is None:
        raise ValueError("the file has no response called y; name one with --response.")
    return data


def main(argv: Sequence[str] | None = None) -> None:
    arguments = parser(__doc__, writes_files=True)
    arguments.add_argument("file", nargs="?", type=Path, help="the data (bcTCGA)")
    arguments.add_argument("--response", help="the response's column or R object (y)")
    arguments.add_argument("--response-file", type=Path, help="a second file that holds the response")
    arguments.add_argument("--transpose", action="store_true", help="the file has a row for each gene")
    arguments.add_argument("--missing", choices=["drop_rows", "drop_columns"], help="what to do about missing values")
    arguments.add_argument("--splits", type=positive, help="random splits, three quarters for training (50)")
    arguments.add_argument("--seed", type=int, default=0, help="of the folds and the splits (0)")
    arguments.add_argument("--n-jobs", type=positive, help="threads for the splits (all cores)")
    given = arguments.parse_args(argv)

    start = time.perf_counter()
    with mistakes_in_one_line(), Stopwatch() as total:
        data = read(given)
        given.output.mkdir(parents=True, exist_ok=True)
        (n, p), splits = data.X.shape, given.splits or (3 if given.quick else 50)
        print(f"{data!r}, read in {time.perf_counter() - start:.1f} s")
        report_models(fit_to_all_rows(data, given.seed), given.output)

        studies, common = {}, {"splits": splits, "seed": given.seed, "n_jobs": given.n_jobs}
        for name, options in METHODS.items():
            with Stopwatch() as watch:
                study = ncv.selection_frequency(data.X, data.y, **common, **paper_path(round(0.75 * n), p), **options)
            studies[name] = study, watch.seconds
        report_splits(studies, given.output)
    print("\nWrote coefficients.csv and frequencies.csv there too.")
    print(f"In all, {time.perf_counter() - start:.0f} s by the clock and {total.seconds:.0f} s of processor time.")


if __name__ == "__main__":
    main()
