"""What cannot fit in memory is refused before it is tried."""

import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import pyncvreg as ncv
from pyncvreg._running import memory
from tests.simulated import problem


def test_a_request_beyond_any_machine():
    if memory.memory_limit() == np.inf:
        pytest.skip("this system does not tell its memory")
    with pytest.raises(MemoryError, match=r"1,000,000,000,000 lambdas on 80 x 6 would need [\d,.]+ GB.*Use fewer"):
        ncv.ncvreg(*problem(), nlambda=10**12)


@pytest.fixture
def small_machine(monkeypatch):
    monkeypatch.setattr(memory, "memory_limit", lambda: 3e8)


@pytest.mark.usefixtures("small_machine")
def test_dense_results_of_a_sparse_fit():
    X, y = problem(n=300)
    X = scipy.sparse.hstack([scipy.sparse.csc_array(X), scipy.sparse.eye_array(300, 200_000)], format="csc")
    path = ncv.ncvreg(X, y, nlambda=250, lambda_min=0.5)
    assert path.coef(which=-1).shape == (200_007,)
    with pytest.raises(MemoryError, match=r"Every coefficient at every lambda would need 0.4 GB.*has 0.3 GB"):
        path.coef()


@pytest.mark.usefixtures("small_machine")
def test_results_with_a_value_for_each_row_and_lambda():
    X, y = problem(n=50_000, p=2)
    path = ncv.ncvreg(X, y, nlambda=1000)
    attempts = {
        "predictions": lambda: path.predict(X),
        "linear predictors": lambda: path.linear_predictors,
        "residuals": path.residuals,
        "held-out predictions": lambda: ncv.cv_ncvreg(X, y, nlambda=1000),
    }
    for what, attempt in attempts.items():
        with pytest.raises(MemoryError, match=f"The {what} would need"):
            attempt()


@pytest.mark.usefixtures("small_machine")
def test_many_survival_curves_at_many_times():
    X, y = problem("cox", n=7000, p=2)
    curves = ncv.ncvsurv(X, y, nlambda=2).predict(X, type="survival", which=1)
    assert curves(1.0).shape == (7000,)
    with pytest.raises(MemoryError, match="7,000 curves at 7,000 times would need"):
        curves(curves.time)


@pytest.mark.usefixtures("small_machine")
def test_expanding_an_identifier():
    frame = pd.DataFrame({"id": pd.Categorical(np.arange(7000))})
    with pytest.raises(MemoryError, match="Drop any identifier column"):
        ncv.ncvreg(frame, np.arange(7000))
