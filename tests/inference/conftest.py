import matplotlib.pyplot as plt
import pytest

import pyncvreg as ncv
from r_compat.datasets import load


@pytest.fixture
def fit_of():
    """Fit a family's simulated data, or the X and y given. Cox ties are Breslow's unless stated."""

    def fit(family, X=None, y=None, **options):
        data = load(f"{family}-tall")
        X, y = data["X"] if X is None else X, data["y"] if y is None else y
        if "lambda_" not in options:
            options = {"nlambda": 30, "lambda_min": 0.02, **options}
        if family == "cox":
            return ncv.ncvsurv(X, y, **{"ties": "breslow", **options})
        return ncv.ncvreg(X, y, family=family, **options)

    return fit


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")
