"""Check by simulation that mFDR bounds the rate of noise features along a path.

python -m data_scripts.inference_simulation [--quick]
"""

import argparse
import itertools

import numpy as np
import pandas as pd
from numpy.random import Generator

import pyncvreg as ncv

from .selected_terms import respond

MODELS = ("gaussian", "binomial", "poisson", "poisson, overdispersion=True", "cox")
EFFECT = {"gaussian": 0.25, "binomial": 0.6, "poisson": 0.2, "cox": 0.3}
ROWS, SIGNALS = 300, 10
TARGET_MFDR, LOCAL_CUTOFF = 0.1, 0.2


def autoregressive(random: Generator, columns: int, correlation: float) -> np.ndarray:
    X = random.standard_normal((ROWS, columns))
    for j in range(1, columns):
        X[:, j] = correlation * X[:, j - 1] + np.sqrt(1 - correlation**2) * X[:, j]
    return X


def selection_study(random: Generator, model: str, penalty: str, correlation: float) -> dict[str, float]:
    """Ten signals among 300 features. The other features are independent of them, and so of y."""
    family, _, option = model.partition(", ")
    X = np.hstack([autoregressive(random, SIGNALS, 0), autoregressive(random, 300 - SIGNALS, correlation)])
    y = respond(random, family, X[:, :SIGNALS] @ np.resize([EFFECT[family], -EFFECT[family]], SIGNALS))
    options = {"penalty": penalty, "lambda_min": 0.2, "nlambda": 50, "convex": False, "dfmax": 60, "warn": False}
    fit = ncv.ncvsurv(X, y, **options) if family == "cox" else ncv.ncvreg(X, y, family=family, **options)
    rates = ncv.mfdr(fit, overdispersion=bool(option))
    position = int(np.flatnonzero(rates["mFDR"] <= TARGET_MFDR)[-1])
    selected = fit.coef(which=position).to_numpy()[-X.shape[1] :] != 0
    counts = {"selected": selected.sum(), "noise": selected[SIGNALS:].sum()}
    for method in ("kernel", "ashr"):
        local = ncv.local_mfdr(fit, which=position, method=method, overdispersion=bool(option))["mfdr"].to_numpy()
        listed = local <= LOCAL_CUTOFF
        counts[f"{method} listed"], counts[f"{method} noise"] = listed.sum(), listed[SIGNALS:].sum()
        counts[f"{method} expected"] = local[listed].sum()
    return counts


def noise_rates(replicates: int) -> pd.DataFrame:
    """The shares of noise features, pooled over the replicates."""
    rows = {}
    settings = itertools.product(MODELS, ("lasso", "MCP"), (0.0, 0.8))
    for seed, setting in enumerate(settings):
        random = np.random.default_rng(seed)
        total = pd.DataFrame([selection_study(random, *setting) for _ in range(replicates)]).sum()
        rows[setting] = {"selected": total["selected"] / replicates, "noise share": total["noise"] / total["selected"]}
        for method, kind in itertools.product(("kernel", "ashr"), ("expected", "noise")):
            rows[setting][f"{method} {kind}"] = total[f"{method} {kind}"] / total[f"{method} listed"]
    return pd.DataFrame(rows).T.rename_axis(["model", "penalty", "correlation"])


def main(arguments: list[str] | None = None) -> pd.DataFrame:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--quick", action="store_true", help="4 replicates of each setting instead of 200")
    replicates = 4 if parser.parse_args(arguments).quick else 200
    rates = noise_rates(replicates)
    print(f"Selection at mFDR <= {TARGET_MFDR}, and at local mfdr <= {LOCAL_CUTOFF}; {replicates} replicates")
    print(rates.round(3).to_string())
    return rates


if __name__ == "__main__":
    main()
