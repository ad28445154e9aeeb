from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal

import pyncvreg as ncv
from r_compat.datasets import load

DATA = load("gaussian-tall")
each_kind = pytest.mark.parametrize("permute", ["outcome", "residuals"])


def rates(X=DATA["X"], y=DATA["y"], **options):
    return ncv.perm_ncvreg(X, y, **{"n": 3, "seed": 1, "nlambda": 8, "lambda_min": 0.02, **options})


@each_kind
def test_results_do_not_depend_on_where_they_are_computed(permute):
    alone = rates(permute=permute, n_jobs=1).table
    pd.testing.assert_frame_equal(rates(permute=permute, n_jobs=2).table, alone, check_exact=True)
    with ThreadPoolExecutor(2) as cluster:
        pd.testing.assert_frame_equal(rates(permute=permute, cluster=cluster).table, alone, check_exact=True)
    assert not rates(permute=permute, seed=2).table.equals(alone)


@each_kind
def test_results_do_not_depend_on_how_the_model_is_stated(permute):
    options = {"permute": permute, "eps": 1e-10}
    expected = rates(**options).table
    for other in (
        rates(10 * DATA["X"] + 3, **options),
        rates(y=DATA["y"] + 1000, **options),
        rates(y=DATA["y"] + DATA["o"], offset=DATA["o"], **options),
        rates(scipy.sparse.csr_array(DATA["X"]), **options),
        rates(np.column_stack([np.ones(120), DATA["X"]]), **options),
    ):
        assert_allclose(other.table, expected, rtol=1e-7)


def test_the_loss_of_an_empty_permuted_model_is_the_total_sum_of_squares():
    assert_allclose(rates(y=DATA["y"] + 50).loss[0], 120 * DATA["y"].var())


@each_kind
def test_unpenalized_columns_are_not_false_discoveries(permute):
    result = rates(permute=permute, penalty_factor=[0, 0] + [1] * 10, lambda_=[5, 4], nlambda=100, lambda_min=None)
    assert_array_equal([result.EF, result.S, result.mFDR], 0)


def test_permres_is_one_lambda_of_the_residual_path():
    path = rates(permute="residuals", return_x=False)
    single = ncv.permres(path.fit, which=5, n=3, seed=1, X=DATA["X"])
    assert (single.ef, single.s, single.mfdr, single.loss) == (path.ef[5], path.s[5], path.mfdr[5], path.loss[5])
    assert single.ef > 0
    assert "mFDR by permutation" in repr(single)


def test_permuted_fits_that_run_out_of_iterations_are_reported():
    random = np.random.default_rng(0)
    X = random.standard_normal((60, 40)) + 3 * random.standard_normal((60, 1))
    options = {"X": X, "y": X[:, 0] + 3 * random.standard_normal(60), "nlambda": 100, "lambda_min": 0.02}
    with pytest.warns(ncv.ConvergenceWarning, match="permuted fits did not converge in 1000 iterations"):
        short = rates(**options).reached
    assert rates(**options, max_iter=100_000).reached.sum() > short.sum()


def test_progress_is_shown_on_request(capsys):
    rates(progress=True)
    assert "Permuting" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"family": "binomial", "permute": "residuals"}, ValueError, 'needs family="gaussian"'),
        ({"family": "poisson", "offset": DATA["o"]}, ValueError, "an offset outside linear models"),
        ({"weights": np.arange(120)}, ValueError, "cannot be used with weights"),
        ({"intercept": False}, ValueError, "cannot be used with intercept=False"),
        ({"permute": "rows"}, ValueError, "permute must be one of"),
        ({"n": 0}, ValueError, "n must be at least 1"),
        ({"N": 5}, TypeError, "Use n="),
        ({"trace": True}, TypeError, "Use progress="),
    ],
)
def test_bad_arguments_are_named(options, error, message):
    with pytest.raises(error, match=message):
        rates(y=load("binomial-tall")["y"], **options)


def test_permres_needs_a_linear_model(fit_of):
    with pytest.raises(ValueError, match="not defined for family='binomial'"):
        ncv.permres(fit_of("binomial"), 0.1)
