"""Measure what holds for the rows that `cv.table()` shows, which are the terms that cross-validation selected.

python -m data_scripts.selected_terms [--replicates N]
"""

import argparse
import contextlib
import itertools
import warnings
from functools import partial

import numpy as np
import pandas as pd
from numpy.random import Generator

import pyncvreg as ncv

SHAPES = {"tall": (400, 20), "wide": (200, 1000)}
EFFECT = {"gaussian": 0.4, "binomial": 0.9, "poisson": 0.3, "cox": 0.5}
SIGNALS, CUTOFF = 5, 0.2


def respond(random: Generator, family: str, eta: np.ndarray) -> np.ndarray:
    if family == "cox":
        event, censoring = random.exponential(np.exp(-eta)), random.exponential(4, len(eta))
        return np.column_stack([np.minimum(event, censoring), event <= censoring])
    if family == "poisson":
        return random.poisson(np.exp(eta))
    return eta + random.standard_normal(len(eta)) if family == "gaussian" else eta > random.logistic(size=len(eta))


def slopes(family: str, shape: str) -> pd.Series:
    """The tall data's effects are halved, so that they too can be missed."""
    values = np.zeros(SHAPES[shape][1])
    values[:SIGNALS] = EFFECT[family] / (2 if shape == "tall" else 1)
    return pd.Series(values, [f"V{j + 1}" for j in range(len(values))])


def cross_validate(X: np.ndarray, y: np.ndarray, family: str, **options: object) -> ncv.CVFit:
    call = ncv.cv_ncvsurv if family == "cox" else partial(ncv.cv_ncvreg, family=family)
    return call(X, y, seed=1, convex=False, n_jobs=1, **options)


def covers(table: pd.DataFrame, truth: pd.Series) -> pd.Series:
    truth = np.exp(truth[table.index]) if table.attrs["ratio"] else truth[table.index]
    return ((table["lower"] <= truth) & (truth <= table["upper"])).astype(float)


def selected_rows(random: Generator, shape: str, family: str, penalty: str) -> pd.DataFrame:
    """The rows of one table: whether each is a real effect, its rate, and whether each kind of limits covers it."""
    truth, X = slopes(family, shape), random.standard_normal(SHAPES[shape])
    cv = cross_validate(X, respond(random, family, X @ truth.to_numpy()), family, penalty=penalty)
    table = cv.table()
    rows = {"real": truth[table.index] != 0, "mfdr": table["mfdr"], "default": covers(table, truth)}
    rows["classical"] = covers(cv.table(posterior=False), truth)
    new = pd.DataFrame(random.standard_normal(SHAPES[shape]), columns=truth.index)
    y = respond(random, family, (new @ truth).to_numpy())
    refit = ncv.ncvsurv if family == "cox" else partial(ncv.ncvreg, family=family)
    # There is no refit if no term was selected, or so many that they separate the new outcomes.
    with contextlib.suppress(ValueError):
        rows["new rows"] = covers(refit(new[table.index], y, lambda_=0).table(0), truth)
    return pd.DataFrame(rows)


def after_selection(replicates: int) -> pd.DataFrame:
    found = {}
    for seed, setting in enumerate(itertools.product(SHAPES, EFFECT, ("MCP", "lasso"))):
        random = np.random.default_rng(seed)
        rows = pd.concat([selected_rows(random, *setting) for _ in range(replicates)])
        real, listed = rows[rows["real"]], rows[rows["mfdr"] < CUTOFF]
        found[setting] = {
            "rows": len(rows) / replicates,
            "default": rows["default"].mean(),
            "default, real": real["default"].mean(),
            "classical": rows["classical"].mean(),
            "classical, real": real["classical"].mean(),
            "new rows": rows["new rows"].mean(),
            "noise claimed": listed["mfdr"].mean(),
            "noise found": 1 - listed["real"].mean(),
        }
    return pd.DataFrame(found).T.rename_axis(["shape", "family", "penalty"])


def dependent_rows(random: Generator, fault: str, family: str) -> pd.DataFrame:
    """As `selected_rows`, for tall data, with and without the correction."""
    (n, p), truth = SHAPES["tall"], slopes(family, "tall")
    if fault == "groups":
        patient = np.arange(n * 4) // 4
        X = random.standard_normal((n, p))
        X, y = X[patient], respond(random, family, X @ truth.to_numpy())[patient]
        ties = {"ties": "breslow"} if family == "cox" else {}
        cv = cross_validate(X, y, family, groups=patient, **ties)
        tables = [cross_validate(X, y, family, fold=cv.fold, **ties).table(), cv.table()]
    else:
        X = random.standard_normal((n, p))
        means = 5 * np.exp(X @ truth.to_numpy())
        cv = cross_validate(X, random.poisson(random.gamma(means / 9, 9)), family)
        tables = [cv.table(overdispersion=False), cv.table()]
    columns = {"real": truth[tables[0].index] != 0}
    for name, table in zip(("plain", "corrected"), tables, strict=True):
        columns |= {name: covers(table, truth), f"{name} mfdr": table["mfdr"]}
    return pd.DataFrame(columns)


def corrections(replicates: int) -> pd.DataFrame:
    found = {}
    for seed, setting in enumerate([("overdispersion", "poisson"), *(("groups", family) for family in EFFECT)]):
        random = np.random.default_rng(seed)
        rows = pd.concat([dependent_rows(random, *setting) for _ in range(replicates)])
        found[setting] = {}
        for name in ("plain", "corrected"):
            noise = 1 - rows["real"][rows[f"{name} mfdr"] < CUTOFF].mean()
            found[setting] |= {name: rows[name].mean(), f"{name} noise": noise}
    return pd.DataFrame(found).T.rename_axis(["fault", "family"])


def main(arguments: list[str] | None = None) -> tuple[pd.DataFrame, pd.DataFrame]:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--replicates", type=int, default=200)
    replicates = parser.parse_args(arguments).replicates
    with warnings.catch_warnings(action="ignore", category=ncv.NcvregWarning):
        results = after_selection(replicates), corrections(replicates)
    print(f"The share of the rows shown that 95% limits cover, and the noise among those with mfdr below {CUTOFF}")
    print(*(each.round(2).to_string() for each in results), sep="\n\n")
    return results


if __name__ == "__main__":
    main()
