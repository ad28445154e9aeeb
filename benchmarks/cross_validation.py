"""Seeded 10-fold cross-validation beside R's, which has one thread."""

import pyncvreg as ncv
from benchmarks import peers, workloads
from benchmarks.timing import best_seconds, duration, print_header, print_row, ratio
from r_compat.datasets import MissingData

NAMES = ["wide", "rat"]


def main(names=NAMES):
    print_header("Workload", "Threads", "pyncvreg", "ncvreg", "lambda_min", "R's", "Nonzero")
    for name in names:
        try:
            compare(name, *workloads.load(name)[:2])
        except MissingData as missing:
            print(f"Skipped {name}: {missing}")


def compare(name, X, y):
    results = {}

    def ours(threads):
        return lambda: results.update({threads: ncv.cv_ncvreg(X, y, seed=1, n_jobs=threads, progress=False)})

    calls = {threads: ours(threads) for threads in (1, 2)}
    calls[1]()
    if peers.installed_version(peers.ncvreg):
        in_r = peers.in_r("set.seed(1); cv.ncvreg(X, y)$lambda.min", "ncvreg", X=X, y=y)
        calls["R"] = lambda: results.update(R=in_r()[0])
    seconds = best_seconds(calls)
    for threads in (1, 2):
        cv = results[threads]
        speedup, chosen = (ratio(seconds["R"] / seconds[threads]), f"{results['R']:.7g}") if "R" in calls else ("", "")
        size = cv.predict(type="nvars")
        print_row(name, threads, duration(seconds[threads]), speedup, f"{cv.lambda_min:.7g}", chosen, size)
