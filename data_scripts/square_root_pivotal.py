"""Select variables with the pivotal lambda at noise levels from 0.1 to 10, beside cross-validated MCP.

The coefficients stay the same while the noise grows. A third method, least squares MCP at the lambda that suits a
noise of 1, shows what a fixed lambda does under the usual loss.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from tqdm import trange

import pyncvreg as ncv
from benchmarks.workloads import autoregressive

from ._report import Stopwatch, parser, positive, print_table

NOISE_LEVELS = (0.1, 0.3, 1.0, 3.0, 10.0)
EFFECTS = (10.0, -8.0, 6.0, -4.0, 3.0)
FORMATS = {
    "True": ".2f",
    "False": ".2f",
    "Correct %": ".0f",
    "Error / noise": ".2f",
    "Sigma / noise": ".2f",
    "ms": ".1f",
}


def trial(X: np.ndarray, y: np.ndarray, truth: np.ndarray, noise: float, seed: int) -> Iterator[dict[str, Any]]:
    pivotal = ncv.ncvreg(X, y, family="sqrt", lambda_="pivotal").lambda_[0]
    methods: dict[str, Callable[[], Any]] = {
        "sqrt MCP, pivotal": lambda: ncv.ncvreg(X, y, family="sqrt", lambda_="pivotal", n_jobs=1),
        # The default grid ends at 0.05 of lambda_max, which is too soon where the noise is small.
        "MCP, 10-fold CV": lambda: ncv.cv_ncvreg(X, y, seed=seed, lambda_min=noise / 400, n_jobs=1),
        "MCP, fixed lambda": lambda: ncv.ncvreg(X, y, lambda_=pivotal, via_path=True, max_iter=10**6, n_jobs=1),
    }
    for method, run in methods.items():
        with Stopwatch() as watch:
            model = run()
        slopes = model.coef().to_numpy()[1:]
        yield {
            "Noise": noise,
            "Method": method,
            "True": np.count_nonzero(slopes[truth != 0]),
            "False": np.count_nonzero(slopes[truth == 0]),
            "Correct %": 100 * np.array_equal(slopes != 0, truth != 0),
            "Error / noise": np.linalg.norm(slopes - truth) / noise,
            "Sigma / noise": np.sqrt(np.mean((y - model.predict(X)) ** 2)) / noise,
            "ms": 1000 * watch.seconds,
        }


def study(n: int, p: int, runs: int) -> pd.DataFrame:
    """Means over the runs, and the median processor time."""
    rng, rows = np.random.default_rng(1), list[dict[str, Any]]()
    for run in trange(runs, leave=False, disable=None):
        X, truth = autoregressive(rng, n, p), np.zeros(p)
        truth[rng.choice(p, len(EFFECTS), replace=False)] = EFFECTS
        for noise in NOISE_LEVELS:
            rows += trial(X, X @ truth + noise * rng.standard_normal(n), truth, noise, seed=run + 1)
    groups = pd.DataFrame(rows).groupby(["Noise", "Method"], sort=False)
    return groups.mean().assign(ms=groups["ms"].median())


def main(argv: Sequence[str] | None = None) -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--runs", type=positive, help="data sets per noise level (50)")
    given = arguments.parse_args(argv)
    (n, p), runs = (300, 100) if given.quick else (400, 1000), given.runs or (2 if given.quick else 50)
    rows = [
        [f"{row['Noise']:g}", row["Method"], *(format(row[name], form) for name, form in FORMATS.items())]
        for row in study(n, p, runs).reset_index().to_dict("records")
    ]
    title = f"n = {n}, p = {p}, {len(EFFECTS)} true variables, {runs} runs: the true and false variables selected"
    print_table(title, ["Noise", "Method", *FORMATS], rows)


if __name__ == "__main__":
    main()
