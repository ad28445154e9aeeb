"""The operations that every storage type provides, against NumPy."""

import numpy as np
import pytest
import scipy.sparse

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
