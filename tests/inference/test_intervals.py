import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, stats

import pyncvreg as ncv
from pyncvreg._inference.limits import penalty_pieces, posterior_interval
from pyncvreg._model import penalties
from r_compat.datasets import load

PENALTIES = ("lasso", "MCP", "SCAD")


def derivative(penalty, size, l1, gamma):
    """As Breheny and Huang (2011) define it."""
    if penalty == "lasso":
        return l1 + 0 * size
    if penalty == "MCP":
        return np.maximum(l1 - size / gamma, 0)
    return np.where(size <= l1, l1, np.maximum(gamma * l1 - size, 0) / (gamma - 1))


def interval(penalty, center, scale, l1, gamma=3.0, level=0.95):
    pieces = penalty_pieces(
        penalties.PENALTIES[penalty](gamma, np.ones(1), np.zeros(1), True).shape, np.array([l1], float)
    )
    return np.ravel(posterior_interval(np.array([center], float), np.array([scale], float), pieces, level))


@given(
    penalty=st.sampled_from(PENALTIES),
    center=st.floats(-6, 6),
    scale=st.floats(0.05, 2),
    l1=st.floats(0, 3),
    gamma=st.floats(2.1, 8),
    level=st.floats(0.5, 0.999),
)
def test_posterior_bounds_cut_off_equal_tails(penalty, center, scale, l1, gamma, level):
    bounds = interval(penalty, center, scale, l1, gamma, level)
    # With a node at every kink the depth is integrated exactly, and the nodes crowd towards the peak at zero.
    sizes = np.unique([*np.linspace(0, 5.5, 20_000) ** 2, l1, gamma * l1, *np.abs(bounds)])
    prior = integrate.cumulative_trapezoid(derivative(penalty, sizes, l1, gamma), sizes, initial=0)
    grid = np.append(-sizes[:0:-1], sizes)
    depth = (grid - center) ** 2 / 2 + np.append(prior[:0:-1], prior)
    mass = integrate.cumulative_trapezoid(np.exp((depth.min() - depth) / scale**2), grid, initial=0)
    assert_allclose(np.interp(bounds, grid, mass / mass[-1]), [(1 - level) / 2, (1 + level) / 2], atol=1e-4)


@pytest.mark.parametrize("penalty", PENALTIES)
@pytest.mark.parametrize("scale", [1e-2, 1e-4])
def test_a_posterior_that_the_prior_overwhelms_is_laplaces(penalty, scale):
    assert_allclose(interval(penalty, 0, scale, 1), stats.laplace(scale=scale**2).interval(0.95), rtol=1e-3)


@pytest.mark.parametrize("penalty", PENALTIES)
def test_a_strong_signal_at_a_large_lambda_has_finite_intervals(penalty):
    random = np.random.default_rng(1)
    X = random.standard_normal((100, 5))
    table = ncv.intervals(ncv.ncvreg(X, 5 * X[:, 0] + random.normal(0, 0.5, 100), penalty=penalty), 1)
    assert np.isfinite(table[["lower", "upper"]]).all(axis=None)
    assert ((table.lower < table.coef) & (table.coef < table.upper)).all()
    assert (table.p_value > 0).all()


def test_small_p_values_keep_their_digits(fit_of):
    table = ncv.intervals(fit_of("gaussian"), 0.1, sigma=0.4)
    assert table.p_value.min() < 1e-50
    assert_allclose(table.p_value, stats.chi2.sf(table.t**2, 1), rtol=1e-9)


def moments(fit, data, lambda_):
    """The working weights and response."""
    eta, mean = (fit.predict(data["X"], type=kind, lambda_=lambda_) for kind in ("link", "response"))
    weights = {"gaussian": np.ones(len(eta)), "binomial": mean * (1 - mean), "poisson": mean}[fit.family]
    return weights, eta + (data["y"] - mean) / weights


@pytest.mark.parametrize("intercept", [True, False])
@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson"])
def test_at_lambda_zero_they_are_walds(fit_of, family, intercept):
    data = load(f"{family}-tall")
    fit = fit_of(family, lambda_=[0.1, 0], eps=1e-12, max_iter=10**6, intercept=intercept)
    columns = np.column_stack([data["X"], *[np.ones(120)] * intercept])
    errors = np.sqrt(np.diag(np.linalg.inv(columns.T * moments(fit, data, 0)[0] @ columns)))[:12]
    for options in ({}, {"relaxed": True, "adjust_projection": True}, {"posterior": False}):
        table = ncv.intervals(fit, 0, sigma=1 if family == "gaussian" else None, level=0.9, **options)
        assert_allclose(table[["lower", "upper"]].T, stats.norm.interval(0.9, fit.beta[1:, 1], errors), atol=1e-7)


@pytest.mark.parametrize(
    ("family", "penalty", "lambda_"),
    [("gaussian", "MCP", 0.1), ("gaussian", "SCAD", 0.1), ("binomial", "MCP", 0.05), ("poisson", "lasso", 0.08)],
)
def test_adjusted_projection_matches_one_regression_for_each_feature(fit_of, family, penalty, lambda_):
    data, fit = load(f"{family}-tall"), fit_of(family, penalty=penalty, alpha=0.7)
    Z, scale, n = stats.zscore(data["X"]), data["X"].std(axis=0), 120
    weights, response = moments(fit, data, lambda_)
    sizes = np.abs(fit.coef(lambda_).to_numpy()[1:] * scale)
    slopes = derivative(penalty, sizes, 0.7 * lambda_ / (weights @ Z**2 / n), fit.gamma)
    table = ncv.intervals(fit, lambda_, relaxed=True, adjust_projection=True, sigma=1 if family == "gaussian" else None)
    for j in range(12):
        others = np.setdiff1d(np.flatnonzero(sizes), j)
        A = np.column_stack([np.ones(n), Z[:, others]])
        ridge = n * np.diag([0, *(slopes[others] / sizes[others] + 0.3 * lambda_)])
        left = weights * (Z[:, j] - A @ np.linalg.solve(A.T * weights @ A + ridge, A.T * weights @ Z[:, j]))
        expected = np.array([left @ response / (left @ Z[:, j]), (left @ Z[:, j]) ** -0.5]) / scale[j]
        assert_allclose(table[["estimate", "SE"]].iloc[j], expected, rtol=1e-8)


def test_a_lone_selected_feature_is_still_adjusted_for_the_intercept(fit_of):
    data = load("poisson-tall")
    X = data["X"][:, :2]
    fit = fit_of("poisson", X, penalty_factor=[0, 1], eps=1e-12)
    columns = np.column_stack([np.ones(120), X[:, 0]])
    covariance = np.linalg.inv(columns.T * fit.predict(X, type="response", which=0) @ columns)
    row = ncv.intervals(fit, which=0, relaxed=True).iloc[0]
    assert_allclose([row.estimate, row.SE], [fit.beta[1, 0], np.sqrt(covariance[1, 1])], rtol=1e-8)


@pytest.mark.parametrize(("alpha", "unbounded"), [(0.5, ["V1", "V13"]), (1, ["V13"])])
@pytest.mark.parametrize("relaxed", [False, True])
def test_a_duplicate_column_gets_an_infinite_interval_and_a_warning(fit_of, alpha, unbounded, relaxed):
    X = load("gaussian-tall")["X"]
    fit = fit_of(
        "gaussian", np.column_stack([X, X[:, 0]]), penalty="lasso", alpha=alpha, penalty_factor=[1] * 12 + [1.05]
    )
    with pytest.warns(ncv.NcvregWarning, match="'V13' are infinite"):
        table = ncv.intervals(fit, 0.1, relaxed=relaxed)
    assert list(table.index[np.isinf(table.SE)]) == unbounded
    assert (table.loc[unbounded, ["lower", "upper", "p_value"]] == [-np.inf, np.inf, 1]).all(axis=None)
    assert np.isfinite(table.drop(unbounded)[["lower", "upper"]]).all(axis=None)


def test_more_selected_features_than_rows_need_the_adjustment():
    data = load("gaussian-wide")
    fit = ncv.ncvreg(data["X"], data["y"], penalty="lasso", alpha=0.1, nlambda=20, lambda_min=0.02)
    with pytest.raises(ValueError, match="adjust_projection=True"):
        ncv.intervals(fit, which=-1, sigma=1)
    assert np.isfinite(ncv.intervals(fit, which=-1, sigma=1, adjust_projection=True).upper).all()


def test_the_default_lambda_is_cross_validated_on_the_fits_own_path(fit_of):
    data = load("gaussian-tall")
    cv = ncv.cv_ncvreg(data["X"], data["y"], nlambda=30, lambda_min=0.02, seed=4)
    pd.testing.assert_frame_equal(ncv.intervals(fit_of("gaussian"), seed=4), ncv.intervals(cv))
    with pytest.warns(ncv.NcvregWarning, match="seed has no effect"):
        ncv.intervals(cv, seed=4)


@pytest.mark.parametrize(
    ("family", "options", "error", "message"),
    [
        ("gaussian", {"level": 95}, ValueError, "level must be greater than 0 and less than 1"),
        ("gaussian", {"sigma": 0}, ValueError, "sigma must be greater than 0"),
        ("poisson", {"sigma": 1}, ValueError, "sigma applies to linear models"),
        ("gaussian", {"relaxed": "yes"}, TypeError, "relaxed must be True or False"),
    ],
)
def test_bad_arguments_are_named(fit_of, family, options, error, message):
    with pytest.raises(error, match=message):
        ncv.intervals(fit_of(family), 0.1, **options)
