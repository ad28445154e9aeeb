"""However X is stored, the results are those of the same numbers in a float64 array."""

import tracemalloc

import numba
import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import pyncvreg as ncv
from pyncvreg._compile.internals import catch_up
from pyncvreg._matrix.dense import DenseMatrix
from tests.simulated import (
    FAMILY_SOLVER_PAIRS,
    assert_close,
    assert_same_path,
    cross_validate,
    fit,
    response,
)


def mapped(X, folder):
    np.save(folder / "X.npy", X)
    return np.load(folder / "X.npy", mmap_mode="r")


def unaligned(X):
    return np.frombuffer(b"\0" + X.tobytes(), offset=1).reshape(X.shape)


def with_duplicates(X):
    """Each entry is stored as two halves, and the rows are not sorted."""
    csc = scipy.sparse.csc_array(X[::-1])
    parts = np.repeat(csc.data / 2, 2), np.repeat(len(X) - 1 - csc.indices, 2), 2 * csc.indptr
    return scipy.sparse.csc_array(parts, X.shape)


STORAGE = {
    "by row": lambda X, _: np.ascontiguousarray(X),
    "float32": lambda X, _: X.astype(np.float32, order="F"),
    "float32 by row": lambda X, _: X.astype(np.float32, order="C"),
    "float16": lambda X, _: X.astype(np.float16),
    "int8": lambda X, _: X.astype(np.int8, order="F"),
    "int8 by row": lambda X, _: X.astype(np.int8, order="C"),
    "bool": lambda X, _: X.astype(bool),
    "big-endian": lambda X, _: X.astype(">f8"),
    "unaligned": lambda X, _: unaligned(X),
    "objects": lambda X, _: X.astype(object),
    "lists": lambda X, _: X.tolist(),
    "strided": lambda X, _: np.repeat(np.repeat(X, 2, axis=0), 3, axis=1)[::2, ::3],
    "reversed": lambda X, _: X[::-1, ::-1].copy()[::-1, ::-1],
    "mapped": mapped,
    "mapped int8": lambda X, folder: mapped(X.astype(np.int8, order="C"), folder),
    "frame": lambda X, _: pd.DataFrame(X),
    "sparse frame": lambda X, _: pd.DataFrame(X).astype(pd.SparseDtype(float, 0)),
    "csc": lambda X, _: scipy.sparse.csc_array(X),
    "csr matrix": lambda X, _: scipy.sparse.csr_matrix(X),
    "coo int8": lambda X, _: scipy.sparse.coo_array(X.astype(np.int8)),
    "csc with duplicates": lambda X, _: with_duplicates(X),
}


def indicators(family, n, p):
    """Zeros and ones, which every type holds exactly. One column is all zeros and one all ones."""
    rng = np.random.default_rng(0)
    X = np.asfortranarray(rng.random((n, p)) < 0.3, dtype=float)
    X[:, 4], X[:, 5] = 0, 1
    return X, response(rng, family, X[:, :3] @ [2, -1.5, 1])


def stored_bytes(X):
    if getattr(X, "format", None) in ("csc", "csr"):
        return X.data.tobytes(), X.indices.tobytes(), X.indptr.tobytes()
    return (X.toarray() if scipy.sparse.issparse(X) else np.asarray(X, dtype=float)).tobytes()


@pytest.mark.parametrize("p", [9, 270])
@pytest.mark.parametrize("storage", STORAGE)
def test_fits_and_predictions_are_the_same_and_x_is_untouched(storage, p, tmp_path):
    X, y = indicators("gaussian", 75, p)
    stored = STORAGE[storage](X, tmp_path)
    before = stored_bytes(stored)
    actual, expected = (cross_validate(each, y, nfolds=3, seed=1, nlambda=15, lambda_min=0.2) for each in (stored, X))
    assert_same_path(actual.fit, expected.fit)
    assert actual.fit.iter.tolist() == expected.fit.iter.tolist()
    assert actual.fit.convex_min == expected.fit.convex_min
    assert_close(actual.cve, expected.cve)
    assert_close(actual.fit.predict(stored), X @ expected.fit.beta[1:] + expected.fit.beta[0])
    assert_close(actual.fit.kkt(), expected.fit.kkt())
    assert_close(np.asarray(ncv.std(stored)), expected.fit.X)
    assert stored_bytes(stored) == before


def test_the_users_array_stays_writable():
    X, y = indicators("gaussian", 75, 9)
    fit(X, y).predict(X)
    assert X.flags.writeable


def test_float32_is_computed_in_float64():
    rng = np.random.default_rng(0)
    X = (1000 + rng.standard_normal((50, 300))).astype(np.float32)
    y = X[:, 0] + rng.standard_normal(50)
    actual, expected = fit(X, y), fit(X.astype(float), y)
    assert_same_path(actual, expected)
    assert_close(actual.predict(X), expected.predict(X.astype(float)))


@pytest.mark.parametrize(("family", "solver"), FAMILY_SOLVER_PAIRS)
@pytest.mark.parametrize("options", ["plain", "weights and offset", "raw"])
def test_sparse_input_in_every_family_and_solver(family, solver, options):
    X, y = indicators(family, 120, 30)
    rng = np.random.default_rng(1)
    X[:, :4] *= rng.uniform(0.5, 1.5, (120, 4))
    options = {
        "plain": {},
        "weights and offset": {"weights": rng.integers(0, 4, 120), "offset": rng.normal(0, 0.3, 120)},
        "raw": {"standardize": False} | ({} if family == "cox" else {"intercept": False}),
    }[options] | {"nfolds": 3, "seed": 1, "nlambda": 10, "lambda_min": 0.25}
    actual, expected = (cross_validate(each, y, family, solver, **options) for each in (scipy.sparse.csr_array(X), X))
    tolerance = 1e-5 if solver == "pmm" else 1e-8
    assert_same_path(actual.fit, expected.fit, tolerance)
    assert_close(actual.cve, expected.cve, tolerance)
    assert_close(actual.fit.residuals(), expected.fit.residuals(), tolerance)


@pytest.mark.parametrize("solver", ["cd", "ssn"])
def test_a_sparse_matrix_with_a_full_column_far_from_zero(solver):
    X, y = indicators("gaussian", 120, 30)
    X[:, 0] += 1e5
    actual, expected = (fit(each, y, solver=solver, lambda_min=0.1) for each in (scipy.sparse.csc_array(X), X))
    assert actual.convex_min == expected.convex_min
    assert_close(actual.beta[1:], expected.beta[1:], 1e-7)


def test_one_row_or_column_of_a_sparse_array():
    X, y = indicators("gaussian", 75, 9)
    path = fit(X, y)
    assert_close(path.predict(scipy.sparse.coo_array(X[3])), path.predict(X[3]))
    assert_same_path(fit(scipy.sparse.coo_array(X[:, 0]), y), fit(X[:, 0], y))


def peak_bytes(work):
    work()  # Compiling and importing are not to be counted.
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(("family", "solver"), FAMILY_SOLVER_PAIRS)
def test_a_sparse_matrix_is_never_made_dense(family, solver):
    rng, n, p = np.random.default_rng(0), 1500, 60_000
    places = rng.integers(n, size=3 * p, dtype=np.int32), np.arange(3 * p, dtype=np.int32) // 3
    X = scipy.sparse.csc_array((rng.uniform(1, 2, 3 * p), places), (n, p))
    X = scipy.sparse.hstack([scipy.sparse.csc_array(rng.standard_normal((n, 1))), X], format="csc")
    y = response(rng, family, X[:, [0]].toarray()[:, 0])

    def work():
        cv = cross_validate(X, y, family, solver, nfolds=2, seed=1, nlambda=3, lambda_min=0.5, n_jobs=1)
        assert cv.predict(X).shape == (n,)
        assert cv.predict(type="vars") == ["V1"]
        assert cv.fit.kkt().max() < 1e-3

    # For linear models the Newton solvers reserve, but hardly touch, room for thousands of active columns.
    assert peak_bytes(work) < 8 * n * p * (0.7 if family == "gaussian" and solver != "cd" else 0.1)


@pytest.mark.parametrize("dtype", [np.float64, np.float32, np.int8])
@pytest.mark.parametrize("order", "CF")
def test_a_large_dense_matrix_is_used_in_place(dtype, order):
    rng = np.random.default_rng(0)
    X = rng.integers(0, 3, (200, 12_000), dtype=np.int8).astype(dtype, order=order)
    path = fit(X, X[:, 0] + rng.standard_normal(200), nlambda=3, lambda_min=0.5)
    assert "beta" not in vars(path)
    X[0, 7] += 1
    with pytest.raises(ValueError, match=r"changed in place since the fit \(its column 7 differs"):
        path.kkt()


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("dtype", ["f4", "q", "i8", "i4", "i2", "i1", "u8", "u4", "u2", "u1"])
def test_every_type_shares_one_compiled_solver_and_is_read_to_its_limits(dtype, order):
    rng = np.random.default_rng(0)
    limits = np.iinfo("i4" if dtype == "f4" else dtype)
    X = rng.integers(limits.min, limits.max, (20, 30), limits.dtype).astype(dtype, order=order)
    y = X[:, 0] / limits.max + rng.normal(0, 0.1, 20)
    assert_same_path(fit(X, y, nlambda=5), fit(X.astype(float), y, nlambda=5))
    designs = (DenseMatrix(each).standardized(None, np.zeros(30), np.ones(30)) for each in (X, np.eye(20, 30)))
    catch_up()
    assert len({numba.typeof(design.compiled()) for design in designs}) == 1
