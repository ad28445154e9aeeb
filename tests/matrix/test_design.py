"""The operations that every storage type provides, against NumPy."""

import numpy as np
import pytest
import scipy.sparse

from pyncvreg._matrix import dense_kernels
from pyncvreg._problem.features import read_features
from tests.simulated import assert_close

N, P = 37, 21
STORAGE = {
    "by row": np.ascontiguousarray,
    "by column": np.asfortranarray,
    "float32": lambda X: X.astype(np.float32),
    "int8": lambda X: X.astype(np.int8),
    "sparse": scipy.sparse.csr_array,
}
COLUMNS = np.array([7, 2, 19, 3])


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def X(rng):
    return rng.integers(-128, 128, (N, P)) * (rng.random((N, P)) < 0.5) * 1.0


@pytest.fixture(params=STORAGE)
def matrix(request, X):
    return read_features(STORAGE[request.param](X))[0].for_fitting()


def test_the_summary(matrix, X, rng):
    shares, target = rng.dirichlet(np.ones(N)) * (np.arange(N) > 2), rng.standard_normal(N)
    shares /= shares.sum()
    summary, centered = matrix.summarize(shares, target), X - shares @ X
    assert_close(summary.mean, shares @ X)
    assert_close(summary.sd, np.sqrt(shares @ centered**2))
    assert_close(summary.product, target @ centered)


def test_columns_and_products(matrix, X, rng):
    coefficients, rows = rng.standard_normal((4, 3)), np.array([5, 0, 30])
    assert matrix.shape == X.shape
    assert matrix.first_nonfinite() is None
    assert_close(matrix.columns(COLUMNS), X[:, COLUMNS])
    assert_close(matrix.times(COLUMNS, coefficients[:, 0]), X[:, COLUMNS] @ coefficients[:, 0])
    assert_close(matrix.times(COLUMNS, coefficients, rows), X[rows][:, COLUMNS] @ coefficients)
    assert_close(matrix.times(COLUMNS[:0], coefficients[:0]), np.zeros((N, 3)))


@pytest.mark.usefixtures("sparse_as_if_large")
@pytest.mark.parametrize("subset", [False, True])
@pytest.mark.parametrize("all_rows", [True, False])
def test_the_standardized_view(matrix, X, rng, all_rows, subset):
    rows = None if all_rows else rng.permutation(N)[:25]
    center, scale = rng.normal(0, 10, P), rng.uniform(20, 50, P)
    design, Z = matrix.standardized(rows, center, scale), ((X if all_rows else X[rows]) - center) / scale
    if subset:
        chosen = rng.permutation(P)[:20]
        design, Z = design.subset(chosen), Z[:, chosen]
    some, weights = Z[:, COLUMNS], rng.uniform(0.1, 2, (len(Z), 3))
    assert_close(design.columns(COLUMNS), some)
    assert_close(design.gram(COLUMNS), some.T @ some / len(Z))
    assert_close(design.gram(np.arange(Z.shape[1]), weights[:, 0]), Z.T * weights[:, 0] @ Z / len(Z))
    for vectors in (weights, weights[:, 0].copy()):
        assert_close(design.times(COLUMNS, vectors[:4]), some @ vectors[:4])
        assert_close(design.transpose_times(vectors), Z.T @ vectors)
        assert_close(design.transpose_times(vectors, COLUMNS), some.T @ vectors)
        assert_close(design.weighted_squares(vectors), Z.T**2 @ vectors)
        assert_close(design.weighted_squares(vectors, COLUMNS), some.T**2 @ vectors)


def test_some_rows(matrix, X):
    rows = np.array([5, 0, 30])
    assert_close(matrix.take(rows).columns(np.arange(P)), X[rows])


@pytest.mark.parametrize("rows_to_pair", [0, 10**6])
def test_moments_in_a_sweep_whether_or_not_the_expected_column_follows(matrix, X, rng, rows_to_pair, monkeypatch):
    monkeypatch.setattr(dense_kernels, "_FEWEST_ROWS_TO_PAIR", rows_to_pair)
    center, scale = X.mean(axis=0), X.std(axis=0)
    columns, Z = matrix.standardized(None, center, scale).compiled(), (X - center) / scale
    weights, score, change, expected = rng.uniform(0.1, 2, N), rng.standard_normal(N), np.zeros(N), np.zeros(N)
    for j in range(P - 6):
        columns.keep(j)
    columns.begin_updates(weights, score, change)
    for j in np.flatnonzero(rng.random(P - 1) < 0.8).tolist() * 3:
        found = columns.moments_before(j, j + 1, weights, score, change)
        assert_close(found, [Z[:, j] @ score, Z[:, j] * weights @ expected, Z[:, j] ** 2 @ weights])
        if step := rng.standard_normal() * (rng.random() < 0.7):
            columns.add(j, step, weights, change)
            expected += step * Z[:, j]
    columns.end_updates(change)
    assert_close(change, expected)


@pytest.mark.parametrize("shape", [(4000, 100), (600, 1100)], ids=["by bands", "by panels"])
def test_the_whole_gram_matrix_is_the_same_on_any_number_of_threads(shape, rng):
    X, weights = rng.normal(3, 2, shape), rng.uniform(0.1, 2, shape[0])
    center, scale = X.mean(axis=0), X.std(axis=0)
    design, Z = read_features(X)[0].bare().standardized(None, center, scale), (X - center) / scale
    alone = design.padded_gram(weights, 1)
    assert_close(alone[:, : shape[1]], Z.T * weights @ Z / len(Z))
    np.testing.assert_array_equal(design.padded_gram(weights, 3), alone)


def test_a_gram_matrix_is_shared_only_by_the_same_view(X, rng):
    matrix, center, scale = read_features(X)[0].for_fitting(), X.mean(axis=0), X.std(axis=0)
    first = matrix.standardized(None, center, scale).padded_gram(None, 1)
    assert matrix.standardized(None, center.copy(), scale.copy()).padded_gram(None, 1) is first
    for rows, shift, weights in [(np.arange(20), 0, None), (None, 1, None), (None, 0, rng.uniform(size=N))]:
        design = matrix.standardized(rows, center + shift, scale)
        assert_close(design.padded_gram(weights, 1)[:, :P], design.gram(np.arange(P), weights))
