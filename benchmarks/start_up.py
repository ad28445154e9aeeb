"""A whole process that gets one result on 100 x 300, after a plain install, beside R's. Figures are processor time."""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks import peers
from benchmarks.timing import duration, print_header, print_row, spread

ROUNDS = 7
OURS = """
import warnings, numpy as np, pyncvreg as ncv
warnings.simplefilter("ignore", ncv.NcvregWarning)
table = np.fromfile("data").reshape(-1, 100).T
y, counts, X = table[:, 0], table[:, 1], table[:, 2:]
"""
THEIRS = """
library(ncvreg)
table <- matrix(readBin("data", "double", 1e5), 100)
y <- table[, 1]; counts <- table[, 2]; X <- table[, -(1:2)]
"""
JOBS = {
    "linear": ("ncv.ncvreg(X, y)", "ncvreg(X, y)"),
    "logistic": ("ncv.ncvreg(X, y > 0, family='binomial')", "ncvreg(X, y > 0, family = 'binomial')"),
    "Poisson": ("ncv.ncvreg(X, counts, family='poisson')", "ncvreg(X, counts, family = 'poisson')"),
    "Cox": ("ncv.ncvsurv(X, np.column_stack([np.exp(y), np.ones(100)]))", "ncvsurv(X, cbind(exp(y), 1))"),
    "CV and summary": ("print(ncv.cv_ncvreg(X, y, seed=1).summary())", "set.seed(1); print(summary(cv.ncvreg(X, y)))"),
    "demo": ("from pyncvreg._cli import main; main(['demo'])", None),
    "ssn": ("ncv.ncvreg(X, y, solver='ssn')", None),
}
NAMES = list(JOBS)


def main(names=NAMES):
    has_r = peers.installed_version(peers.ncvreg) and shutil.which("Rscript")
    with tempfile.TemporaryDirectory() as folder:
        install = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", Path(folder, "site")]
        subprocess.run([*install, Path(__file__).parents[1]], check=True)
        random = np.random.default_rng(1)
        X = random.standard_normal((100, 300))
        y = X[:, 0] + random.standard_normal(100)
        np.column_stack([y, random.poisson(np.exp(X[:, 0] / 2)), X]).T.tofile(Path(folder, "data"))

        print_header("Job", "First", "Later", "R", "Later, over R's", "Through Numba, first", "Through Numba, later")
        for name in names:
            ours, theirs = JOBS[name]
            python, cache = [sys.executable, "-c", OURS + ours], str(Path(folder, name))
            first, later, in_r = seconds(python, folder, cache), [], []
            for _ in range(ROUNDS):
                later.append(seconds(python, folder, cache))
                if has_r and theirs:
                    in_r.append(seconds(["Rscript", "-e", f"{THEIRS}invisible({{{theirs}}})"], folder, cache))
            slow_first, *slow = (seconds(python, folder, cache, loader="numba") for _ in range(4))
            over_r = spread([mine / other for mine, other in zip(later, in_r, strict=False)])
            print_row(name, duration(first), median(later), median(in_r), over_r, duration(slow_first), median(slow))


def median(times):
    return duration(statistics.median(times)) if times else ""


def seconds(command, folder, cache, loader=""):
    import resource  # Windows lacks it.

    variables = {"PYTHONPATH": str(Path(folder, "site")), "NUMBA_CACHE_DIR": cache, "PYNCVREG_LOADER": loader}
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(command, cwd=folder, env={**os.environ, **variables}, check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
