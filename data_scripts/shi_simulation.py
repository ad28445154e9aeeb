"""Tables I and V of Shi, Huang, Jiao and Yang (2018): recovering a sparse linear model from correlated columns.

Each cell is ours, with the published figure in brackets. "printed" is the paper's algorithm, with no safeguard,
and stands beside its SSN. "dcpn" is the pycasso package, if that is installed.
"""

import functools
import importlib.util
import itertools
from collections.abc import Sequence

import numpy as np

from benchmarks.workloads import shi_design
from pyncvreg._selection.criteria import size_limit

from . import published
from ._recovery import Method, Recovery, compare, path_method
from ._report import parser, positive, print_table

LAMBDA_MIN = 1e-5
PUBLISHED_AS = {"cd": "CD", "printed": "SSN", "dcpn": "DCPN"}
FORMATS = Recovery(".3f", ".2f", ".0f", ".4f", ".4f")
HEADER = ["p", "r", "sigma", "Penalty", "Method", "Seconds", "Size", "Correct %", "Largest error", "Relative error"]


def solvers(criterion: str, gammas: dict[str, float], intervals: int, steps: int) -> dict[tuple[str, str], Method]:
    variants = {
        "cd": {"solver": "cd"},
        "printed": {"solver": "ssn", "ssn_steps": steps},
        "ssn": {"solver": "ssn"},
        "pmm": {"solver": "pmm"},
    }
    grid = {"lambda_min": LAMBDA_MIN, "nlambda": intervals + 1}
    return {
        (penalty, name): path_method(criterion, penalty=penalty, gamma=gamma, **grid, **options)
        for penalty, gamma in gammas.items()
        for name, options in variants.items()
    }


def dcpn(X: np.ndarray, y: np.ndarray, *, penalty: str, gamma: float) -> np.ndarray:
    """pycasso on the same grid, with the same stop and the same HBIC."""
    import pycasso

    (n, p), limit = X.shape, size_limit(*X.shape)
    solver = pycasso.Solver(X, y, lambdas=(101, LAMBDA_MIN), penalty=penalty.lower(), gamma=gamma, dfmax=limit)
    solver.train()
    slopes, intercepts = solver.coef()["beta"], solver.coef()["intercept"]
    used, sizes = slopes.any(axis=0), np.count_nonzero(slopes, axis=1)
    errors = ((y[:, None] - intercepts - X[:, used] @ slopes[:, used].T) ** 2).mean(axis=0)
    hbic = np.log(errors) + sizes * np.log(np.log(n)) * np.log(p) / n
    return slopes[np.where(sizes <= limit, hbic, np.inf).argmin()]


def run_table(
    title: str, source: str, methods: dict[tuple[str, str], Method], settings: Sequence[tuple], runs: int
) -> None:
    figures, rows = published.table(source, keys=5), []
    for p, correlation, noise in settings:
        draw = functools.partial(shi_design, p=p, correlation=correlation, noise=noise)
        results = compare(draw, methods, runs, f"p={p}, r={correlation}, sigma={noise}")
        for (penalty, name), ours in sorted(results.items(), key=lambda item: item[0][0]):
            cells = [format(value, form) for value, form in zip(ours, FORMATS, strict=True)]
            if (key := (p, correlation, noise, penalty, PUBLISHED_AS.get(name, ""))) in figures.index:
                theirs = figures.loc[key]
                cells = [f"{cell} [{value:{form}}]" for cell, value, form in zip(cells, theirs, FORMATS, strict=True)]
            rows.append([p, correlation, noise, penalty, name, *cells])
    print_table(f"{title}, {runs} runs: ours [published]", HEADER, rows)


def main(argv: Sequence[str] | None = None) -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--table", choices=["I", "V"], help="only this table")
    arguments.add_argument("--runs", type=positive, help="data sets per setting (100 in Table I, 10 in Table V)")
    arguments.add_argument("--steps", type=positive, default=1, help="J, the printed algorithm's steps per lambda (1)")
    arguments.add_argument("--criterion", choices=["vc", "hbic"], default="vc", help="Table I's choice of lambda (vc)")
    given = arguments.parse_args(argv)
    runs, only = given.runs or (3 if given.quick else None), [(1000, 0.7, 1)] if given.quick else None

    if given.table != "V":
        methods = solvers(given.criterion, {"MCP": 2.7, "SCAD": 3.7}, 200, given.steps)
        settings = only or list(itertools.product((1000, 2000), (0.3, 0.5, 0.7), (0.1, 1)))
        run_table(f"Table I, lambda by {given.criterion}", "shi_table_1", methods, settings, runs or 100)
    if given.table != "I":
        gammas = {"MCP": 4.0, "SCAD": 3.7}
        methods = solvers("hbic", gammas, 100, given.steps)
        if importlib.util.find_spec("pycasso"):
            methods |= {(name, "dcpn"): functools.partial(dcpn, penalty=name, gamma=gammas[name]) for name in gammas}
        else:
            print("\nTable V has no dcpn rows, because pycasso is not installed.")
        settings = only or list(itertools.product((1000, 2000), (0.3, 0.7), (1,)))
        run_table("Table V, lambda by hbic", "shi_table_5", methods, settings, runs or 10)


if __name__ == "__main__":
    main()
