import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import pyncvreg as ncv
from tests.simulated import TIGHT, assert_close, problem

X, Y = problem()


def test_it_has_no_intercept_and_does_not_standardize():
    direct = ncv.ncvfit(X, Y, lambda_=0.3, penalty="lasso", **TIGHT)
    scores, chosen = X.T @ direct.resid / len(Y), direct.beta != 0
    assert_close(direct.resid, Y - X @ direct.beta)
    assert_close(scores[chosen], 0.3 * np.sign(direct.beta[chosen]), 1e-8)
    assert np.abs(scores[~chosen]).max() < 0.3


def test_starting_at_the_solution_takes_one_sweep():
    solution = ncv.ncvfit(X, Y, lambda_=0.1, **TIGHT)
    again = ncv.ncvfit(X, Y, lambda_=0.1, init=solution.beta, r=solution.resid, xtx=(X**2).mean(axis=0))
    assert (again.iter, again.converged) == (1, True)
    assert_close(again.beta, solution.beta)
    assert repr(again).startswith("MCP-penalized least squares at lambda=0.1: ")


def test_init_decides_the_local_minimum_and_is_matched_by_name():
    twins = pd.DataFrame({"a": X[:, 0], "b": X[:, 0] + 0.01 * X[:, 1]})
    for chosen, other in ("ab", "ba"):
        beta = ncv.ncvfit(twins, 3 * X[:, 0], lambda_=0.2, init=pd.Series({chosen: 3, other: 0})).beta
        assert list(twins.columns[beta != 0]) == [chosen]


def test_columns_that_cannot_enter_lose_their_starting_value():
    given = np.column_stack([X, np.zeros(80)])
    direct = ncv.ncvfit(given, Y, lambda_=0.1, init=np.ones(7), penalty_factor={"V1": np.inf})
    assert direct.beta[[0, 6]].tolist() == [0, 0]


def test_sparse_input():
    dense, sparse = (ncv.ncvfit(each, Y, lambda_=0.1, init=np.ones(6)) for each in (X, scipy.sparse.csr_array(X)))
    assert_close(sparse.beta, dense.beta)


def test_running_out_of_iterations():
    with pytest.warns(ncv.ConvergenceWarning, match="max_iter=2 "):
        direct = ncv.ncvfit(X, Y, lambda_=0.01, max_iter=2)
    assert repr(direct).endswith("after 2 iterations, not converged")
    assert not ncv.ncvfit(X, Y, lambda_=0.01, max_iter=2, warn=False).converged
