"""Columns whose spread is small beside their level."""

import pickle

import numpy as np
import pytest
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st

from pyncvreg._matrix.dense import DenseMatrix
from pyncvreg._matrix.rounding import epsilon_of
from pyncvreg._matrix.sparse import SparseMatrix
from tests.simulated import FAMILY_SOLVER_PAIRS, assert_close, cross_validate, fit, problem

N = 120
STORAGE = {"dense": DenseMatrix, "sparse": lambda X, **given: SparseMatrix(scipy.sparse.csc_array(X), **given)}


def row_sums(dtype, terms=6, total=1.0, seed=0):
    parts = np.random.default_rng(seed).uniform(size=(N, terms)).astype(dtype)
    sums = (parts / parts.sum(axis=1, keepdims=True) * dtype(total)).sum(axis=1)
    assert np.ptp(sums) > 0
    return sums


def varies(matrix):
    return matrix.summarize(np.full(N, 1 / N), np.zeros(N)).varies().tolist()


@pytest.mark.parametrize("storage", STORAGE)
@given(terms=st.integers(5, 2000), total=st.sampled_from([1e-20, -1.0, 1.0, 100.0, 1e6, 1e9]), seed=st.integers(0, 99))
def test_float32_row_sums_are_constant(storage, terms, total, seed):
    assert varies(STORAGE[storage](row_sums(np.float32, terms, total, seed)[:, None])) == [False]


@pytest.mark.parametrize("storage", STORAGE)
def test_small_variation_and_whole_numbers_count(storage):
    noise, steps = np.random.default_rng(0).standard_normal(N), np.arange(N) % 2
    X = np.column_stack([1 + 1e-5 * noise, 1e-30 * noise, 1e7 + steps, 1.7e9 + 3e4 * noise]).astype(np.float32)
    assert varies(STORAGE[storage](X)) == [True] * 4
    assert varies(STORAGE[storage](np.int32(1.7e9) + steps[:, None].astype(np.int32))) == [True]
    assert varies(STORAGE[storage](1 + 1e-9 * noise[:, None])) == [True]


def test_float16():
    noise = np.random.default_rng(0).standard_normal(N)
    X = np.column_stack([row_sums(np.float16), 37 + 0.2 * noise, 2019 + np.arange(N) % 2]).astype(np.float16)
    assert varies(DenseMatrix(X)) == [False, True, True]


@pytest.mark.parametrize("storage", STORAGE)
def test_each_column_can_have_its_own_precision_and_keeps_it(storage):
    X = np.column_stack([row_sums(np.float32)] * 2).astype(float)
    matrix = STORAGE[storage](X, epsilon=np.array([epsilon_of(np.float32), epsilon_of(np.float64)]))
    for same in (matrix, matrix.copy(), matrix.for_fitting().bare(), pickle.loads(pickle.dumps(matrix))):
        assert varies(same) == [False, True]


@pytest.mark.parametrize("store", [np.asarray, scipy.sparse.csr_array])
def test_a_fit_leaves_out_a_float32_column_of_row_sums(store):
    X, y = problem(n=N)
    X = X.astype(np.float32)
    path = fit(store(np.column_stack([X, row_sums(np.float32)])), y, lambda_min=0.01)
    assert not path.beta[-1].any()
    assert_close(path.beta[:-1], fit(store(X), y, lambda_min=0.01).beta)
    assert path.kkt().max() < 1e-3


def distant_columns(family="gaussian"):
    X, y = problem(family, N, 12)
    X[:, 2:] *= X[:, 2:] > np.median(X[:, 2:], axis=0)
    X[:, :2] += 1.7e9
    return X, y


@pytest.mark.parametrize("gap", [False, True])
@pytest.mark.usefixtures("sparse_as_if_large")
def test_every_sparse_operation_is_accurate_far_from_zero(gap):
    (X, _), rng = distant_columns(), np.random.default_rng(0)
    shares, vectors = rng.dirichlet(np.ones(N)), rng.standard_normal((N, 2))
    if gap:
        X[7, 0], shares[7], vectors[7] = 0, 1e-20, 0
        shares /= shares.sum()
    matrix = STORAGE["sparse"](X)
    summary, expected = (each.summarize(shares, vectors[:, 0].copy()) for each in (matrix, DenseMatrix(X)))
    assert_close(np.array(summary), np.array(expected), 1e-5)
    design, Z = matrix.standardized(None, summary.mean, summary.sd), (X - summary.mean) / summary.sd
    some = np.array([5, 1, 0, 1])
    for view in (design, design.subset(np.arange(12))):
        assert_close(view.gram(some, shares), Z[:, some].T * shares @ Z[:, some] / N)
        for each in (vectors, vectors[:, 0]):
            assert_close(view.times(some, each[:4]), Z[:, some] @ each[:4])
            assert_close(view.transpose_times(each), Z.T @ each)
            assert_close(view.transpose_times(each, some), Z[:, some].T @ each)
            assert_close(view.weighted_squares(each), Z.T**2 @ each)
    assert_close(matrix.csc.toarray(), X, 0)


@pytest.mark.parametrize(("family", "solver"), [*FAMILY_SOLVER_PAIRS, ("sqrt", "ppdna")])
def test_sparse_columns_far_from_zero_give_the_dense_fit(family, solver):
    X, y = distant_columns("gaussian" if family == "sqrt" else family)
    options = {"nfolds": 3, "seed": 1, "nlambda": 20, "lambda_min": 0.05}
    actual, expected = (cross_validate(each, y, family, solver, **options) for each in (scipy.sparse.csc_array(X), X))
    assert actual.fit.stop_reason == expected.fit.stop_reason
    assert actual.fit.convex_min == expected.fit.convex_min
    assert_close(actual.fit.beta, expected.fit.beta, 1e-5)
    assert_close(actual.cve, expected.cve, 1e-5)
