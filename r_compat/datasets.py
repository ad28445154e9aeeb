"""The data of the cases. Each set is a dict of the variables that its cases see."""

import functools
import os
from pathlib import Path

import numpy as np
import pandas as pd

import pyncvreg as ncv

SHAPES = {"tall": (120, 12, 0.3), "wide": (50, 300, 0.3), "correlated": (80, 25, 0.95)}
FAMILIES = ("gaussian", "binomial", "poisson", "cox")


class MissingData(Exception):
    pass


def data_file(name):
    """A file of real data, from the folder that PYNCVREG_DATA names."""
    path = Path(os.environ.get("PYNCVREG_DATA", ""), name)
    if "PYNCVREG_DATA" not in os.environ or not path.exists():
        raise MissingData(f"{name} is not in the folder that PYNCVREG_DATA names")
    return path


@functools.cache
def load(name):
    family, _, shape = name.partition("-")
    return simulate(family, *SHAPES[shape]) if family in FAMILIES else NAMED[name]()


def simulate(family, n, p, correlation, seed=1):
    # NumPy never changes RandomState's stream, which the recorded outputs depend on.
    random = np.random.RandomState(seed)
    Z = random.standard_normal((n, p))
    for j in range(1, p):
        Z[:, j] = correlation * Z[:, j - 1] + np.sqrt(1 - correlation**2) * Z[:, j]
    eta = Z[:, [0, 3, 6, 9]] @ [1.0, -0.8, 0.6, 0.4]
    X = Z * np.exp(random.standard_normal(p)) + 3 * random.standard_normal(p)
    if family == "cox":
        event, censoring = random.exponential(np.exp(-eta)), random.exponential(3, n)
        y = np.column_stack([np.minimum(event, censoring), event <= censoring])
    elif family == "poisson":
        y = random.poisson(np.exp(eta / 2))
    else:
        y = eta + random.standard_normal(n) if family == "gaussian" else eta > random.logistic(size=n)
    return {"X": X, "y": y.astype(float), "w": random.uniform(0.2, 3, n), "o": random.standard_normal(n) / 2}


def mixed_frame():
    random, n = np.random.RandomState(2), 90
    X = pd.DataFrame(
        {
            "dose": random.standard_normal(n),
            "smoker": random.uniform(size=n) > 0.5,
            "site": random.choice(["liver", "lung", "skin"], n),
            "arm": pd.Categorical(random.choice(["placebo", "low", "high"], n), ["placebo", "low", "high", "unused"]),
            "stage": pd.Categorical(random.choice(list("abcde"), n), ordered=True),
            "age": random.randint(20, 80, n),
        }
    )
    return {"X": X, "y": (X.dose + X.smoker + (X.site == "lung") + random.standard_normal(n)).to_numpy()}


def study(n=80, seed=4):
    """A table to fit, and new rows that reach further."""
    random = np.random.RandomState(seed)

    def rows(n, spread):
        a, time = spread * random.standard_normal(n), random.exponential(size=n)
        return pd.DataFrame(
            {
                "y": a + random.standard_normal(n),
                "a": a,
                "b": np.exp(spread * random.standard_normal(n) / 2),
                "c": spread * random.standard_normal(n),
                "site": random.choice(["liver", "lung", "Skin"], n),
                "arm": pd.Categorical(random.choice(["placebo", "low"], n), ["placebo", "low", "unused"]),
                "stage": pd.Categorical(random.choice(["I", "II", "III", "IV"], n), ["I", "II", "III", "IV"], True),
                "smoker": random.uniform(size=n) > 0.5,
                "count": random.poisson(2, n),
                "dose.mg": random.uniform(size=n),
                "HLA-A": random.standard_normal(n),
                "entry": time * random.uniform(0, 0.5, n),
                "time": time,
                "status": (a > random.logistic(size=n) - 1).astype(int),
            }
        )

    return {"fitted": rows(n, 1), "new": rows(12, 2.5)}


def separable():
    random = np.random.RandomState(3)
    X = random.standard_normal((200, 20))
    return {"X": X, "y": (6 * X[:, 0] + 4 * X[:, 1] > random.logistic(size=200)).astype(float)}


def sorted_and_centered(X, y):
    """R's Cox curves and cross-validation are right only for data in this form."""
    order = np.argsort(y[:, 0], kind="stable")
    return {"X": X[order] - X.mean(axis=0), "y": y[order]}


def from_file(name, **options):
    data = ncv.read_data(data_file(name), **options)
    return {"X": np.asarray(data.X, dtype=float), "y": np.asarray(data.y, dtype=float)}


def bundled(name):
    data = ncv.load_dataset(name)
    y = data.y.cat.codes if hasattr(data.y, "cat") else data.y
    return {"X": data.X.to_numpy(float), "y": y.to_numpy(float)}


def beer():
    return from_file(
        "beer.exprs.rda", transpose=True, response_file=data_file("beer.survival.rda"), response=["os", "status"]
    )


NAMED = {
    "nothing": dict,
    "frame": mixed_frame,
    "study": study,
    "separable": separable,
    "sorted-cox": lambda: sorted_and_centered(load("cox-tall")["X"], load("cox-tall")["y"]),
    "Lung": lambda: bundled("Lung"),
    "sorted-Lung": lambda: sorted_and_centered(**bundled("Lung")),
    "BreastCancer": lambda: bundled("BreastCancer"),
    "Prostate": lambda: from_file("Prostate.rda"),
    "Heart": lambda: from_file("Heart.rda"),
    "rat": lambda: from_file("rat.rda"),
    "riboflavin": lambda: from_file("riboflavin.RData"),
    "leukemia": lambda: from_file("leukemia.train.rda", response="V7130"),
    "beer": beer,
}
