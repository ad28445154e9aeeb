"""Fits for comparing the ways of running kernels: python -m tests.compile.interpreted FILE [few]"""

import pickle
import sys
from pathlib import Path

import numpy as np
import scipy.sparse

import pyncvreg as ncv
from tests.simulated import FAMILY_SOLVER_PAIRS, cross_validate, fit, problem

OPTIONS = {"nlambda": 4, "lambda_min": 0.5, "max_iter": 60, "warn": False}
STORAGE = {
    "by row": np.ascontiguousarray,
    "by column": np.asfortranarray,
    "float32": lambda X: X.astype(np.float32),
    "int8 by row": lambda X: X.astype(np.int8, order="C"),
    "int8 by column": lambda X: X.astype(np.int8, order="F"),
    "uint64": lambda X: (X + 100).astype(np.uint64),
    "sparse": lambda X: scipy.sparse.csc_array(X * (X > 0)),
}


def results():
    found = {}
    for family, solver in [*FAMILY_SOLVER_PAIRS, ("sqrt", "ppdna")]:
        for p, storage in [(5, "by row"), (260, "by column"), (30, "sparse")]:
            X, y = problem("gaussian" if family == "sqrt" else family, 27, p)
            found[family, solver, storage] = fit(STORAGE[storage](X), y, family, solver, **OPTIONS).beta
    X, y = problem("gaussian", 27, 600)
    for storage, store in STORAGE.items():
        found[storage] = fit(store(X), y, **OPTIONS).beta
    for storage in ("by row", "sparse"):
        X, y = problem("gaussian", 27, 12)
        found["groups", storage] = fit(STORAGE[storage](X), y, column_groups=np.arange(12) // 6, **OPTIONS).beta
    found["classes"] = fit(X, np.digitize(y, [1, 3]), "multinomial", **OPTIONS).beta
    found["auc"] = ncv.auc(cross_validate(*problem("cox", 40, 4), "cox", seed=1, nfolds=2, **OPTIONS))
    X, y = problem("binomial", 27, 3)
    found["overflow"] = fit(X, y, "binomial", offset=np.where(y, 900.0, -900.0) * (X[:, 0] > X[0, 0]), **OPTIONS).beta
    return found


def few_results():
    return {family: fit(*problem(family, 27, 260), family, **OPTIONS).beta for family in ("gaussian", "binomial")}


if __name__ == "__main__":
    Path(sys.argv[1]).write_bytes(pickle.dumps(few_results() if sys.argv[2:] else results()))
