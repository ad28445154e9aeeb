"""Figure 4 of Breheny and Huang (2011): the squared error of MCP and SCAD estimates, relative to the lasso's.

Two coefficients are s and two are -s, the columns are independent, gamma is 3, and lambda is chosen by 10-fold
cross-validation; n is 100 for linear and 400 for logistic regression. The paper's text gives no values of s or p,
and no figures but its finding: MCP and SCAD are far better for large coefficients, and can be worse for small ones.
"""

import itertools
from collections.abc import Sequence

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from tqdm import tqdm

import pyncvreg as ncv

from ._report import parser, positive, print_table, save_figure

ROWS = {"gaussian": 100, "binomial": 400}
PENALTIES = {"MCP": {"gamma": 3}, "SCAD": {"gamma": 3}, "lasso": {}}
WIDTHS = (10, 30, 100)
SIZES = (0.1, 0.25, 0.5, 1.0, 1.5)


def squared_errors(family: str, p: int, size: float, run: int) -> dict[str, float]:
    rng, n = np.random.default_rng(run), ROWS[family]
    X, truth = rng.standard_normal((p, n)).T, np.append(size * np.array([1, 1, -1, -1]), np.zeros(p - 4))
    y = X @ truth + rng.standard_normal(n) if family == "gaussian" else X @ truth > rng.logistic(size=n)
    # The smallest lambdas are slow to fit and are not chosen.
    common = {"family": family, "seed": run, "lambda_min": 0.02, "convex": False, "warn": False, "n_jobs": 1}
    cvs = {penalty: ncv.cv_ncvreg(X, y, penalty=penalty, **options, **common) for penalty, options in PENALTIES.items()}
    return {penalty: float(((cv.coef().to_numpy()[1:] - truth) ** 2).sum()) for penalty, cv in cvs.items()}


def draw(ratios: pd.DataFrame) -> plt.Figure:
    widths = ratios.index.unique("p")
    shape = {"figsize": (1 + 2.6 * len(widths), 5), "sharex": True, "sharey": True, "squeeze": False}
    figure, panels = plt.subplots(len(ROWS), len(widths), layout="constrained", **shape)
    for (family, p), panel in zip(itertools.product(ROWS, widths), panels.flat, strict=True):
        curves = ratios.xs((family, p))
        panel.axhline(1, color="0.5", linewidth=0.8)
        panel.plot(curves.index, curves.to_numpy(), "o-", markersize=4, label=list(curves.columns))
        panel.set_title(f"{'Linear' if family == 'gaussian' else 'Logistic'}, p = {p}")
    panels[0, 0].legend()
    figure.supxlabel("Size of the coefficients, s")
    figure.supylabel("Median squared error, relative to the lasso")
    return figure


def main(argv: Sequence[str] | None = None) -> None:
    arguments = parser(__doc__, writes_files=True)
    arguments.add_argument("--runs", type=positive, help="data sets per setting (100)")
    given = arguments.parse_args(argv)
    runs = given.runs or (3 if given.quick else 100)
    widths, sizes = ((30,), (0.25, 1.0)) if given.quick else (WIDTHS, SIZES)

    settings = list(itertools.product(ROWS, widths, sizes, range(runs)))
    index = pd.MultiIndex.from_tuples(settings, names=["family", "p", "s", "run"])
    errors = pd.DataFrame([squared_errors(*setting) for setting in tqdm(settings, leave=False, disable=None)], index)
    medians = errors.groupby(["family", "p", "s"]).median()
    ratios = medians[["MCP", "SCAD"]].div(medians["lasso"], axis=0)

    rows = [
        [family, p, penalty, *(f"{ratio:.2f}" for ratio in ratios.xs((family, p))[penalty])]
        for family, p, penalty in itertools.product(ROWS, widths, ratios.columns)
    ]
    header = ["Family", "p", "Penalty", *(f"s = {size:g}" for size in sizes)]
    print_table(f"Figure 4, {runs} runs: median squared error over the lasso's", header, rows)
    print("\nPublished: far below 1 for large s, and not necessarily below 1 for small s.")
    save_figure(draw(ratios), given.output, "relative-efficiency.png")


if __name__ == "__main__":
    main()
