"""One fit of large tall data, on one thread and on two."""

import functools

import numpy as np

import pyncvreg as ncv
from benchmarks import workloads
from benchmarks.timing import DRAWS, best_seconds, duration, print_header, print_row, ratios, spread

CASES = {
    "linear": lambda rng: workloads.linear(rng, workloads.autoregressive(rng, 200_000, 200), 20, 0.2, 1),
    "square": workloads.SECOND_SET["square"],
    "logistic": lambda rng: workloads.logistic(rng, workloads.autoregressive(rng, 50_000, 100), 10, 0.5),
}
NAMES = list(CASES)


def main(names=NAMES, draws=DRAWS):
    print_header("Case", "n x p", "One thread", "Two threads", "Gain")
    for name in names:
        seconds = []
        for seed in range(1, draws + 1):
            X, y, family = CASES[name](np.random.default_rng(seed))
            options = {"family": family, "progress": False, "warn": False, **workloads.OPTIONS.get(name, {})}
            calls = {threads: functools.partial(ncv.ncvreg, X, y, n_jobs=threads, **options) for threads in (1, 2)}
            seconds.append(best_seconds(calls, rounds=2))
        times = (duration(np.median([each[threads] for each in seconds])) for threads in (1, 2))
        print_row(name, "{:,} x {:,}".format(*X.shape), *times, spread(ratios(seconds, 1, 2)))
