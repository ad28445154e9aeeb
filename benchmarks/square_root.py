"""The square-root lasso beside skglm's SqrtLasso, at equal KKT residual. Run `python -m benchmarks.square_root`.

Both solve the same problem, on one thread, after a first run that compiles. pyncvreg is timed from the raw data.
skglm is given columns and a response that are already standardized, and the loosest of its tolerances that reaches
the residual asked of pyncvreg. One NumPy function measures both residuals. Times are median processor times.
"""

import argparse
import statistics
import time
from collections.abc import Callable, Sequence

import numpy as np
from skglm.experimental import SqrtLasso
from threadpoolctl import threadpool_limits

import pyncvreg as ncv
from benchmarks import workloads
from benchmarks.timing import print_header, print_machine, print_row
from r_compat.datasets import MissingData

TARGET = 1e-6
TOLERANCES = [10 ** (-k / 2) for k in range(4, 21)]
# Each workload's multiples of the pivotal lambda, and its number of timed runs. The paper's saturates at a quarter.
CASES = {"paper": ((1, 0.5), 101), "housing7": ((1, 0.5, 0.25), 5)}


def relative_kkt(Z: np.ndarray, target: np.ndarray, coefficients: np.ndarray, lambda_: float) -> float:
    residual = target - Z @ coefficients
    scores = Z.T @ residual / np.sqrt(len(Z) * (residual @ residual))
    stepped = coefficients + scores
    moves = np.sign(stepped) * np.maximum(np.abs(stepped) - lambda_, 0) - coefficients
    return float(np.linalg.norm(moves) / (1 + np.linalg.norm(coefficients) + np.linalg.norm(scores)))


def median_seconds(functions: Sequence[Callable[[], object]], repeats: int) -> list[float]:
    """The runs alternate, so that a change in the machine's load falls on all alike."""
    seconds: list[list[float]] = [[] for _ in functions]
    for _ in range(repeats):
        for function, record in zip(functions, seconds, strict=True):
            start = time.process_time()
            function()
            record.append(time.process_time() - start)
    return [statistics.median(record) for record in seconds]


def compare(X: np.ndarray, y: np.ndarray, Z: np.ndarray, scale: np.ndarray, lambda_: float, repeats: int) -> list[str]:
    target = (y - y.mean()) / y.std()

    def ours() -> ncv.Fit:
        return ncv.ncvreg(X, y, family="sqrt", penalty="lasso", lambda_=lambda_, n_jobs=1, progress=False)

    def theirs() -> SqrtLasso:
        return SqrtLasso(alpha=lambda_ * np.sqrt(len(y)), tol=tolerance, fit_intercept=False).fit(Z, target)

    coefficients = ours().beta[1:, 0] * scale / y.std()
    our_residual = relative_kkt(Z, target, coefficients, lambda_)
    for tolerance in TOLERANCES:  # noqa: B007
        if (their_residual := relative_kkt(Z, target, theirs().coef_, lambda_)) <= TARGET:
            break
    our_time, their_time = median_seconds((ours, theirs), repeats)
    return [
        str(np.count_nonzero(coefficients)),
        *(f"{1000 * our_time:.1f}", f"{our_residual:.0e}"),
        *(f"{1000 * their_time:.1f}", f"{their_residual:.0e}"),
        f"{their_time / our_time:.1f}x",
    ]


def run(name: str) -> None:
    X, y, _ = workloads.housing7() if name == "housing7" else workloads.simulated(name)
    scale = X.std(axis=0)
    Z = np.asfortranarray(X - X.mean(axis=0))
    Z /= np.where(scale > 0, scale, 1)
    pivotal = ncv.ncvreg(X, y, family="sqrt", penalty="lasso", lambda_="pivotal").lambda_[0]
    multiples, repeats = CASES[name]
    for multiple in multiples:
        print_row(name, multiple, *compare(X, y, Z, scale, multiple * pivotal, repeats))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=CASES, help="one workload")
    only = parser.parse_args().only
    print_machine()
    print_header("Workload", "lambda / pivotal", "Nonzero", "pyncvreg, ms", "KKT", "skglm, ms", "KKT", "Speedup")
    with threadpool_limits(1):
        for name in [only] if only else CASES:
            try:
                run(name)
            except MissingData as missing:
                print(f"Skipped {name}: {missing}")


if __name__ == "__main__":
    main()
