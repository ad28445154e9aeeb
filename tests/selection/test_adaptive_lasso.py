import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pyncvreg as ncv
from r_compat.datasets import FAMILIES, load


def data(name):
    return load(name)["X"], load(name)["y"]


@pytest.mark.parametrize("coef_scale", ["penalized", "original"])
@pytest.mark.parametrize("family", FAMILIES)
def test_it_is_the_two_stages_by_hand(family, coef_scale):
    X, y = data(f"{family}-tall")
    result = ncv.adaptive_lasso(X, y, family=family, coef_scale=coef_scale, seed=3, nfolds=5, eps=1e-9)
    fit, cv = (ncv.ncvsurv, ncv.cv_ncvsurv) if family == "cox" else (ncv.ncvreg, ncv.cv_ncvreg)
    options = {"penalty": "lasso", "eps": 1e-9} | ({} if family == "cox" else {"family": family})

    first = fit(X, y, **options)
    sizes = np.abs(first.beta[-12:, first.bic().argmin()]) * (X.std(axis=0) if coef_scale == "penalized" else 1)
    kept = sizes > 0
    second = cv(X[:, kept], y, penalty_factor=1 / sizes[kept], seed=3, nfolds=5, **options)
    slopes = result.coef().to_numpy()[-12:]
    np.testing.assert_allclose(slopes[kept], second.coef("1se").to_numpy()[-kept.sum() :], atol=1e-7)
    np.testing.assert_allclose(result.predict(X), second.predict(X[:, kept], lambda_="1se"), atol=1e-6)
    assert not slopes[~kept].any()
    assert np.isinf(result.penalty_factor[~kept]).all()
    assert result.lambda_ == pytest.approx(second.lambda_1se)


def test_the_solution_meets_zous_optimality_conditions():
    X, y = data("gaussian-tall")
    result = ncv.adaptive_lasso(X, y, seed=1, eps=1e-12)
    scores = (X - X.mean(axis=0)).T @ (y - result.predict(X)) / len(y)
    first, slopes = result.initial.coef(result.initial_lambda).to_numpy()[1:], result.coef().to_numpy()[1:]
    active = slopes != 0
    np.testing.assert_allclose((scores * np.abs(first))[active], result.lambda_ * np.sign(slopes[active]), rtol=1e-7)
    assert (np.abs(scores * first)[~active] <= result.lambda_).all()


@settings(max_examples=8)
@given(st.lists(st.floats(-3, 3), min_size=12, max_size=12))
def test_the_columns_units_do_not_matter(exponents):
    (X, y), units = data("gaussian-tall"), 10 ** np.array(exponents)
    plain, rescaled = (ncv.adaptive_lasso(each, y, seed=1, nfolds=3).predict(each) for each in (X, X * units))
    np.testing.assert_allclose(rescaled, plain, atol=1e-6)


def test_the_users_penalty_factors_hold_in_both_stages():
    result = ncv.adaptive_lasso(*data("gaussian-tall"), penalty_factor={"V2": 0, "V1": np.inf}, seed=1)
    assert result.penalty_factor[["V1", "V2"]].tolist() == [np.inf, 0]
    assert "V2" in result.predict(type="vars")
    assert "V1" not in result.predict(type="vars")


def test_the_grid_options_describe_the_second_path():
    result = ncv.adaptive_lasso(*data("gaussian-tall"), nlambda=20, lambda_min=0.1, seed=1)
    assert (len(result.initial.lambda_), len(result.cv.lambda_)) == (100, 20)
    assert result.cv.lambda_[-1] / result.cv.lambda_[0] == pytest.approx(0.1)


@pytest.mark.parametrize("family", FAMILIES)
def test_an_empty_first_lasso_gives_the_null_model(family):
    _, y = data(f"{family}-tall")
    X = np.random.RandomState(5).standard_normal((len(y), 4))
    with pytest.warns(ncv.NcvregWarning, match="no penalized column"):
        result = ncv.adaptive_lasso(X, y, family=family, criterion="ebic", seed=1)
    np.testing.assert_allclose(result.predict(X, type="response"), 1 if family == "cox" else y.mean(), rtol=1e-4)
    assert "with 0 nonzero" in repr(result)


def test_it_warns_where_bic_runs_to_the_end_of_a_wide_path():
    with pytest.warns(ncv.NcvregWarning, match="BIC chooses the last lambda"):
        ncv.adaptive_lasso(*data("gaussian-wide"), seed=1, lambda_min=0.05)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"penalty": "MCP"}, TypeError, "takes no penalty"),
        ({"gamma": 3}, TypeError, "takes no gamma"),
        ({"coef_scale": "raw"}, ValueError, "coef_scale must"),
        ({"nfolds": 500}, ValueError, "more than the 120 rows"),
    ],
)
def test_bad_arguments(options, error, message):
    with pytest.raises(error, match=message):
        ncv.adaptive_lasso(*data("gaussian-tall"), **options)
