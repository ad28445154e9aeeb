"""Select variables with the pivotal lambda at noise levels from 0.1 to 10, beside cross-validated MCP.

The coefficients stay the same while the noise grows. A third method, least squares MCP at the lambda that suits a
noise of 1, shows what a fixed lambda does under the usual loss.
"""

import argparse
import time

import numpy as np
import pandas as pd

import pyncvreg as ncv

NOISE_LEVELS = (0.1, 0.3, 1.0, 3.0, 10.0)
EFFECTS = (10.0, -8.0, 6.0, -4.0, 3.0)
CORRELATION = 0.5


def simulate(rng: np.random.Generator, n: int, p: int) -> tuple[np.ndarray, np.ndarray]:
    """X, whose columns j and k have the correlation 0.5 ** |j - k|, and the true coefficients."""
    X, truth = rng.standard_normal((n, p)), np.zeros(p)
    for j in range(1, p):
        X[:, j] = CORRELATION * X[:, j - 1] + np.sqrt(1 - CORRELATION**2) * X[:, j]
    truth[rng.choice(p, len(EFFECTS), replace=False)] = EFFECTS
    return X, truth


def trial(X: np.ndarray, y: np.ndarray, truth: np.ndarray, noise: float, seed: int) -> list[dict]:
    pivotal = ncv.ncvreg(X, y, family="sqrt", lambda_="pivotal").lambda_[0]
    methods = {
        "sqrt MCP, pivotal": lambda: ncv.ncvreg(X, y, family="sqrt", lambda_="pivotal"),
        # The default grid ends at 0.05 of lambda_max, which is too soon where the noise is small.
        "MCP, 10-fold CV": lambda: ncv.cv_ncvreg(X, y, seed=seed, lambda_min=noise / 400),
        "MCP, fixed lambda": lambda: ncv.ncvreg(X, y, lambda_=pivotal, via_path=True, max_iter=10**6),
    }
    rows = []
    for method, run in methods.items():
        start = time.perf_counter()
        model = run()
        seconds = time.perf_counter() - start
        coefficients = model.coef().to_numpy()
        slopes = coefficients[1:]
        rows.append(
            {
                "noise": noise,
                "method": method,
                "true": np.count_nonzero(slopes[truth != 0]),
                "false": np.count_nonzero(slopes[truth == 0]),
                "exact": np.array_equal(slopes != 0, truth != 0),
                "error/noise": np.linalg.norm(slopes - truth) / noise,
                "sigma/noise": np.sqrt(np.mean((y - coefficients[0] - X @ slopes) ** 2)) / noise,
                "ms": 1000 * seconds,
            }
        )
    return rows


def study(n: int, p: int, replicates: int) -> pd.DataFrame:
    """Means over the replicates, and the median time."""
    rng, rows = np.random.default_rng(1), []
    for replicate in range(replicates):
        X, truth = simulate(rng, n, p)
        for noise in NOISE_LEVELS:
            rows += trial(X, X @ truth + noise * rng.standard_normal(n), truth, noise, seed=replicate + 1)
    groups = pd.DataFrame(rows).groupby(["noise", "method"], sort=False)
    return groups.mean().assign(ms=groups["ms"].median())


def main(arguments: list[str] | None = None) -> pd.DataFrame:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a small design, and two replicates")
    n, p, replicates = (300, 100, 2) if parser.parse_args(arguments).quick else (400, 1000, 50)
    table = study(n, p, replicates)
    print(f"n = {n}, p = {p}, {len(EFFECTS)} true variables, {replicates} replicates")
    print("true, false: variables selected; exact: share of replicates that select the true set and no more")
    print(table.round(2).to_string())
    return table


if __name__ == "__main__":
    main()
