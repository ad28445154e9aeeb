"""Proximal majorization beside coordinate descent on housing7, after Table 3 of Li, Liu and Yu (2021).

The data are the monomials up to degree 7 in the Boston housing variables: 506 x 77520. The script needs LIBSVM's
file housing_scale in the folder that PYNCVREG_DATA names. The paper does not give its lambda, so every solver follows
the grid on which pmm reaches the size of the paper's solution.
"""

from collections.abc import Sequence

import numpy as np

import pyncvreg as ncv
from benchmarks.workloads import housing7

from ._report import Stopwatch, mistakes_in_one_line, parser, print_table

GAMMAS = {"MCP": 2.7, "SCAD": 3.7}
PUBLISHED_SIZE = {"MCP": 44, "SCAD": 46}
# Seconds for one lambda, and the relative KKT residual.
PUBLISHED = {
    ("MCP", "cd"): (14.8, 2.64e-2),
    ("MCP", "pmm"): (0.238, 1.70e-3),
    ("SCAD", "cd"): (14.1, 3.62e-2),
    ("SCAD", "pmm"): (0.168, 8.74e-4),
}
SOLVERS = {
    "cd": {"solver": "cd"},
    "cd, eps 1e-7": {"solver": "cd", "eps": 1e-7, "max_iter": 1_000_000},
    "pmm": {"solver": "pmm"},
}
UP_TO_DEGREE_3 = 560


def main(argv: Sequence[str] | None = None) -> None:
    given = parser(__doc__).parse_args(argv)
    with mistakes_in_one_line():
        X, y, _ = housing7()
    X = X[:, :UP_TO_DEGREE_3] if given.quick else X

    rows = []
    for penalty, gamma in GAMMAS.items():
        common = {"penalty": penalty, "gamma": gamma, "convex": False, "warn": False, "n_jobs": 1}
        grid = ncv.ncvreg(X, y, solver="pmm", lambda_min=1e-3, dfmax=PUBLISHED_SIZE[penalty] - 1, **common).lambda_
        for name, options in SOLVERS.items():
            ncv.ncvreg(X, y, lambda_=grid[:2], **common, **options)  # loads or compiles the kernels
            with Stopwatch() as watch:
                fit = ncv.ncvreg(X, y, lambda_=grid, **common, **options)
            seconds, residual = f"{watch.seconds:.2f}", f"{fit.kkt().max() / np.std(y):.1e}"
            size = f"{fit.predict(type='nvars', which=-1)} [{PUBLISHED_SIZE[penalty]}]"
            if theirs := PUBLISHED.get((penalty, name)):
                seconds, residual = f"{seconds} [{theirs[0]}]", f"{residual} [{theirs[1]:.1e}]"
            reached = f"{fit.converged.sum()} of {len(grid)}"
            rows.append([penalty, name, reached, size, f"{fit.loss[-1] / len(y):.2f}", residual, seconds])
    header = ["Penalty", "Solver", "Lambdas solved", "Last size", "Last RSS / n", "Largest KKT / sd(y)", "Seconds"]
    print_table(f"housing7, {X.shape[0]} x {X.shape[1]}: ours [published, for one lambda]", header, rows)
    print("\nThe published residual is a relative one, on another scale.")


if __name__ == "__main__":
    main()
