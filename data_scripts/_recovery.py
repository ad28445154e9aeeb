"""How well a method recovers known coefficients, by the measures of Shi et al. and of Li, Liu and Yu."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits
from tqdm import trange

import pyncvreg as ncv
from pyncvreg._selection.criteria import size_limit

from ._report import Stopwatch

Method = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""From X and y to the chosen slopes."""
Draw = Callable[[np.random.Generator], tuple[np.ndarray, np.ndarray, np.ndarray]]


class Recovery(NamedTuple):
    seconds: float
    size: float
    correct: float
    """The percentage of runs in which exactly the true variables were chosen."""
    largest_error: float
    relative_error: float


def path_method(criterion: str, **options: Any) -> Method:
    """Follow the path until it passes n / log(p) variables, and choose by the criterion."""

    def method(X: np.ndarray, y: np.ndarray) -> np.ndarray:
        # Unsafeguarded steps need not converge; the tables are there to show what comes of that.
        fit = ncv.ncvreg(X, y, dfmax=size_limit(*X.shape), convex=False, warn=False, n_jobs=1, **options)
        return fit.predict(type="coefficients", which=fit.select(criterion)).to_numpy()[1:]

    return method


def compare(draw: Draw, methods: Mapping[Any, Method], runs: int, label: str) -> dict[Any, Recovery]:
    """Each method's averages over the same data sets."""
    scores: dict[Any, list[Recovery]] = {name: [] for name in methods}
    with threadpool_limits(1):
        for run in trange(runs, desc=label, leave=False, disable=None):
            X, y, truth = draw(np.random.default_rng(run))
            for name, method in methods.items():
                if run == 0:
                    method(X, y)  # loads or compiles the kernels
                with Stopwatch() as watch:
                    slopes = method(X, y)
                scores[name].append(score(slopes, truth, watch.seconds))
    return {name: Recovery(*np.mean(each, axis=0)) for name, each in scores.items()}


def score(slopes: np.ndarray, truth: np.ndarray, seconds: float) -> Recovery:
    return Recovery(
        seconds=seconds,
        size=np.count_nonzero(slopes),
        correct=100.0 * np.array_equal(slopes != 0, truth != 0),
        largest_error=np.abs(slopes - truth).max(),
        relative_error=float(np.linalg.norm(slopes - truth) / np.linalg.norm(truth)),
    )
