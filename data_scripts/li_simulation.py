"""Table 2 of Li, Liu and Yu (2021): proximal majorization beside coordinate descent, with lambda chosen by HBIC.

Each cell is ours, with the published figure in brackets.
"""

import functools
import itertools
from collections.abc import Sequence

import numpy as np

from benchmarks.workloads import shi_design

from . import published
from ._recovery import compare, path_method
from ._report import parser, positive, print_table

FORMATS = {"seconds": ".3f", "size": ".2f", "correct": ".0f", "relative_error": ".2e"}
HEADER = ["p", "r", "sigma", "Penalty", "Method", "Seconds", "Size", "Correct %", "Relative error"]


def li_design(rng: np.random.Generator, p: int, correlation: float, noise: float) -> tuple[np.ndarray, ...]:
    """Shi et al.'s design, with coefficients from 1 to 100 in place of 1 to 10.

    The paper calls them uniform, but its relative errors are those of sizes uniform on the log scale, as here.
    """
    X, y, narrow = shi_design(rng, p, correlation, noise)
    truth = narrow * np.abs(narrow)
    return X, y + X @ (truth - narrow), truth


def main(argv: Sequence[str] | None = None) -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--runs", type=positive, help="data sets per setting (100)")
    given = arguments.parse_args(argv)
    runs = given.runs or (2 if given.quick else 100)
    settings = [(2000, 0.7, 1)] if given.quick else itertools.product((2000, 5000), (0.3, 0.5, 0.7), (0.1, 1))
    grid = {"lambda_min": 1e-10, "nlambda": 101}
    methods = {
        (penalty, solver): path_method("hbic", penalty=penalty, gamma=gamma, solver=solver, **grid)
        for penalty, gamma in (("MCP", 2.7), ("SCAD", 3.7))
        for solver in ("cd", "pmm")
    }

    figures, rows = published.table("li_table_2", keys=5), []
    for p, correlation, noise in settings:
        draw = functools.partial(li_design, p=p, correlation=correlation, noise=noise)
        for (penalty, solver), ours in compare(draw, methods, runs, f"p={p}, r={correlation}, sigma={noise}").items():
            theirs = figures.loc[p, correlation, noise, penalty, solver.upper()]
            cells = [f"{getattr(ours, name):{form}} [{theirs[name]:{form}}]" for name, form in FORMATS.items()]
            rows.append([p, correlation, noise, penalty, solver, *cells])
    print_table(f"Table 2, {runs} runs: ours [published]", HEADER, rows)


if __name__ == "__main__":
    main()
