"""Follow each remedy that a cross-validation's warnings give, and measure the deviance on rows that were held out.

python -m data_scripts.remedies [--replicates N]
"""

import argparse
import ast
import re
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from numpy.random import Generator
from sklearn import datasets

from .selected_terms import cross_validate, respond

Data = tuple[np.ndarray, np.ndarray, np.ndarray]
"""X, y, and which rows are fitted."""

_ADVISED = re.compile(r'\b(penalty|alpha|lambda_min|solver)=("\w+"|[\d.e-]*\d)|Raise (max_iter)')


def real(loader: Callable[..., tuple[np.ndarray, np.ndarray]], random: Generator) -> Data:
    X, y = loader(return_X_y=True)
    return X, y, random.random(len(y)) < 0.7


def simulated(family: str, n: int, p: int, slopes: list[float], random: Generator) -> Data:
    X = random.standard_normal((n + 1000, p))
    return X, respond(random, family, X[:, : len(slopes)] @ slopes), np.arange(len(X)) < n


def body_measurements(random: Generator) -> Data:
    """Five lengths that all grow with an animal's size. The sexes differ in shape."""
    sex = random.random(1140) < 0.5
    shape = 1 + 0.02 * random.standard_normal((1140, 5)) + np.outer(sex, [0, 0.09, -0.02, 0, 0])
    return random.normal(1, 0.2, (1140, 1)) * shape, sex, np.arange(1140) < 140


PROBLEMS = {
    "wine": ("multinomial", partial(real, datasets.load_wine)),
    "iris": ("multinomial", partial(real, datasets.load_iris)),
    "breast cancer": ("binomial", partial(real, datasets.load_breast_cancer)),
    "logistic, 140 x 5, collinear": ("binomial", body_measurements),
    "logistic, 60 x 300": ("binomial", partial(simulated, "binomial", 60, 300, [1.5] * 5)),
    "Cox, 60 x 300": ("cox", partial(simulated, "cox", 60, 300, [0.7] * 5)),
    "Poisson, 60 x 300": ("poisson", partial(simulated, "poisson", 60, 300, [0.4] * 5)),
    "linear, 100 x 500": ("gaussian", partial(simulated, "gaussian", 100, 500, [50, 40, 30, 2, 2])),
}


def remedies(message: str) -> list[dict[str, object]]:
    """In the order of the message."""
    found = _ADVISED.findall(message)
    return [{"max_iter": 100_000} if more else {name: ast.literal_eval(value)} for name, value, more in found]


def follow(family: str, X: np.ndarray, y: np.ndarray, fitted: np.ndarray) -> dict[str, float]:
    """The test deviance of the default, and with each remedy. It is empty if there is no warning."""

    def test_deviance(**options: object) -> float:
        return cross_validate(X[fitted], y[fitted], family, nfolds=5, **options).score(X[~fitted], y[~fitted])

    with warnings.catch_warnings(record=True, action="always") as caught:
        errors = {"default": test_deviance()}
    advised = [each for warning in caught for each in remedies(str(warning.message))]
    for options in advised:
        if (name := next(iter(options))) not in errors:
            errors[name] = test_deviance(**options, warn=False)
    return errors | {"first": errors[next(iter(advised[0]))]} if advised else {}


def main(arguments: list[str] | None = None) -> pd.DataFrame:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--replicates", type=int, default=20)
    replicates, rows = parser.parse_args(arguments).replicates, {}
    for name, (family, draw) in PROBLEMS.items():
        errors = pd.DataFrame([follow(family, *draw(np.random.default_rng(seed))) for seed in range(replicates)])
        warned = errors.dropna(how="all")
        ratios = warned.div(warned["default"], axis=0).drop(columns="default")
        rows[name] = {"warned": len(warned), **ratios.median(), "first, mean": ratios["first"].mean()}
        rows[name] |= {"first, best": ratios["first"].min(), "first, worst": ratios["first"].max()}
    table = pd.DataFrame(rows).T
    print(f"The test deviance over the default's: the median of the draws that were warned, among {replicates}")
    print(table.round(2).to_string())
    return table


if __name__ == "__main__":
    main()
