"""Measure the time and memory of inference on a tall and a wide X.

python -m data_scripts.inference_scale
"""

import functools
import time
import tracemalloc
from collections.abc import Callable

import numpy as np
from threadpoolctl import threadpool_limits

import pyncvreg as ncv


def simulate_fit(random: np.random.Generator, X: np.ndarray, family: str) -> ncv.Fit:
    eta, n = X[:, :10] @ np.resize([0.5, -0.5], 10), len(X)
    options = {"penalty": "lasso", "nlambda": 20, "lambda_min": 0.2}
    if family == "cox":
        y = np.column_stack([random.exponential(np.exp(-eta)), np.ones(n)])
        return ncv.ncvsurv(X, y, ties="efron", **options)
    y = eta + random.standard_normal(n) if family == "gaussian" else eta > random.logistic(size=n)
    return ncv.ncvreg(X, y, family=family, **options)


def measure(call: Callable[[], object]) -> str:
    """The processor time of a second call, and the most memory that a third allocates."""
    call()
    start = time.process_time()
    call()
    seconds = time.process_time() - start
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{seconds:.2f} s, {peak / 1e6:.0f} MB"


def main() -> None:
    random = np.random.default_rng(0)
    for shape in ((200_000, 100), (500, 20_000)):
        X = random.standard_normal(shape)
        for family in ("gaussian", "binomial", "cox"):
            fit = simulate_fit(random, X, family)
            calls = {"summary": fit.summary, "intervals": functools.partial(ncv.intervals, fit)}
            figures = [f"{name} {measure(functools.partial(call, which=-1))}" for name, call in calls.items()]
            selected = fit.predict(type="nvars", which=-1)
            print(f"{shape} ({X.nbytes / 1e6:.0f} MB), {family}, {selected} selected: {'; '.join(figures)}")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
