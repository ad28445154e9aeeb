"""A new process that fits one model, with an empty cache and then a full one, beside the least that Numba allows."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.timing import best_seconds, duration, print_header, print_row, ratio

FLOOR = """
import numba
@numba.njit(cache=True)
def double(x):
    return 2 * x
double(1.0)
"""
FIT = """
import numpy as np, pyncvreg as ncv
random = np.random.default_rng(1)
X = random.standard_normal((100, {columns}))
y = X[:, 0] + random.standard_normal(100)
ncv.{call}, warn=False)
"""
MODELS = {
    "linear, tall": (10, "ncvreg(X, y"),
    "linear, wide": (300, "ncvreg(X, y"),
    "logistic": (300, "ncvreg(X, y > 0, family='binomial'"),
    "Cox": (300, "ncvsurv(X, np.column_stack([np.exp(y), np.ones(100)])"),
    "ssn, wide": (300, "ncvreg(X, y, solver='ssn'"),
    "pmm, wide": (300, "ncvreg(X, y, solver='pmm'"),
    "square root": (300, "ncvreg(X, y, family='sqrt', lambda_='pivotal'"),
}
NAMES = list(MODELS)


def main(names=NAMES):
    print_header("Model", "First ever", "Later", "Numba alone", "Ratio")
    for name in names:
        columns, call = MODELS[name]
        with tempfile.TemporaryDirectory() as folder:
            fit, floor = process(folder, "fit", FIT.format(columns=columns, call=call)), process(folder, "floor", FLOOR)
            floor()
            start = time.perf_counter()
            fit()
            first = time.perf_counter() - start
            later, least = best_seconds({"fit": fit, "floor": floor}, rounds=5).values()
        print_row(name, duration(first), duration(later), duration(least), ratio(later / least))


def process(folder, name, code):
    script = Path(folder, f"{name}.py")
    script.write_text(code)
    # Without bytecode, as an installed package has, the comparison would be of Python's compiler.
    environment = {**os.environ, "NUMBA_CACHE_DIR": folder, "PYTHONDONTWRITEBYTECODE": ""}
    return lambda: subprocess.run([sys.executable, script], env=environment, check=True)
